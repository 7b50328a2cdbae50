"""The two models as the method sees them: whitened residuals of standardised points.

A *point* is a member's coordinates, transformed so that under the prior they have mean zero and
variance one, and are uncorrelated.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.forward import Evaluate, ForwardModel
from distinv.inference.failures import causes_of
from distinv.inference.method import Task
from distinv.inference.multifidelity.derivatives import Differentiator, own_jacobians
from distinv.inference.priors.joint import Correlated

# For finite differences: well above float32 rounding, and well below the scale of curvature.
_STEP = 1e-3
_FINEST_STEP = 1e-7
CHECKING_RUNS = 2  # that trying a module's derivatives takes
_AGREEMENT = 0.1  # of a module's derivatives with finite differences


class Residuals(Protocol):
    """A function from (points, unknowns) within bounds to (points, data), and its derivatives."""

    low: Floats
    high: Floats

    def __call__(self, points: Floats, /) -> Floats: ...

    def jacobians(self, points: Floats, residuals: Floats, stiffness: Floats, /) -> Floats: ...


class CountedModel:
    """Counts its runs. A member that fails gets NaN residuals."""

    def __init__(self, task: Task, evaluate: Evaluate, source: ForwardModel) -> None:
        self.task, self._evaluate, self._source, self.runs = task, evaluate, source, 0
        prior = task.prior
        self.low, self.high = (np.array([prior.low, prior.high]) - prior.mean) / prior.std
        self._roots = [(span, each.root) for _, each, span in prior.parts(Correlated)]
        self.is_double = False  # whether its predictions are float64, which allows finer steps

    def points(self, coordinates: Floats) -> Floats:
        points = (coordinates - self.task.prior.mean) / self.task.prior.std
        for span, root in self._roots:
            points[:, span] = np.linalg.lstsq(root, points[:, span].T, rcond=1e-3)[0].T
        return points

    def coordinates(self, points: Floats) -> Floats:
        standard = points.copy()
        for span, root in self._roots:
            standard[:, span] = points[:, span] @ root
        return self.task.prior.clip(self.task.prior.mean + standard * self.task.prior.std)

    def prior_cost(self, points: Floats) -> Floats:
        """Twice the negative log of the prior's density, within its bounds."""
        prior = self.task.prior
        return squared_norm((prior.mean - prior.peak + points * prior.std) / prior.scale)

    def predict(self, coordinates: Floats) -> Floats:
        self.runs += len(coordinates)
        predictions, failure = self._evaluate(coordinates)
        if (failed := ~np.isfinite(predictions).all(axis=1)).any():
            self.task.failures.add(coordinates[failed], causes_of(failed, failure))
        self.is_double = predictions.dtype == np.float64
        return predictions

    def __call__(self, points: Floats) -> Floats:
        if not len(points):
            return np.empty((0, len(self.task.observations)))
        with np.errstate(over="ignore", invalid="ignore"):
            residuals = self.task.observations.residuals(self.predict(self.coordinates(points)))
        residuals[~(np.abs(residuals).max(axis=1) < 1e100)] = np.nan
        return residuals

    def jacobians(self, points: Floats, residuals: Floats, stiffness: Floats) -> Floats:
        """d residuals / d points, of shape (points, unknowns, data), at a run per unknown.

        `stiffness` is the squared norm expected of each row, over the temperature, or zero.
        """
        if self._differentiator is None:
            return self._differences(points, residuals, stiffness)
        self.runs += points.size
        return np.nan_to_num(self._own(self._differentiator, points), posinf=0, neginf=0)

    def _differences(self, points: Floats, residuals: Floats, stiffness: Floats) -> Floats:
        count, unknowns = points.shape
        # A step across many widths of a thin ridge would take its bend for a constraint along it.
        steps = np.clip(self.is_double * stiffness, _STEP**-2, _FINEST_STEP**-2) ** -0.5
        steps = np.where(points + _STEP > self.high, -steps, steps)
        moved = points[:, None] + steps[:, :, None] * np.eye(unknowns)
        changes = self(moved.reshape(-1, unknowns)).reshape(count, unknowns, -1)
        changes -= residuals[:, None]
        changes[np.isnan(changes[..., 0])] = 0
        changes /= steps[:, :, None]
        return changes

    def _own(self, differentiate: Differentiator, points: Floats) -> Floats:
        jacobians = -self.task.observations.whiten(differentiate(self.coordinates(points)))
        jacobians *= self.task.prior.std[:, None]
        for span, root in self._roots:
            jacobians[:, span] = root @ jacobians[:, span]
        return jacobians

    @cached_property
    def _differentiator(self) -> Differentiator | None:
        """A module's own, if they are right: a detached or rounded step would hide a part."""
        if (differentiate := own_jacobians(self.task, self._source)) is None:
            return None
        rng = np.random.default_rng([self.task.seed, 5])
        point, other = self.points(self.task.prior.sample(2, rng))
        step = 1e-2 * (other - point) / np.linalg.norm(other - point)
        expected = 2 * step @ self._own(differentiate, (point + step)[None])[0]
        if not np.isfinite(expected).all():
            return None
        found = np.diff(self(np.array([point, point + 2 * step])), axis=0)[0]
        agrees = np.linalg.norm(found - expected) <= _AGREEMENT * np.linalg.norm(found)
        return differentiate if agrees else None


def squared_norm(rows: Floats) -> Floats:
    """Infinite for a failed member."""
    return np.nan_to_num(np.einsum("...i,...i->...", rows, rows), nan=np.inf, posinf=np.inf)
