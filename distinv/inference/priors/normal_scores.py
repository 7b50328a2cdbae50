"""Bounded unknowns stretched over the whole line, so that their prior is standard normal."""

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.priors.prior import Prior

FURTHEST = 7.0  # deviations; a score beyond it is as good as on its bound


class NormalScores:
    """Converts between coordinates and normal scores. Unbounded unknowns are unchanged."""

    def __init__(self, prior: Prior) -> None:
        self.is_bounded = np.isfinite(prior.low) | np.isfinite(prior.high)
        self._flat = np.flatnonzero(np.isinf(prior.scale))
        self._cut = np.flatnonzero(self.is_bounded & np.isfinite(prior.scale))
        self._low, self._high = prior.low, prior.high
        # A bell that is cut in its upper half is mirrored, since only a lower tail keeps digits.
        self._peak, scale = prior.peak[self._cut], prior.scale[self._cut]
        ends = (np.array([prior.low, prior.high])[:, self._cut] - self._peak) / scale
        self._sign = np.where(ends[0] > -ends[1], -1, 1)
        self._scale, self._ends = self._sign * scale, np.sort(self._sign * ends, axis=0)

    def scores(self, coordinates: Floats) -> Floats:
        from scipy.special import log_ndtr, ndtri, ndtri_exp

        scores, flat, cut = coordinates.copy(), self._flat, self._cut
        shares = (coordinates[:, flat] - self._low[flat]) / (self._high - self._low)[flat]
        scores[:, flat] = ndtri(shares.clip(0, 1))
        (low, high), here = log_ndtr(self._ends), (coordinates[:, cut] - self._peak) / self._scale
        here = log_ndtr(here).clip(low, high)
        with np.errstate(divide="ignore"):
            log_share = here - high + np.log(np.expm1(low - here) / np.expm1(low - high))
        scores[:, cut] = self._sign * ndtri_exp(log_share.clip(None, 0))
        # An open end has no bound to stop at.
        limits = np.where(np.isfinite([self._low, self._high]), FURTHEST, np.inf)
        return scores.clip(-limits[0], limits[1], out=scores)

    def coordinates(self, scores: Floats) -> Floats:
        from scipy.special import log_ndtr, ndtr, ndtri_exp

        coordinates, flat, cut = scores.copy(), self._flat, self._cut
        widths = (self._high - self._low)[flat]
        coordinates[:, flat] = self._low[flat] + widths * ndtr(scores[:, flat])
        (low, high), mirrored = log_ndtr(self._ends), self._sign * scores[:, cut]
        here = np.logaddexp(low + log_ndtr(-mirrored), high + log_ndtr(mirrored))
        coordinates[:, cut] = self._peak + self._scale * ndtri_exp(here.clip(None, 0))
        return coordinates.clip(self._low, self._high, out=coordinates)
