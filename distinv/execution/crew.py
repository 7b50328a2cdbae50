"""A crew: all the actors of one kind, on GPUs or on cores. It grows with the cluster."""

import threading
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, wait
from typing import Any

from distinv.execution import placement
from distinv.execution.actor import ReplicaActor
from distinv.execution.cluster import ClusterError
from distinv.execution.placement import Request
from distinv.execution.scheduler import Call, Scheduler, ShippedModel

_LOOK_EVERY = 1.0  # seconds, for nodes that have joined
_DOUBLE_EVERY = 10.0  # seconds: a shorter run would be over before a new node came


class Crew:
    """Starts actors as the cluster has room for them, and waits for their answers.

    Each actor has the share `gpus` of a GPU or, if that is zero, `request.threads` cores.
    """

    def __init__(
        self,
        request: Request,
        gpus: float,
        variables: Mapping[str, str],
        shard_timeout: float,
        actor_timeout: float,
        interrupted: threading.Event,
    ) -> None:
        import ray

        # If an actor on a GPU needed a core as well, the other crew could shut it out.
        needs = {"num_cpus": 0 if gpus else request.threads, "num_gpus": gpus}
        actor_class: Any = ray.remote(**needs, enable_task_events=False)(ReplicaActor)
        self.scheduler = Scheduler(
            lambda: actor_class.remote(request.threads, variables), shard_timeout
        )
        self._request, self._gpus = request, gpus
        self._actor_timeout, self._interrupted = actor_timeout, interrupted
        self._warned: set[str] = set()
        self._demands: list[int] = []  # how many actors each waiting caller could use
        self._looked, self._grown = -_LOOK_EVERY, time.monotonic()
        self._bundle = {"GPU": gpus} if gpus else {"CPU": float(request.threads)}
        self._wishes: list[Any] = []  # placement groups, of one actor's room each
        self.size = 1  # how many actors to share work among
        self._follow_cluster()

    def load(self, model: ShippedModel) -> None:
        """Load a model on every running actor, and on one at least. Others load it later."""
        calls = self.scheduler.tell_all(model, "describe")
        starting = self.size - len(self.scheduler.running())  # they may come in time to take these
        self.scheduler.submit([Call(model, "describe") for _ in range(starting)])
        self.wait(calls)
        self.run([Call(model, "describe")])

    def run(self, calls: list[Call], could_use: int = 0) -> list[Any]:
        self.scheduler.submit(calls)
        return self.wait(calls, could_use)

    def wait(self, calls: list[Call], could_use: int = 0) -> list[Any]:
        """Wait for the calls, and return their values.

        `could_use` is how many actors the work could keep busy, if that is more than the calls.
        """
        futures = [call.done for call in calls]

        def are_done() -> bool:
            done, pending = wait(futures, timeout=0.5, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            return not pending

        self._demands.append(demand := max(could_use, len(calls)))
        try:
            self._wait_until(are_done)
        finally:
            self._demands.remove(demand)
            for future in futures:
                future.cancel()
        replies = [future.result() for future in futures]
        messages = {str(warning): warning for reply in replies for warning in reply.warnings}
        for message in sorted(messages.keys() - self._warned)[:1]:
            self._warned.update(messages)
            warnings.warn(messages[message], stacklevel=2)
        return [reply.value for reply in replies]

    def why_unfit(self) -> str | None:
        """Wait for the first actor. If none can use its GPU, return the reason."""
        scheduler = self.scheduler

        def is_known() -> bool:
            known = bool(scheduler.running()) or len(scheduler.unfit) >= self.size
            time.sleep(0 if known else 0.05)
            return known

        self._wait_until(is_known)
        return None if scheduler.running() else scheduler.unfit[0]

    def dismiss(self) -> None:
        self._withdraw_wishes()
        self.scheduler.close()

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        while True:
            if self._interrupted.is_set():
                raise KeyboardInterrupt
            self._follow_cluster()
            if condition():
                return
            if self.scheduler.seconds_without_actors() > self._actor_timeout:
                raise ClusterError(
                    f"No actor has been running{' on a GPU' if self._gpus else ''} for "
                    f"{self._actor_timeout:g} s (executor.actor_timeout): the cluster's nodes are "
                    "lost or have not come, or other jobs hold them. See `ray status`."
                )

    def _follow_cluster(self) -> None:
        if (now := time.monotonic()) - self._looked < _LOOK_EVERY:
            return
        self._looked = now
        self.size = self._request.count(placement.live_nodes(), self._gpus)
        if len(self.scheduler.running()) < self.size:
            self._grown = now
            self._withdraw_wishes()  # they would take the room that the actors need
            self.scheduler.grow_to(self.size)
        elif self._request.actors is None and now - self._grown > _DOUBLE_EVERY:
            self._wish_for(min(self.size, sum(self._demands) - self.size))

    def _wish_for(self, actors: int) -> None:
        """Ask Ray for room for more actors, which makes an autoscaler add nodes.

        Without an autoscaler, the request just waits. Pending actors would do the same, but Ray
        makes every process collect its garbage for them.
        """
        from ray.util import placement_group

        while len(self._wishes) < actors:
            self._wishes.append(placement_group([self._bundle]))

    def _withdraw_wishes(self) -> None:
        from ray.util import remove_placement_group

        wishes, self._wishes = self._wishes, []
        for wish in wishes:
            remove_placement_group(wish)
