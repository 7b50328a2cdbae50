"""A large ensemble, whose predictions stay in shards. The work is sent to them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from distinv.common.arrays import Floats, Integers, on_host
from distinv.common.forward import Shard, Shards
from distinv.inference.likelihood.observations import Observations
from distinv.inference.method import Task
from distinv.inference.result import KEPT_PREDICTIONS
from distinv.inference.smoothers.bounds import BoundsRule
from distinv.inference.smoothers.localisation import Localisation
from distinv.inference.smoothers.moments import Moments, StandIns, Subspace, Update
from distinv.inference.smoothers.screening import (
    MemberFits,
    Screened,
    are_kept,
    member_fits,
    screen,
)

_BATCH = 1024
_FEWEST_SHARDS = 16
_PLENTY_OF_SHARDS = 1000

Summary = Subspace | StandIns


def shard_size(members: int, widest: int) -> int | None:
    """The members in each shard, or None if the ensemble is too small to gain from shards.

    A shard's moments have `widest` squared values, and must be smaller than its predictions.
    """
    size = -(-widest // _BATCH) * _BATCH
    if members < _FEWEST_SHARDS * size:
        return None
    # Halves share out more evenly. Where the data are many, their moments would cost too much.
    return size // 2 if size == _BATCH and members < _PLENTY_OF_SHARDS * size else size


class Scattered:
    """Midway through a run, an iteration visits the shards twice: to survey, and to update."""

    def __init__(
        self,
        task: Task,
        ensemble: Floats,
        shards: Shards,
        typical_chi2: float | None,
        truncation: float,
        localisation: Localisation | None,
        rule: BoundsRule,
        is_last: bool,
    ) -> None:
        self._task, self._shards, self._rule = task, shards, rule
        self._truncation, self._localisation = truncation, localisation
        self._summary: Summary | None = None
        self._shows_predictions = typical_chi2 is None or is_last
        if typical_chi2 is None or is_last:
            parts = shards.map(partial(_member_fits, task.observations))
        else:
            parts, self._summary = self._survey(typical_chi2, truncation)
        self._screening = screen(task, ensemble, parts, typical_chi2)
        kept = self._screening.kept
        self._ensemble = ensemble if kept.all() else ensemble[kept]
        self._kept = _Kept(task.observations, np.flatnonzero(~kept))

    def screened(self) -> Screened:
        predictions = np.empty((0, len(self._task.observations)))
        if self._shows_predictions:
            end = np.flatnonzero(self._screening.kept)[:KEPT_PREDICTIONS][-1] + 1
            predictions = np.vstack(self._shards.map(partial(self._kept.predictions_before, end)))
        return Screened(self._ensemble, predictions, *self._screening[1:])

    def mean_prediction(self) -> Floats:
        return self._summarised().mean_prediction

    def largest_residuals(self) -> Floats:
        return np.max(self._shards.map(self._kept.largest_residuals), axis=0)

    def updated(self, iteration: int, inflation: float, split: float) -> Floats:
        task, summary = self._task, self._summarised()
        if isinstance(summary, Subspace):
            gain = summary.gain(inflation, split)
        else:
            assert self._localisation
            each, members = np.eye(len(task.observations)), len(self._ensemble)
            gain = self._localisation.changes(each, summary[1:], members, task, inflation, split)
        update, stream = Update.of(gain, inflation, split), [task.seed, 0, iteration]
        step = partial(self._kept.updated, update, self._rule, stream)
        return np.vstack(self._shards.map(step, last=True))

    def _summarised(self) -> Summary:
        for truncation in (self._truncation, 1):  # the second asks for float64
            self._summary = (
                self._summary or self._survey(self._screening.typical_chi2, truncation)[1]
            )
        assert self._summary
        return self._summary

    def _survey(self, typical_chi2: float, truncation: float) -> tuple[list[MemberFits], Any]:
        observations = self._task.observations
        summarise: Callable[[Moments], Summary | None]
        if self._localisation:
            summarise, truncation = partial(StandIns.of, observations), 1
        else:
            summarise = partial(Subspace.of, observations, self._truncation)
        return self._shards.reduce(
            partial(_Survey.of, observations, self._rule, typical_chi2, truncation),
            _Survey.merged,
            partial(_Survey.finished, summarise=summarise),
        )


def _member_fits(observations: Observations, shard: Shard) -> MemberFits:
    return member_fits(observations, shard.evaluation)


class _Survey(NamedTuple):
    member_fits: list[MemberFits]
    moments: Moments  # of the members that screening will keep

    @classmethod
    def of(
        cls,
        observations: Observations,
        rule: BoundsRule,
        typical_chi2: float,
        truncation: float,
        shard: Shard,
    ) -> Self:
        found = _member_fits(observations, shard)
        kept, predictions = _without(shard, np.flatnonzero(~are_kept(found.chi2, typical_chi2)))
        return cls([found], Moments.of(rule.scores(kept), predictions, observations, truncation))

    def merged(self, other: "_Survey") -> "_Survey":
        return _Survey(self.member_fits + other.member_fits, self.moments.merged(other.moments))

    def finished(self, summarise: Callable[[Moments], Any]) -> tuple[list[MemberFits], Any]:
        """With fewer than two members left, screening will stop the run."""
        return self.member_fits, summarise(self.moments) if self.moments.counts.sum() > 1 else None


@dataclass(frozen=True)
class _Kept:
    """Work on the members that screening has kept."""

    observations: Observations
    left_out: Integers

    def largest_residuals(self, shard: Shard) -> Floats:
        return self.observations.largest_residuals(self._of(shard)[1])

    def updated(self, update: Update, rule: BoundsRule, stream: list[int], shard: Shard) -> Floats:
        rng = np.random.default_rng([*stream, 1 + shard.start])
        kept, predictions = self._of(shard)
        return rule.coordinates(
            update.apply(rule.scores(kept), predictions, self.observations, rng)
        )

    def predictions_before(self, end: int, shard: Shard) -> Floats:
        return on_host(self._of(shard, max(end - shard.start, 0))[1])

    def _of(self, shard: Shard, first: int | None = None) -> tuple[Floats, Floats]:
        return _without(shard, self.left_out - shard.start, first)


def _without(shard: Shard, rows: Integers, first: int | None = None) -> tuple[Floats, Floats]:
    """The ensemble and predictions of a shard's `first` members, less any of these rows."""
    ensemble, predictions = shard.inputs[:first], shard.evaluation.predictions[:first]
    if not (rows := rows[(rows >= 0) & (rows < len(ensemble))]).size:
        return ensemble, predictions
    others = np.delete(np.arange(len(ensemble)), rows)
    return ensemble[others], predictions[others]
