"""The posterior as Markov chains see it: with density exp(-(|residuals|^2 + |place|^2) / 2).

A *place* is a point whose bounded unknowns are stretched over the whole line, so that the prior is
standard normal, and an unknown that the data do not see is as easy as one that they do.
"""

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.multifidelity.models import CountedModel
from distinv.inference.priors.independent import cut_bell_quantiles

_FURTHEST = 7.0  # deviations; beyond it the normal distribution function rounds to one
_STEP = 1e-4


class Target:
    """`error` (1 + unknowns, data) is an affine function of the point, added to the residuals."""

    def __init__(
        self, model: CountedModel, temperature: float, error: Floats | None = None
    ) -> None:
        self.model, self.error, self.scale = model, error, temperature**-0.5
        prior = model.task.prior
        self._is_flat = np.isinf(prior.scale)
        self._is_cut = ~self._is_flat & (np.isfinite(prior.low) | np.isfinite(prior.high))
        peak, scale = (prior.peak - prior.mean) / prior.std, prior.scale / prior.std
        self._bell = np.array([peak, scale, model.low, model.high])[:, self._is_cut]
        self.high = np.where(self._is_flat | self._is_cut, _FURTHEST, np.inf)
        self.low = -self.high

    def points(self, places: Floats) -> Floats:
        from scipy.special import ndtr

        points, flat, cut = places.copy(), self._is_flat, self._is_cut
        points[:, flat] = self.model.high[flat] * (2 * ndtr(places[:, flat]) - 1)
        if cut.any():
            shares = ndtr(places[:, cut].clip(-_FURTHEST, _FURTHEST))
            points[:, cut] = cut_bell_quantiles(shares, *self._bell)
        return points

    def places(self, points: Floats) -> Floats:
        """The inverse of `points`, by bisection."""
        places = np.zeros(points.shape)
        for step in _FURTHEST / 2 ** np.arange(1, 45):
            places += step * np.sign(points - self.points(places))
        return np.where(np.isinf(self.high), points, places)

    def offsets(self, points: Floats) -> Floats | float:
        return 0.0 if self.error is None else self.error[0] + points @ self.error[1:]

    def __call__(self, places: Floats) -> Floats:
        points = self.points(places)
        return (self.model(points) + self.offsets(points)) * self.scale

    def jacobians(self, places: Floats, residuals: Floats, stiffness: Floats) -> Floats:
        points = self.points(places)
        derivatives = (self.points(places + _STEP) - self.points(places - _STEP)) / (2 * _STEP)
        own = residuals / self.scale - self.offsets(points)
        jacobians = self.model.jacobians(points, own, stiffness / derivatives.clip(1e-3) ** 2)
        if self.error is not None:
            jacobians += self.error[1:]
        jacobians *= self.scale * derivatives[..., None]
        return jacobians
