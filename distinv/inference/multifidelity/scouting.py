"""Parts of the posterior that no draw has reached, and that no weight can therefore point to.

A draw that flies off a curved ridge gets no weight, but a Gauss-Newton step shows where the ridge
went. The problem's own jumps reach arms that no ridge leads to.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats, Integers, RowArrays
from distinv.inference.multifidelity.descent import Candidates
from distinv.inference.multifidelity.models import CountedModel

_DAMPING = 50.0  # of the step back, so that it crosses the ridge and does not slide along it
# Log weights above the usual: from the first the mixture is too thin, and from the second absent.
_THIN, _ABSENT = 2.0, 7.0
_JUMP_SLACK = 30.0  # of cost, which the anchor's own first step usually recovers


@dataclass(frozen=True)
class Leads(RowArrays):
    """Runs of the model, each with the point that it leads to and the cost expected there."""

    points: Floats
    residuals: Floats
    ends: Floats
    costs: Floats

    def anchors(self) -> Candidates:
        return Candidates.at(self.points, self.residuals, np.zeros_like(self.residuals))


class Coverage(NamedTuple):
    """The mixture so far, and what is usual under the posterior that it gives."""

    log_density: Callable[[Floats], Floats]
    cost: float
    log_weight: float

    def uncovered(self, leads: Leads, slack: float = 0.0) -> Leads:
        """The leads that fit the data but that the mixture hardly reaches, least reached first."""
        leads = leads[np.flatnonzero(leads.costs < self.cost + slack)]
        log_weights = -np.minimum(leads.costs, self.cost) / 2 - self.log_density(leads.ends)
        excess = np.minimum(log_weights - self.log_weight, _ABSENT)
        return leads[np.argsort(-excess, kind="stable")[: np.sum(excess > _THIN)]]

    def best_jumps(self, jumps: Leads) -> Leads:
        found = self.uncovered(jumps, _JUMP_SLACK)
        return found[np.argsort(found.costs, kind="stable")]


def stepped_back(
    model: CountedModel, draws: Leads, origins: Integers, jacobians: Floats, temperature: float
) -> Leads:
    """Each draw's way back to the ridge, by the Jacobian of the anchor that it was drawn from."""
    ends, costs = draws.points.copy(), draws.costs.copy()
    for anchor, jacobian in enumerate(jacobians):
        own = np.flatnonzero((origins == anchor) & np.isfinite(costs))
        curvature = jacobian @ jacobian.T / temperature
        gradients = draws.residuals[own] @ jacobian.T / temperature
        steps = np.linalg.solve(curvature + _DAMPING * np.eye(len(curvature)), -gradients.T).T
        ends[own] = np.clip(ends[own] + steps, model.low, model.high)
        steps = ends[own] - draws.points[own]
        costs[own] += np.einsum("ni,ni->n", 2 * gradients + steps @ curvature, steps)
    return Leads(draws.points, draws.residuals, ends, costs)
