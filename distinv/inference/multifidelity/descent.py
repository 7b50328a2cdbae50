"""Many descents in step, inside the prior's bounds, so that the model runs in batches.

The cost is |residuals|^2 / temperature + |point|^2. Its second term is a Gaussian with the prior's
moments, which keeps parameters that the data do not see from wandering.
"""

from dataclasses import dataclass

import numpy as np

from distinv.common.arrays import Booleans, Floats, RowArrays
from distinv.inference.fitting.damping import Damping
from distinv.inference.multifidelity.models import Residuals, squared_norm

_SETTLED = 0.1  # a gain in log density
_LONGEST_STRIDE = 5.0  # prior deviations


@dataclass(frozen=True)
class Candidates(RowArrays):
    points: Floats  # (candidates, unknowns)
    residuals: Floats  # (candidates, data): the model's own, plus `offsets`
    offsets: Floats  # (candidates, data): exact minus cheap residuals, measured near each point
    curvature: Floats  # (candidates, unknowns, unknowns): J^T J at or near each point
    damping: Floats  # (candidates,)

    @classmethod
    def at(cls, points: Floats, residuals: Floats, offsets: Floats) -> "Candidates":
        flat = np.zeros((*points.shape, points.shape[1]))
        return cls(points, residuals, offsets, flat, np.zeros(len(points)))

    def cost(self, temperature: float) -> Floats:
        return squared_norm(self.residuals) / temperature + squared_norm(self.points)

    def precision(self, temperature: float) -> Floats:
        return self.curvature / temperature + np.eye(self.points.shape[1])

    def log_evidence(self, temperature: float) -> Floats:
        """Laplace's approximation of the posterior mass around each point."""
        return -(self.cost(temperature) + np.linalg.slogdet(self.precision(temperature))[1]) / 2


def descend(model: Residuals, start: Candidates, temperature: float, steps: int) -> Candidates:
    """Up to `steps` steps each. A candidate stops once it gains next to nothing."""
    points, residuals, offsets, curvature, damping = (a.copy() for a in start.arrays().values())
    strides = np.minimum((model.high - model.low) / np.sqrt(12), _LONGEST_STRIDE)
    rules = [Damping(strides, _SETTLED, size) for size in damping.tolist()]
    cost, descent = start.cost(temperature), np.zeros(points.shape)
    moving = moved = np.flatnonzero(np.isfinite(cost))
    for _ in range(steps):
        if len(moved):
            stiffness = np.einsum("kii->ki", curvature)[moved] / temperature
            jacobians = model.jacobians(points[moved], residuals[moved] - offsets[moved], stiffness)
            curvature[moved] = jacobians @ jacobians.mT
            pull = (jacobians @ residuals[moved, :, None])[..., 0] / temperature
            descent[moved] = -pull - points[moved]
        pinned = ((points <= model.low) & (descent < 0)) | ((points >= model.high) & (descent > 0))
        proposed = {
            n: _proposal(rules[n], curvature[n] / temperature, descent[n], ~pinned[n])
            for n in moving
        }
        if not (changes := {n: change for n, change in proposed.items() if change is not None}):
            break
        tried = np.array(list(changes))
        trials = np.clip(points[tried] + list(changes.values()), model.low, model.high)
        outcomes = model(trials) + offsets[tried]
        costs = squared_norm(outcomes) / temperature + squared_norm(trials)
        gains = (cost[tried] - costs) / 2
        is_better, better = gains > 0, tried[gains > 0]
        points[better], residuals[better] = trials[is_better], outcomes[is_better]
        cost[better] = costs[is_better]
        moving = tried[[rules[n].goes_on(gain) for n, gain in zip(tried, gains, strict=True)]]
        moved = np.intersect1d(moving, better)
    return Candidates(points, residuals, offsets, curvature, np.array([r.kept for r in rules]))


def _proposal(
    rule: Damping, curvature: Floats, descent: Floats, is_free: Booleans
) -> Floats | None:
    curvature, descent = curvature * np.outer(is_free, is_free), descent * is_free
    return rule.proposal(
        descent, lambda ridge: np.linalg.solve(curvature + np.diag(1 + ridge), descent)
    )
