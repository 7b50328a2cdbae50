"""An evaluated ensemble as the smoothers use it, wherever its predictions are.

The predictions of a small ensemble come to the driver, and those of a large one stay in shards. The
problem's sizes alone decide which, and where the shards begin, so no executor changes a number.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.observations import Observations
from distinv.inference.method import Task
from distinv.inference.smoothers.analysis import analysis_step
from distinv.inference.smoothers.bounds import BoundsRule
from distinv.inference.smoothers.localisation import Localisation
from distinv.inference.smoothers.scattered import Scattered, shard_size
from distinv.inference.smoothers.screening import Screened, are_kept, evaluate_screened

_SAMPLED = 256  # members of a large ensemble that are evaluated here as well, for `revise`


class Evaluated(Protocol):
    def screened(self) -> Screened:
        """Of a large ensemble's predictions it has the first few thousand, and midway none."""

    def mean_prediction(self) -> Floats: ...

    def largest_residuals(self) -> Floats: ...

    def updated(self, iteration: int, inflation: float, split: float) -> Floats:
        """The members that were kept, after the analysis step, and within their bounds."""


@contextmanager
def evaluated(
    task: Task,
    ensemble: Floats,
    typical_chi2: float | None,
    truncation: float,
    localisation: Localisation | None,
    rule: BoundsRule,
    is_last: bool,
    revise: Callable[[Floats, Floats], Observations] | None = None,
) -> Iterator[Evaluated]:
    """`revise` gives the noise for the update, from some members' coordinates and predictions."""
    if size := shard_size(task.members, max(len(task.observations), task.prior.size)):
        if revise:
            some = task.forward(ensemble[:_SAMPLED]).predictions
            chi2 = np.nan_to_num(task.observations.chi2(some), nan=np.inf, posinf=np.inf)
            # If they all fail, screening will say why.
            if (kept := are_kept(chi2, typical_chi2 or max(float(np.median(chi2)), 1))).sum() > 1:
                task = replace(task, observations=revise(ensemble[:_SAMPLED][kept], some[kept]))
        with task.scatter(ensemble, size) as shards:
            yield Scattered(
                task, ensemble, shards, typical_chi2, truncation, localisation, rule, is_last
            )
    else:
        found = evaluate_screened(task, ensemble, typical_chi2)
        if revise:
            task = replace(task, observations=revise(found.ensemble, found.predictions))
        yield _Gathered(task, found, truncation, localisation, rule)


@dataclass(frozen=True)
class _Gathered:
    task: Task
    found: Screened
    truncation: float
    localisation: Localisation | None
    rule: BoundsRule

    def screened(self) -> Screened:
        return self.found

    def mean_prediction(self) -> Floats:
        return self.found.predictions.mean(axis=0, dtype=float)

    def largest_residuals(self) -> Floats:
        return self.task.observations.largest_residuals(self.found.predictions)

    def updated(self, iteration: int, inflation: float, split: float) -> Floats:
        scores = self.rule.scores(self.found.ensemble)
        return self.rule.coordinates(self._stepped(scores, iteration, inflation, split))

    def _stepped(self, ensemble: Floats, iteration: int, inflation: float, split: float) -> Floats:
        predictions, task = self.found.predictions, self.task
        if self.localisation is None:
            return analysis_step(
                ensemble,
                predictions,
                task.observations,
                inflation=inflation,
                split=split,
                truncation=self.truncation,
                perturbations=task.rng(iteration),
            )
        noise = task.rng(iteration).standard_normal(predictions.shape)
        noise -= noise.mean(axis=0)  # which in a small ensemble would move the mean
        innovations = (1 - split) * task.observations.residuals(predictions)
        innovations += np.sqrt(inflation) * noise
        anomalies = predictions - self.mean_prediction(), ensemble - ensemble.mean(axis=0)
        updated = self.localisation.changes(
            innovations, anomalies, len(ensemble), task, inflation, split
        )
        updated += ensemble
        return updated
