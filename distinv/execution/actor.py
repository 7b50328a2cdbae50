"""The Ray actor: it holds loaded models, and the shards that it has evaluated."""

import gc
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from distinv.common.arrays import Floats
from distinv.common.blas import single_threaded_blas
from distinv.common.errors import DistinvError, DistinvWarning, ForwardModelError
from distinv.common.forward import Shard
from distinv.execution import gpus, shipping
from distinv.execution.replica import Replica
from distinv.execution.shards import LocalShards

_LARGEST_COPIED = 2**18  # bytes


class Reply(NamedTuple):
    """Errors for the user are returned, because Ray wraps raised ones in its own traceback."""

    value: Any
    warnings: list[DistinvWarning]  # for the driver to repeat
    error: Exception | None = None


class Parcel(NamedTuple):
    """A function for many calls. A reference to it costs the driver more than a small copy does."""

    content: Any  # pickled, or a reference to that

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        import ray

        pickled = shipping.dumps(function)
        return cls(pickled if len(pickled) <= _LARGEST_COPIED else ray.put(pickled))

    def opened(self) -> Callable[..., Any]:
        import ray

        content = self.content
        return shipping.loads(content if isinstance(content, bytes) else ray.get(content))


class ShardRecipe(NamedTuple):
    """All that any actor needs to make a run of consecutive shards, or to make it again."""

    model: str
    inputs: Floats
    prepare: Parcel  # from inputs to the model's parameters
    outputs: int
    batch_size: int
    shard_size: int


def _reply(work: Callable[[], Any]) -> Reply:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DistinvWarning)
        try:
            value = work()
        except DistinvError as error:
            return Reply(None, [], error)
    return Reply(value, [w.message for w in caught if isinstance(w.message, DistinvWarning)])


class ReplicaActor:
    def __init__(self, threads: int, variables: Mapping[str, str]) -> None:
        import ray
        from threadpoolctl import threadpool_limits

        gc.set_threshold(100_000)  # or Python rescans torch's objects many times while it loads
        # An exported OMP_NUM_THREADS would otherwise win in every actor.
        for name in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ[name] = str(threads)
        os.environ.update(variables)
        threadpool_limits(threads)
        self._threads = threads
        # Ray leaves GPUs visible to an actor that was given none.
        given_gpu = ray.get_runtime_context().get_assigned_resources().get("GPU", 0) > 0
        self._device, self._unfit = gpus.find_gpu() if given_gpu else ("cpu", None)
        self._replicas: dict[str, Any] = {}  # or what workers load
        self._held: dict[int, dict[int, LocalShards]] = {}  # by ensemble, and by a run's start

    def describe(self) -> Reply:
        """`unfit` says why it cannot use the GPU that it was given."""
        import ray

        node = ray.get_runtime_context().get_node_id()
        found = {"pid": os.getpid(), "node": node, "gpus": ray.get_gpu_ids(), "unfit": self._unfit}
        return Reply(found, [])

    def load(self, key: str, pickled: bytes, is_worker: bool, keep: list[str]) -> Reply:
        self._replicas = {name: self._replicas[name] for name in keep}
        try:
            model, device = shipping.loads(pickled), self._device
            self._replicas[key] = (
                model.load(device) if is_worker else Replica(model, device, self._threads)
            )
        except DistinvError as error:
            return Reply(None, [], error)
        except Exception as error:
            message = (
                f"A worker cannot load the forward model: {error}. "
                "Everything that it imports must be installed on every node."
            )
            return Reply(None, [], ForwardModelError(message))
        return Reply(None, [])

    def work(self, key: str, task: object) -> Reply:
        with single_threaded_blas():
            return _reply(lambda: self._replicas[key](task))

    def evaluate(self, key: str, parameters: Floats, outputs: int, batch_size: int) -> Reply:
        return _reply(lambda: self._replicas[key].evaluate(parameters, outputs, batch_size))

    def visit(
        self, parcel: Parcel, ensemble: int, last: bool, runs: dict[int, ShardRecipe | None]
    ) -> Reply:
        """Apply a function to runs of shards, after making those that come with a recipe."""

        def work() -> dict[int, Any]:
            function, held = parcel.opened(), self._held.setdefault(ensemble, {})
            held |= {start: self._made(start, recipe) for start, recipe in runs.items() if recipe}
            found = {start: function(held.pop(start) if last else held[start]) for start in runs}
            if not held:
                del self._held[ensemble]
            return found

        return _reply(work)

    def apply(self, function: Callable[[], Any]) -> Reply:
        with single_threaded_blas():
            return _reply(function)

    def forget(self, ensemble: int) -> Reply:
        self._held.pop(ensemble, None)
        return Reply(None, [])

    def _made(self, start: int, recipe: ShardRecipe) -> LocalShards:
        inputs = recipe.inputs.copy()  # out of the object store
        parameters, replica = recipe.prepare.opened()(inputs), self._replicas[recipe.model]
        evaluation = replica.evaluate(parameters, recipe.outputs, recipe.batch_size, to_stay=True)
        return LocalShards(Shard(start, inputs, evaluation), recipe.shard_size, self._threads)
