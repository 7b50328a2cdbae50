"""A Gaussian prior that is a sum of components, whose amplitudes are inferred from the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distinv.common.arrays import Floats, Integers
from distinv.inference.fitting.laplace import Laplace
from distinv.inference.fitting.terms import GaussianTerm

AMPLITUDE_SPREAD = 0.8  # the deviation of an amplitude's natural logarithm, before any data
_LOGS = np.linspace(-5, 5, 501) * AMPLITUDE_SPREAD


@dataclass(frozen=True)
class VarianceComponents:
    """The covariance of `unknowns` is the sum of each shape times its amplitude squared."""

    unknowns: Integers
    shapes: Mapping[str, Floats]  # covariances at the usual amplitude, 1
    amplitudes: Mapping[str, float]  # a shape that has none keeps the usual one
    of_steps: bool = False  # whether it is the covariance of each unknown less the one before
    mean: Floats | float = 0.0  # of the same

    @cached_property
    def covariance(self) -> Floats:
        parts = (self.amplitudes.get(name, 1) ** 2 * shape for name, shape in self.shapes.items())
        return np.asarray(sum(parts))

    @cached_property
    def _gaussian(self) -> GaussianTerm:
        return GaussianTerm.of(self.unknowns, self.covariance, self.mean)

    @cached_property
    def term(self) -> GaussianTerm:
        if not self.of_steps:
            return self._gaussian
        whitening = -np.diff(self._gaussian.whitening, axis=1, prepend=0, append=0)
        return replace(self._gaussian, whitening=whitening)

    def learned(self, fit: Laplace) -> tuple[Floats, Floats]:
        """a and Q, by which a component of covariance K has the posterior N(K a, K - K Q K)."""
        mean, covariance = (fit.point + fit.step)[self.unknowns], fit.covariance(self.unknowns)
        if self.of_steps:
            mean, covariance = np.diff(mean), np.diff(np.diff(covariance, axis=0), axis=1)
        precision = self._gaussian.precision
        return precision @ (mean - self.mean), precision - precision @ covariance @ precision


def inferred_amplitudes(
    parts: Sequence[VarianceComponents],
    lessons: Sequence[tuple[Floats, Floats]],
    rng: np.random.Generator | None = None,
) -> dict[str, float]:
    """One step of MacKay's (1992) iteration. Parts that share a name share its amplitude.

    `lessons` are what each part has `learned`. With `rng` the amplitudes are drawn, which keeps
    their own uncertainty.
    """
    totals: dict[str, Floats] = {}
    for part, (pull, learned) in zip(parts, lessons, strict=True):
        for name in filter(part.amplitudes.__contains__, part.shapes):
            shape, variance = part.shapes[name], part.amplitudes[name] ** 2
            squares = variance**2 * pull @ shape @ pull
            count = max(variance * float(np.vdot(learned, shape)), 0)
            totals[name] = totals.get(name, np.zeros(2)) + np.array([squares, count])
    return {name: _amplitude(squares, count, rng) for name, (squares, count) in totals.items()}


def _amplitude(squares: float, count: float, rng: np.random.Generator | None) -> float:
    """Given the sum of squares of so many well-determined unknowns."""
    losses = squares / 2 * np.exp(-2 * _LOGS) + count * _LOGS + (_LOGS / AMPLITUDE_SPREAD) ** 2 / 2
    losses -= rng.gumbel(size=len(losses)) if rng else 0
    return float(np.exp(_LOGS[losses.argmin()]))
