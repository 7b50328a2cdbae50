"""Shards in this process, and the rules that give them the same numbers on a cluster."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any, NamedTuple

from distinv.common.blas import single_threaded_blas
from distinv.common.forward import Evaluation, Found, Outcome, Shard
from distinv.execution.replica import default_batch_size

Merge = Callable[[Any, Any], Any]


def batch_within(size: int, wanted: int | None, members: int) -> int:
    """The largest batch, up to the one wanted, that never straddles two shards of `size`."""
    largest = min(wanted or default_batch_size(members), size)
    return next(batch for batch in range(largest, 0, -1) if size % batch == 0)


class PartialSum(NamedTuple):
    """The merged values of consecutive shards: a branch of one binary tree over all of them."""

    value: Any
    shards: int = 1


def joined(merge: Merge, terms: Iterable[PartialSum]) -> PartialSum:
    """Consecutive terms as one. Where they were joined before leaves no trace in the rounding."""

    def join(left: PartialSum, right: PartialSum) -> PartialSum:
        return PartialSum(merge(left.value, right.value), left.shards + right.shards)

    waiting: list[PartialSum] = []
    for term in terms:
        while waiting and waiting[-1].shards == term.shards:
            term = join(waiting.pop(), term)
        waiting.append(term)
    return reduce(lambda right, left: join(left, right), reversed(waiting))


class LocalShards:
    def __init__(self, whole: Shard, size: int, threads: int) -> None:
        start, inputs, (predictions, failure) = whole
        cuts = (slice(first, first + size) for first in range(0, len(inputs), size))
        self._shards = [
            Shard(start + rows.start, inputs[rows], Evaluation(predictions[rows], failure))
            for rows in cuts
        ]
        self._threads = threads

    def map(self, function: Callable[[Shard], Found], last: bool = False) -> list[Found]:
        with single_threaded_blas(), ThreadPoolExecutor(self._threads) as threads:
            return list(threads.map(function, self._shards))

    def reduce(
        self,
        function: Callable[[Shard], Found],
        merge: Callable[[Found, Found], Found],
        finish: Callable[[Found], Outcome],
    ) -> Outcome:
        with single_threaded_blas():
            return finish(self.term(function, merge).value)

    def term(self, function: Callable[[Shard], Any], merge: Merge) -> PartialSum:
        with single_threaded_blas(), ThreadPoolExecutor(self._threads) as threads:
            return joined(merge, map(PartialSum, threads.map(function, self._shards)))
