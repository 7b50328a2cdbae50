"""A pool of long-lived Ray actors that any number of threads can share."""

import hashlib
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from distinv.common import settings
from distinv.common.errors import InputError, warn_of_input
from distinv.common.forward import Evaluator, ForwardModel, Outcome, Task, Worker
from distinv.execution import placement, shipping
from distinv.execution.cluster import ClusterError, connection
from distinv.execution.cores import usable_cores
from distinv.execution.crew import Crew
from distinv.execution.gpus import uses_gpu
from distinv.execution.remote import RemoteEvaluator
from distinv.execution.scheduler import Call, Scheduler, ShippedModel

_SECONDS_TO_LEAVE = 5


@dataclass
class RayPool:
    """A pool of Ray actors that run forward models and searches in parallel.

    Open it in a `with` block in the main thread, and pass it to `invert`, `invert_section` or
    `Follower` as their `executor`. One pool can serve many inversions, and keeps their models
    loaded. Networks run on the GPUs, if there are any, and other models run on the cores.

    Args:
        address: a cluster to join, such as "auto" or "head:6379". By default a private cluster is
            started on this machine, and is stopped at the end of the block.
        actors: how many copies of each model to run. By default, as many as the cluster has room
            for, and more as nodes join.
        threads: the CPUs of each actor.
        gpus: the share of a GPU that each actor gets, up to 1. By default the cluster's GPUs are
            shared out.
        batch_size: the members in one call of the model. By default it is a sixteenth of the
            ensemble, but from 16 to 1024.
        shard_timeout: the seconds after which an actor that has not answered is replaced.
        actor_timeout: the seconds to wait while no actor at all is running.
    """

    address: str | None = None
    actors: int | None = None
    threads: int = 1
    gpus: float | None = None
    batch_size: int | None = None
    shard_timeout: float = 600
    actor_timeout: float = 600

    def __post_init__(self) -> None:
        for name in ("actors", "threads", "batch_size"):
            if getattr(self, name) is not None:
                settings.count(f"executor.{name}", getattr(self, name))
        settings.positive("executor.shard_timeout", self.shard_timeout)
        settings.positive("executor.actor_timeout", self.actor_timeout)
        if self.gpus is not None and not 0 <= self.gpus <= 1:
            raise InputError(f"executor.gpus is per actor, from 0 to 1, and not {self.gpus}.")
        self._stack: ExitStack | None = None
        self._hiring, self._interrupted = threading.RLock(), threading.Event()

    def __enter__(self) -> Self:
        self._request = placement.Request(self.actors, self.threads, self.gpus)
        self._interrupted.clear()
        self._crews: dict[bool, Crew] = {}  # by whether they have GPUs
        self._gpus_work: bool | None = None
        with ExitStack() as stack:
            self._variables = stack.enter_context(connection(self.address, usable_cores()))
            stack.callback(self._dismiss)
            self._request.require_room(nodes := placement.live_nodes())
            if not placement.total(nodes, "CPU"):
                message = (
                    "The cluster has no workers yet, so the run asks for some, and waits up to "
                    f"{self.actor_timeout:g} s (executor.actor_timeout)."
                )
                warn_of_input(message)
            elif not self._request.gpu_share(nodes):  # or else the models decide who is needed
                self._hire(0)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        stack, self._stack = self._stack, None
        if stack and self.address and any(exception):
            # A scheduler stops the cluster together with its driver. Ray then waits a minute for
            # its head, and the driver would be killed before it had recorded how its run ended.
            (leaving := threading.Thread(target=stack.close, daemon=True)).start()
            leaving.join(_SECONDS_TO_LEAVE)
        elif stack:
            stack.close()

    @property
    def scheduler(self) -> Scheduler:
        """The scheduler of the actors that run on cores."""
        return self._crew(on_gpu=False).scheduler

    @property
    def slots(self) -> int:
        self._require_running()
        return self._request.count(placement.live_nodes(), 0) * self.threads

    @property
    def has_gpu(self) -> bool:
        self._require_running()
        with self._hiring:
            if self._gpus_work is None:
                if self.gpus is None and not placement.total(placement.live_nodes(), "CPU"):
                    self._hire(0).why_unfit()  # the first node shows what kind of cluster it is
                if not (share := self._request.gpu_share(placement.live_nodes())):
                    return False
                if why := self._hire(share).why_unfit():
                    self._crews.pop(True).dismiss()
                    warn_of_input(f"{why} The models run on CPUs.")
                self._gpus_work = not why
            return self._gpus_work

    def bind(self, model: ForwardModel, outputs: int) -> Evaluator:
        shipped = _shipped(model, is_worker=False)
        # A model that does not say may use a GPU through another library, if the user asks for one.
        may_use_gpu = bool(self.gpus) and not hasattr(model, "uses_gpu")
        crew = self._crew(self._may_have_gpu() and (may_use_gpu or uses_gpu(model)))
        crew.load(shipped)
        return RemoteEvaluator(crew, shipped, outputs, self.batch_size, self.threads)

    def map(self, worker: Worker[Task, Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        shipped = _shipped(worker, is_worker=True)
        crew = self._crew(uses_gpu(worker))
        return crew.run([Call(shipped, "work", (shipped.key, task)) for task in tasks])

    def interrupt(self) -> None:
        self._interrupted.set()

    def _may_have_gpu(self) -> bool:
        """Whether there may be a GPU. This is asked first, since asking a model may load it."""
        self._require_running()
        nodes = placement.live_nodes()
        is_empty = not placement.total(nodes, "CPU")
        return bool(self._gpus_work or is_empty or self._request.gpu_share(nodes))

    def _crew(self, on_gpu: bool) -> Crew:
        self._require_running()
        return self._crews[True] if on_gpu and self.has_gpu else self._hire(0)

    def _hire(self, gpus: float) -> Crew:
        with self._hiring:
            if bool(gpus) not in self._crews:
                timeouts = self.shard_timeout, self.actor_timeout
                crew = Crew(self._request, gpus, self._variables, *timeouts, self._interrupted)
                self._crews[bool(gpus)] = crew
            return self._crews[bool(gpus)]

    def _dismiss(self) -> None:
        for crew in self._crews.values():
            crew.dismiss()

    def _require_running(self) -> None:
        if self._stack is None:
            raise ClusterError("The pool is not running. Use it inside `with RayPool() as pool:`.")


def _shipped(model: object, is_worker: bool) -> ShippedModel:
    try:
        pickled = shipping.dumps(model)
    except Exception as error:
        raise InputError(f"The forward model cannot be sent to Ray: {error}") from error
    key = hashlib.sha256(pickled + bytes([is_worker])).hexdigest()  # one object may serve as both
    return ShippedModel(key, pickled, is_worker)
