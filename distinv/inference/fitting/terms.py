"""A fit is a sum of terms: one for each kind of data, and one for each part of the prior."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from distinv.common.arrays import Floats, Integers


class Block(NamedTuple):
    """Some weighted residuals, observed minus predicted, and the few unknowns that move them."""

    unknowns: Integers
    jacobian: Floats  # (residuals, unknowns), of the predictions
    residuals: Floats
    gram: Floats | None = None  # `jacobian.T @ jacobian`, if it is at hand


class Linearised(Protocol):
    """A term at one point."""

    @property
    def loss(self) -> float:
        """Minus its log density."""

    @property
    def blocks(self) -> Iterable[Block]:
        """The least-squares problem that has the same gradient there."""


class Term(Protocol):
    def at(self, point: Floats) -> Linearised: ...


class Squares(NamedTuple):
    loss: float
    blocks: Sequence[Block]


@dataclass(frozen=True)
class GaussianTerm:
    """`whitening @ point[unknowns]` is normal about `target`, with unit variance.

    `whitening` is square and triangular if this is the whole prior of those unknowns. If it is
    not, `log_scale` is the caller's to give.
    """

    unknowns: Integers
    whitening: Floats
    target: Floats
    log_scale: float = 0.0  # half the log determinant of the covariance

    @classmethod
    def of(cls, unknowns: Integers, covariance: Floats, mean: Floats | float = 0) -> "GaussianTerm":
        from scipy.linalg import lapack

        factor = np.linalg.cholesky(covariance)
        whitening = lapack.dtrtri(factor, lower=1)[0] if len(factor) else factor
        target = whitening @ np.broadcast_to(mean, len(covariance))
        return cls(unknowns, whitening, target, float(np.log(factor.diagonal()).sum()))

    @cached_property
    def precision(self) -> Floats:
        return self.whitening.T @ self.whitening

    def at(self, point: Floats) -> Squares:
        residuals = self.target - self.whitening @ point[self.unknowns]
        block = Block(self.unknowns, self.whitening, residuals, self.precision)
        return Squares(float(residuals @ residuals) / 2 + self.log_scale, [block])


@dataclass(frozen=True)
class SoftBounds:
    """Beyond `low` or `high`, each unknown's density falls as a Gaussian's does."""

    unknowns: Integers
    low: float
    high: float
    deviation: float

    def at(self, point: Floats) -> Squares:
        values = point[self.unknowns]
        outside = np.flatnonzero((values < self.low) | (values > self.high))
        residuals = (values.clip(self.low, self.high) - values)[outside] / self.deviation
        block = Block(self.unknowns[outside], np.eye(len(outside)) / self.deviation, residuals)
        return Squares(float(residuals @ residuals) / 2, [block])
