"""The density of a prior, in coordinates."""

import math

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.priors.distribution import Distribution
from distinv.inference.priors.joint import Correlated, PriorEnsemble

_MOST_CORRELATED = 1000  # elements; the density factors a matrix of this size
_FINEST = 1e-5  # a deviation, as a share of the largest, below which a direction is rounding


def has_density(distribution: Distribution) -> bool:
    is_large = isinstance(distribution, Correlated) and distribution.size > _MOST_CORRELATED
    return not (is_large or isinstance(distribution, PriorEnsemble))


def log_density(distribution: Distribution, coordinates: Floats) -> Floats:
    """The log density of each row of coordinates. It is minus infinity beyond the bounds."""
    _, _, low, high, peak, scale = map(distribution.flat, distribution.marginals())
    standard = (coordinates - peak) / scale
    if isinstance(distribution, Correlated):
        deviations, directions = np.linalg.eigh(distribution.root)
        kept = deviations > _FINEST * deviations[-1]
        squares = np.sum((standard @ directions[:, kept] / deviations[kept]) ** 2, axis=1)
        volume = np.log(scale).sum() + np.log(math.sqrt(2 * math.pi) * deviations[kept]).sum()
        return -squares / 2 - volume
    rounding = 1e-12 * np.maximum(1, np.abs(coordinates))
    inside = np.all((coordinates >= low - rounding) & (coordinates <= high + rounding), axis=1)
    terms = -np.sum(standard**2, axis=1) / 2 - log_volumes(low, high, peak, scale).sum()
    return np.where(inside, terms, -np.inf)


def log_volumes(low: Floats, high: Floats, peak: Floats, scale: Floats) -> Floats:
    """The log of the area under each cut bell whose peak has height one. See `Marginals`."""
    volumes, bell = np.log(high - low), np.isfinite(scale)
    if not bell.any():
        return volumes
    from scipy.special import log_ndtr  # slow to import

    ends = (np.array([low, high])[:, bell] - peak[bell]) / scale[bell]
    # Mirrored where need be, since only a lower tail keeps its digits.
    below, above = log_ndtr(np.where(ends[0] > -ends[1], -ends[::-1], ends))
    volumes[bell] = np.log(math.sqrt(2 * math.pi) * scale[bell] * -np.expm1(below - above)) + above
    return volumes
