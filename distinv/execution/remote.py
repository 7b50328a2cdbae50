"""A model on a crew of actors, and the shards that stay with them."""

import itertools
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from typing import Any
from weakref import WeakKeyDictionary

from distinv.common.arrays import Floats
from distinv.common.forward import Evaluation, Found, Outcome, Shard, Shards
from distinv.execution.actor import Parcel, ShardRecipe
from distinv.execution.cluster import ClusterError
from distinv.execution.cores import usable_cores
from distinv.execution.crew import Crew
from distinv.execution.predictions import Predictions
from distinv.execution.replica import default_batch_size
from distinv.execution.scheduler import Call, Holding, ShippedModel
from distinv.execution.shards import LocalShards, Merge, PartialSum, batch_within, joined

_SHARD_VALUES = 2**21  # predictions per reply: what a lost actor costs, and the store holds
_MAX_LOSSES = 10  # in the course of one sum
_LONGEST_RUN = 32  # shards
_BRANCHING = 12  # the most terms that one actor joins at the top of a sum
_FEW_ACTORS = 16  # beyond which each call counts, for the driver
_ensembles = itertools.count()
_terms: WeakKeyDictionary[LocalShards, Any] = WeakKeyDictionary()  # in an actor


@dataclass(frozen=True)
class RemoteEvaluator:
    crew: Crew
    model: ShippedModel
    outputs: int
    batch_size: int | None
    threads: int

    def __call__(self, parameters: Floats) -> Evaluation:
        members, outputs = len(parameters), self.outputs
        batch_size = self.batch_size or default_batch_size(members)
        largest = max(1, _SHARD_VALUES // (batch_size * max(outputs, parameters.shape[1])))
        edges = [0]
        while (left := members - edges[-1]) > 0:
            # Shards shrink towards the end, so that actors of unequal speed finish together.
            batches = min(round(left / batch_size / self.crew.size), largest)
            edges.append(edges[-1] + batch_size * max(batches, self.threads))
        predictions = Predictions(members, outputs)
        calls = [
            Call(
                self.model,
                "evaluate",
                (self.model.key, parameters[start:end], outputs, batch_size),
                collect=partial(predictions.add, start),
            )
            for start, end in itertools.pairwise(edges)
        ]
        self.crew.run(calls, could_use=members // (batch_size * self.threads))
        return predictions.evaluation()

    @contextmanager
    def scatter(
        self, inputs: Floats, size: int, prepare: Callable[[Floats], Floats]
    ) -> Iterator[Shards]:
        batch_size = batch_within(size, self.batch_size, len(inputs))
        shards = -(-len(inputs) // size)
        if batch_size < min(size, default_batch_size(len(inputs))) and self.crew.size > shards:
            # Small batches mark a dear model, which gains more from the actors beyond one a shard.
            evaluation = replace(self, batch_size=batch_size)(prepare(inputs))
            yield LocalShards(Shard(0, inputs, evaluation), size, usable_cores())
            return
        recipe = ShardRecipe(
            self.model.key, inputs, Parcel.of(prepare), self.outputs, batch_size, size
        )
        holdings = []
        for run, share in _shares(shards, self.crew.size, self.threads):
            rows = slice(run.start * size, run.stop * size)
            holdings.append(Holding(rows.start, recipe._replace(inputs=inputs[rows]), share))
        ensemble = next(_ensembles)
        try:
            yield _RemoteShards(self.crew, self.model, ensemble, holdings, size)
        finally:
            if sys.exception() or any(holding.holder for holding in holdings):
                self.crew.scheduler.tell_all(None, "forget", ensemble)


def _shares(shards: int, actors: int, threads: int) -> Iterator[tuple[range, int]]:
    """Divide the shards into runs, and number each run by the call that will carry it.

    A run is a range of consecutive shards. With few actors, or much work for each, every run is a
    call of its own, so that quicker actors take more. Otherwise each actor gets one call, with an
    even share of the runs.
    """
    loads = [0] * actors
    is_dealt = actors > _FEW_ACTORS and shards <= actors * _LONGEST_RUN // 2
    for number, run in enumerate(_runs(shards, actors, threads)):
        loads[lightest := loads.index(min(loads))] += len(run)
        yield run, lightest if is_dealt else number


def _runs(shards: int, actors: int, threads: int) -> Iterator[range]:
    """Cut the shards into runs that shrink towards the end, so that actors finish together.

    Their lengths are powers of two, so that each run is one whole branch of the tree of a sum.
    """
    first = 0
    while (left := shards - first) > 0:
        share = max(-(-left // actors), threads)
        length = min(2 ** share.bit_length() // 2, _LONGEST_RUN)
        # Many actors get runs of one length each, since every call costs the driver.
        for _ in range(min(actors if actors > _FEW_ACTORS else 1, -(-left // length))):
            yield range(first, first := first + length)


@dataclass(frozen=True)
class _RemoteShards:
    """Shards held by actors. Each is evaluated when the first function is sent to it."""

    crew: Crew
    model: ShippedModel
    ensemble: int
    holdings: list[Holding]
    size: int

    def map(self, function: Callable[[Shard], Found], last: bool = False) -> list[Found]:
        runs = self._visit(methodcaller("map", function), last)
        return [found for run in runs.values() for found in run]

    def reduce(
        self,
        function: Callable[[Shard], Found],
        merge: Callable[[Found, Found], Found],
        finish: Callable[[Found], Outcome],
    ) -> Outcome:
        """Merge the shards' results among the actors, so that only the total comes to the driver.

        A partial result is lost with the actor that stored it, and the sum then starts again.
        """
        for _ in range(_MAX_LOSSES):
            by_start = self._visit(partial(_kept_term, function, merge))
            terms = list(by_start.values())
            if len(terms) > _BRANCHING:
                branches = _branches(by_start, self.size)
                terms = self._apply([partial(_stored, merge, branch) for branch in branches])
            if total := self._apply([partial(_finished, finish, merge, terms)])[0]:
                return total.value
        raise ClusterError(f"The cluster lost part of one sum {_MAX_LOSSES} times over.")

    def _visit(self, function: Callable[[LocalShards], Any], last: bool = False) -> dict[int, Any]:
        """Apply a function to each run, with one call for each actor. Results are by first row."""
        groups: dict[object, list[Holding]] = {}
        for holding in self.holdings:
            is_held = self.crew.scheduler.is_held(holding)
            groups.setdefault(holding.holder if is_held else holding.share, []).append(holding)
        arguments = Parcel.of(function), self.ensemble, last
        calls = [Call(self.model, "visit", arguments, group) for group in groups.values()]
        replies = self.crew.run(calls, could_use=sum(call.shards for call in calls))
        for holding in self.holdings if last else ():
            holding.holder = None
        return dict(sorted(item for reply in replies for item in reply.items()))

    def _apply(self, work: Sequence[Callable[[], Any]]) -> list[Any]:
        return self.crew.run([Call(None, "apply", (each,)) for each in work])


class _Lost(Exception):
    pass


def _branches(by_start: dict[int, Any], span: int) -> list[list[Any]]:
    """The terms, in a few whole branches of the sum's tree."""
    while max(by_start) >= span * _BRANCHING:
        span *= 2
    return [
        [*map(by_start.get, starts)]
        for _, starts in itertools.groupby(by_start, lambda n: n // span)
    ]


def _kept_term(function: Callable[[Shard], Any], merge: Merge, run: LocalShards) -> bytes:
    """Put a run's partial sum in the object store, and return its address.

    The address travels as bytes, because counting a reference costs the driver more than the whole
    call does. The actor keeps the sum for as long as it holds the run.
    """
    import ray

    _terms[run] = reference = ray.put(run.term(function, merge))
    address = ray.cloudpickle.dumps(reference)
    # Ray takes a reference that is pickled to be needed for ever.
    ray._private.worker.global_worker.core_worker.remove_object_ref_reference(reference)
    return address


def _stored(merge: Merge, terms: list[Any]) -> Any:
    import ray

    return ray.put(_fetched(merge, terms))


def _fetched(merge: Merge, stored: list[Any]) -> PartialSum | None:
    """Fetch and merge stored partial sums. Return None if one has been lost."""
    import ray

    def fetch(reference: Any) -> PartialSum:
        reference = pickle.loads(reference) if isinstance(reference, bytes) else reference
        if (term := ray.get(reference)) is None:
            raise _Lost
        return term

    try:
        return joined(merge, map(fetch, stored))  # one by one, since all may not fit in the store
    except (_Lost, ray.exceptions.ObjectLostError):
        return None


def _finished(finish: Callable[[Any], Any], merge: Merge, stored: list[Any]) -> PartialSum | None:
    total = _fetched(merge, stored)
    return total and total._replace(value=finish(total.value))
