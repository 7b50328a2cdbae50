"""Priors of one number, or of an array whose elements are independent."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.inference.priors.distribution import (
    WIDTH_IN_DEVIATIONS,
    Distribution,
    Marginals,
    Numbers,
)


@dataclass(frozen=True)
class Uniform(Distribution):
    """A prior under which every value between `low` and `high` is equally likely."""

    low: Numbers
    high: Numbers

    def __post_init__(self) -> None:
        self._check("low", "high")
        _require_order(self.low, self.high)

    def marginals(self) -> Marginals:
        return Marginals.uniform(self.low, self.high)

    def adjusted(self, width: float = 1, shift: float = 0, centre: float | None = None) -> Self:
        span = self.high - self.low
        middle = (self.low + span / 2 if centre is None else centre) + shift * span
        return replace(self, low=middle - width * span / 2, high=middle + width * span / 2)


@dataclass(frozen=True)
class LogUniform(Distribution):
    """A prior whose logarithm is uniform. `low` and `high` are the values themselves."""

    low: Numbers
    high: Numbers

    is_log = True

    def __post_init__(self) -> None:
        self._check("low", "high", positive=("low",))
        _require_order(self.low, self.high)

    def marginals(self) -> Marginals:
        return Marginals.uniform(np.log10(self.low), np.log10(self.high))

    def adjusted(self, width: float = 1, shift: float = 0, centre: float | None = None) -> Self:
        middle = None if centre is None else math.log10(settings.positive("centre", centre))
        decades = Uniform(np.log10(self.low), np.log10(self.high)).adjusted(width, shift, middle)
        return replace(self, low=10**decades.low, high=10**decades.high)


class Bell(Distribution):
    """The base of priors that are Gaussian, either in the value or in its natural logarithm."""

    mean: Numbers
    std: Numbers

    def marginals(self) -> Marginals:
        return Marginals.normal(self.mean, self.std, self.is_log)

    def adjusted(self, width: float = 1, shift: float = 0, centre: float | None = None) -> Self:
        return replace(self, mean=self._moved(shift, centre), std=width * self.std)  # type: ignore[call-arg]

    def _moved(self, shift: float, centre: float | None) -> Numbers:
        if centre is not None and self.is_log:
            centre = math.log(settings.positive("centre", centre))
        return (self.mean if centre is None else centre) + shift * WIDTH_IN_DEVIATIONS * self.std


@dataclass(frozen=True)
class Normal(Bell):
    """A Gaussian prior, with this `mean` and the standard deviation `std`."""

    mean: Numbers
    std: Numbers

    def __post_init__(self) -> None:
        self._check("mean", "std", positive=("std",))


@dataclass(frozen=True)
class LogNormal(Bell):
    """A prior for a positive value, whose natural logarithm has this `mean` and `std`.

    The median is therefore `exp(mean)`.
    """

    mean: Numbers
    std: Numbers

    is_log = True

    def __post_init__(self) -> None:
        self._check("mean", "std", positive=("std",))
        require_logarithm(self.mean, self.std)


@dataclass(frozen=True)
class TruncatedNormal(Bell):
    """A Gaussian prior that is cut off at `low`, at `high`, or at both.

    `mean` and `std` are those of the Gaussian before it is cut.
    """

    mean: Numbers
    std: Numbers
    low: Numbers = -math.inf
    high: Numbers = math.inf

    def __post_init__(self) -> None:
        cuts = []
        for name, open_end in (("low", -math.inf), ("high", math.inf)):
            if getattr(self, name) is None or np.array_equal(getattr(self, name), open_end):
                self._set(name, open_end)
            else:
                cuts.append(name)
        self._check("mean", "std", *cuts, positive=("std",))
        _require_order(self.low, self.high)

    def marginals(self) -> Marginals:
        # By quadrature, since the closed forms cancel for a narrow cut or one far in a tail.
        nodes, weights = np.polynomial.legendre.leggauss(32)
        cut = self.mean, self.std, self.low, self.high
        values = cut_bell_quantiles((nodes + 1) / 2, *(np.expand_dims(part, -1) for part in cut))
        mean = values @ weights / 2
        std = np.sqrt((values - np.expand_dims(mean, -1)) ** 2 @ weights / 2)
        return Marginals(mean, std, self.low, self.high, self.mean, self.std)


@dataclass(frozen=True)
class Fixed(Distribution):
    """A parameter that is known. The forward model gets `value`, which is never updated."""

    value: Numbers

    def __post_init__(self) -> None:
        self._check("value")


def cut_bell_quantiles(
    shares: Floats, peak: Floats, scale: Floats, low: Floats, high: Floats
) -> Floats:
    from scipy.stats import truncnorm

    return truncnorm.ppf(shares, (low - peak) / scale, (high - peak) / scale, peak, scale)


def require_logarithm(mean: Numbers, std: Numbers) -> None:
    if np.any(np.abs(mean) + 6 * std > 300):
        raise InputError(
            "mean and std are those of the natural logarithm, and these give values beyond 1e±130. "
            "For a median of 1000, the mean is 6.9."
        )


def _require_order(low: Numbers, high: Numbers) -> None:
    low, high = np.broadcast_arrays(low, high)
    if (wrong := low >= high).any():
        raise InputError(
            f"low ({low[wrong][0]:g}) must be below high ({high[wrong][0]:g}). "
            "Swap reversed bounds, or fix the parameter at one value."
        )
