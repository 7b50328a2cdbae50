"""One queue of calls, and a thread per actor that serves it and replaces the actor if it dies."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from pickle import PicklingError
from typing import Any

from distinv.common.errors import ForwardModelError
from distinv.execution.actor import Reply, ShardRecipe
from distinv.execution.gpus import DeviceFault

_WARM_MODELS = 8  # per actor
_MAX_CRASHES = 4  # of one call: beyond bad luck with pre-emption
_MAX_HANGS = 2
_LAST_CALLS = 6  # for each other actor: they go to whoever is free, so that all finish together
_POLL_SECONDS = 5  # only in case killing an actor does not end the wait for it


@dataclass(frozen=True)
class ShippedModel:
    key: str
    pickled: bytes
    is_worker: bool = False


@dataclass(eq=False)
class Holding:
    """Shards that stay in the actor that made them. If it is lost, another makes them again."""

    start: int
    recipe: ShardRecipe
    share: int  # those of one share are made together
    holder: "_Actor | None" = None


@dataclass(eq=False)
class Call:
    model: ShippedModel | None  # to load first
    method: str  # the actor's
    arguments: tuple[Any, ...] = ()
    holdings: Sequence[Holding] = ()  # all with one holder
    collect: Callable[[Any], Any] = lambda value: value  # run on the value as soon as it comes
    done: Future[Reply] = field(default_factory=Future)
    crashes: int = 0
    hangs: int = 0
    for_one_actor: bool = False  # so that it is pointless once that one has gone

    @property
    def shards(self) -> int:
        """How many shards the call covers. It is allowed the timeout for each."""
        return sum(-(-len(h.recipe.inputs) // h.recipe.shard_size) for h in self.holdings) or 1

    def finish(self, reply: Reply) -> None:
        with suppress(InvalidStateError):  # its caller has given up
            self.done.set_exception(reply.error) if reply.error else self.done.set_result(reply)


@dataclass(eq=False)
class _Actor:
    handle: Any
    description: dict[str, Any]
    inbox: deque[Call] = field(default_factory=deque)
    taken: deque[Call] = field(default_factory=deque)  # the one at work, and the next
    loaded: list[str] = field(default_factory=list)  # least recently used first


class _Closed(Exception):
    pass


class _NoAnswer(Exception):
    pass


class ActorTraceback(Exception):
    """Stands as the cause of an error that a task raised, to show where it did."""


class Scheduler:
    """Hands calls to actors, and repeats the calls of an actor that is lost.

    `spawn` asks Ray for one actor. The request is pending until the cluster has room for it.
    """

    def __init__(self, spawn: Callable[[], Any], timeout: float) -> None:
        self.closed, self._spawn, self._timeout = False, spawn, timeout
        self.unfit: list[str] = []  # for each actor that cannot use its GPU, why not
        self._queue: deque[Call] = deque()
        self._changed = threading.Condition()
        self._last_running = time.monotonic()
        self._actors: dict[_Actor, None] = {}  # those that are up, in order
        self._threads: list[threading.Thread] = []
        self._handles: dict[int, Any] = {}  # by thread

    @property
    def size(self) -> int:
        """How many actors it has asked for."""
        return len(self._threads)

    def grow_to(self, size: int) -> None:
        with self._changed:
            while self.size < size and not self.closed:
                self._threads.append(threading.Thread(target=self._keep_an_actor, daemon=True))
                self._threads[-1].start()

    def running(self) -> list[dict[str, Any]]:
        """The process, node and GPUs of each actor that is up."""
        with self._changed:
            return [actor.description for actor in self._actors]

    def is_held(self, holding: Holding) -> bool:
        return holding.holder in self._actors

    def seconds_without_actors(self) -> float:
        return 0 if self._actors else time.monotonic() - self._last_running

    def submit(self, calls: list[Call]) -> None:
        with self._changed:
            for call in calls:
                holder = call.holdings[0].holder if call.holdings else None
                if len(calls) == 1 and holder not in self._actors:
                    holder = self._idle_with(call.model)
                line = holder.inbox if holder and holder in self._actors else self._queue
                line.append(call)
            self._changed.notify_all()

    def tell_all(self, model: ShippedModel | None, method: str, *arguments: Any) -> list[Call]:
        """Queue a call for each running actor, except those that have `model` loaded already."""
        calls = []
        with self._changed:
            for actor in self._actors:
                if model is None or model.key not in actor.loaded:
                    calls.append(Call(model, method, arguments, for_one_actor=True))
                    actor.inbox.append(calls[-1])
            self._changed.notify_all()
        return calls

    def close(self) -> None:
        import ray

        with self._changed:
            self.closed = True
            self._changed.notify_all()
        for handle in list(self._handles.values()):
            ray.kill(handle)
        for thread in self._threads:
            thread.join()

    def _idle_with(self, model: ShippedModel | None) -> _Actor | None:
        idle = (actor for actor in self._actors if not actor.taken and not actor.inbox)
        return next((actor for actor in idle if model and model.key in actor.loaded), None)

    def _keep_an_actor(self) -> None:
        import ray

        while not self.closed:
            handle = self._handles[threading.get_ident()] = self._spawn()
            try:
                self._employ(_Actor(handle, self._get(handle.describe.remote()).value))
            except (_Closed, ray.exceptions.RayError):
                time.sleep(0 if self.closed else 1)  # an actor that cannot start must not spin
            finally:
                ray.kill(handle)

    def _employ(self, actor: _Actor) -> None:
        with self._changed:
            if actor.description["unfit"]:  # it keeps its GPU, or the next would be given it
                self.unfit.append(actor.description["unfit"])
                self._changed.wait_for(lambda: self.closed)
                return
            self._actors[actor] = None
        try:
            self._serve(actor)
        finally:
            with self._changed:
                del self._actors[actor]
                self._last_running = time.monotonic()
                self._hand_over([*actor.taken, *actor.inbox])

    def _hand_over(self, calls: Iterable[Call]) -> None:
        for call in calls:
            call.finish(Reply(None, [])) if call.for_one_actor else self.submit([call])

    def _serve(self, actor: _Actor) -> None:
        """Send calls to an actor, until it is lost, hangs or has a fault of its GPU."""
        import ray

        sent: deque[Any] = deque()
        while True:
            call = actor.taken[0] if sent else self._take(actor)
            # A lost node leaves many idle actors dead, and a call is not to blame for meeting them.
            to_blame = not call.crashes
            try:
                if not to_blame:
                    to_blame = bool(self._get(actor.handle.describe.remote()))
                if not sent:
                    if failure := self._load(actor, call.model):
                        actor.taken.popleft().finish(failure)
                        continue
                    sent.append(self._send(actor, call))
                # The next one travels while the actor works.
                if following := self._take_ahead(actor):
                    sent.append(self._send(actor, following))
                reply = self._get(sent.popleft(), self._timeout * call.shards)
                if not reply.error:
                    reply = reply._replace(value=call.collect(reply.value))
                    for holding in call.holdings:
                        holding.holder = actor
            except _NoAnswer:
                call.hangs += 1
                cause = f"hung for more than {self._timeout:g} s (executor.shard_timeout)"
                return self._give_up_if(call, call.hangs, _MAX_HANGS, cause)
            except (ray.exceptions.RayError, DeviceFault) as error:
                call.crashes += to_blame
                cause = f"lost its actor ({str(error).strip().splitlines()[-1]})"
                return self._give_up_if(call, call.crashes, _MAX_CRASHES, cause)
            except _Closed:
                raise
            except Exception as error:
                reply = Reply(None, [], error)
            actor.taken.popleft()
            call.finish(reply)

    def _take(self, actor: _Actor) -> Call:
        with self._changed:
            while not actor.taken:
                self._changed.wait_for(lambda: self.closed or actor.inbox or self._queue)
                if self.closed:
                    raise _Closed
                if not (call := (actor.inbox or self._queue).popleft()).done.done():
                    actor.taken.append(call)
            return actor.taken[0]

    def _take_ahead(self, actor: _Actor) -> Call | None:
        """Take a second call for a busy actor, if no other actor would start it sooner."""
        with self._changed:
            is_long = len(self._queue) > _LAST_CALLS * (len(self._actors) - 1)
            line = actor.inbox or (self._queue if is_long else None)
            if not line or len(actor.taken) > 1:
                return None
            call = line[0]
            if call.crashes or call.done.done() or not self._has(actor, call.model):
                return None
            actor.taken.append(line.popleft())
            return call

    def _has(self, actor: _Actor, model: ShippedModel | None) -> bool:
        return model is None or model.key in actor.loaded

    def _load(self, actor: _Actor, model: ShippedModel | None) -> Reply | None:
        """Have the actor load a model, if it lacks it. Return its reply only if that fails."""
        if model is None:
            return None
        keep = [key for key in actor.loaded if key != model.key][1 - _WARM_MODELS :]
        if model.key not in actor.loaded:
            actor.loaded = keep
            loading = actor.handle.load.remote(model.key, model.pickled, model.is_worker, keep)
            if (reply := self._get(loading, max(self._timeout, 600))).error:
                return reply
        actor.loaded = [*keep, model.key]
        return None

    def _send(self, actor: _Actor, call: Call) -> Any:
        """A reference to the reply, or the reply itself if the call cannot be sent."""
        arguments = call.arguments
        if call.holdings:
            arguments += (
                {h.start: None if h.holder is actor else h.recipe for h in call.holdings},
            )
        try:
            return getattr(actor.handle, call.method).remote(*arguments)
        except (TypeError, PicklingError) as error:
            return Reply(None, [], error)

    def _give_up_if(self, call: Call, times: int, limit: int, cause: str) -> None:
        if times >= limit:
            call.finish(Reply(None, [], ForwardModelError(f"A shard {cause}, {times} times over.")))

    def _get(self, reference: Any, timeout: float = float("inf")) -> Reply:
        """Wait for a reply. A task's own error is in the reply, and the actor's is raised."""
        import ray

        if isinstance(reference, Reply):
            return reference
        deadline = time.monotonic() + timeout
        while not self.closed:
            try:
                reply: Reply = ray.get(reference, timeout=min(timeout, _POLL_SECONDS))
            except ray.exceptions.RayTaskError as error:  # which is of its cause's type too
                if isinstance(error.cause, ray.exceptions.ObjectLostError):
                    raise
                error.cause.__cause__ = ActorTraceback(str(error))
                return Reply(None, [], error.cause)
            except ray.exceptions.UnserializableException as error:
                return Reply(None, [], error)
            except ray.exceptions.GetTimeoutError:
                if time.monotonic() > deadline:
                    raise _NoAnswer from None
            else:
                if isinstance(reply.error, DeviceFault):
                    raise reply.error
                return reply
        raise _Closed
