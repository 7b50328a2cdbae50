"""The covariance functions that the prior of strata is made of."""

import numpy as np

from distinv.common.arrays import Floats

_SLOPE_SHARE = 3 / 5  # a Matern 5/2 process has the variance 3/5 (slope * length)^2


def matern(places: Floats, length: float, others: Floats | None = None) -> Floats:
    """The correlation of a Matern 5/2 process."""
    distance = np.sqrt(5) * np.abs(places[:, None] - (places if others is None else others))
    distance /= length
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def markov(places: Floats, length: float) -> Floats:
    """The exponential correlation, of a process that is as rough as a random walk."""
    return np.exp(-np.abs(places[:, None] - places) / length)


def of_slope(slope: float, places: Floats, length: float) -> Floats:
    """The covariance of a Matern 5/2 process whose slope has this deviation."""
    return _SLOPE_SHARE * (slope * length) ** 2 * matern(places, length)
