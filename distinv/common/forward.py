"""The forward model, and what methods may ask of the executors that run it."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol, TypeVar

from distinv.common.arrays import Floats

# From (members, parameters) to (members, data): a function of arrays, or a `torch.nn.Module`.
BatchFunction = Callable[[Any], Any]


class Loadable(Protocol):
    """A model that is light to pickle, and heavy only once it is on its device.

    If it sets `thread_safe`, what it loads may be called from several threads at once.
    """

    def load(self, device: str) -> BatchFunction: ...


ForwardModel = BatchFunction | Loadable


Task = TypeVar("Task", contravariant=True)
Outcome = TypeVar("Outcome", covariant=True)


class Worker(Protocol[Task, Outcome]):
    """Like a `Loadable`, for whole tasks that are too short to wait for the driver at each step."""

    def load(self, device: str) -> Callable[[Task], Outcome]: ...


class Raised(str):
    """The text of a batch's first exception. `by_row` holds each failed member's own."""

    by_row: dict[int, str]

    @classmethod
    def among(cls, pieces: Mapping[int, str | None]) -> "Raised | None":
        """Join the failures of a batch's pieces, which are keyed by each piece's first row.

        A failure that is a plain string belongs to that one row.
        """
        by_row = {
            start + row: words
            for start, failure in sorted(pieces.items())
            if failure
            for row, words in getattr(failure, "by_row", {0: failure}).items()
        }
        if not by_row:
            return None
        raised = cls(next(iter(by_row.values())))
        raised.by_row = by_row
        return raised


class Evaluation(NamedTuple):
    predictions: Floats  # (members, data), with a row of NaN where the model raised
    failure: str | None = None  # the first exception, in words


Evaluate = Callable[[Floats], Evaluation]
Found = TypeVar("Found")


class Shard(NamedTuple):
    """Some consecutive members, with their predictions. Read only.

    The predictions of a replica on a GPU are a tensor there. What is returned must be arrays.
    """

    start: int
    inputs: Floats
    evaluation: Evaluation


class Shards(Protocol):
    """An evaluated ensemble that stays on the actors that evaluated it.

    Functions are pickled and sent to it. A function may be run twice, and its result never depends
    on where the shards are.
    """

    def map(self, function: Callable[[Shard], Found], last: bool = False) -> list[Found]:
        """Apply `function` to each shard, in order. After the `last` call, the shards are freed."""

    def reduce(
        self,
        function: Callable[[Shard], Found],
        merge: Callable[[Found, Found], Found],
        finish: Callable[[Found], Outcome],
    ) -> Outcome:
        """Apply `function` to each shard, merge the results in a fixed order, and `finish` that.

        None of the three functions may alter its arguments.
        """


class Evaluator(Protocol):
    """A loaded forward model. Call it with parameters of shape (members, parameters)."""

    def __call__(self, parameters: Floats, /) -> Evaluation: ...

    def scatter(
        self, inputs: Floats, size: int, prepare: Callable[[Floats], Floats]
    ) -> AbstractContextManager[Shards]:
        """Evaluate `prepare(inputs)` in shards of `size` members, and keep them for the block."""
