"""Whether a misfit is the prior's doing. If so, taking it for noise would hide the conflict."""

from dataclasses import dataclass

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.structure import residual_temperature
from distinv.inference.multifidelity.descent import Candidates, descend
from distinv.inference.multifidelity.models import CountedModel

_LOOSER = 100.0
_MOST_LOOSENED = 3  # with many unknowns set free, noise too could be fitted
_STEPS = 12


@dataclass
class _Loosened:
    """The model, under a prior that is `widths` times as wide."""

    model: CountedModel
    widths: Floats
    low: Floats
    high: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.model(points * self.widths)

    def jacobians(self, points: Floats, residuals: Floats, stiffness: Floats) -> Floats:
        own = self.model.jacobians(points * self.widths, residuals, stiffness / self.widths**2)
        return own * self.widths[:, None]


def is_held_by_prior(model: CountedModel, mode: Candidates) -> bool:
    """Whether one mode fits within the noise once its most strained bell-shaped priors let go."""
    is_bell = np.isfinite(model.task.prior.scale)
    if not is_bell.any():
        return False
    widths, points = np.ones(len(is_bell)), mode.points
    residuals, offsets = mode.residuals, mode.residuals - model(points)
    for _ in range(1 + min(_MOST_LOOSENED, is_bell.sum())):
        loosened = _Loosened(model, widths, model.low / widths, model.high / widths)
        found = descend(loosened, Candidates.at(points / widths, residuals, offsets), 1, _STEPS)
        points, residuals = found.points * widths, found.residuals
        if residual_temperature(residuals[0]) == 1:
            return True
        learnt = 1 - np.diag(np.linalg.pinv(found.precision(1)[0], hermitian=True))
        strain = is_bell * (widths == 1) * found.points[0] ** 2 / learnt.clip(1e-6)
        widths = np.where(np.arange(len(widths)) == strain.argmax(), _LOOSER, widths)
    return False
