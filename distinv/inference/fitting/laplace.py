"""The Gaussian that matches a sum of terms at a point (Laplace's approximation; MacKay 1992)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from distinv.common.arrays import Floats, Integers
from distinv.inference.fitting.terms import Block, Linearised, Term


@dataclass(frozen=True)
class Laplace:
    point: Floats
    parts: Sequence[Linearised]  # one for each term

    @classmethod
    def at(cls, terms: Sequence[Term], point: Floats) -> "Laplace":
        return cls(point, [term.at(point) for term in terms])

    @cached_property
    def loss(self) -> float:
        return sum(part.loss for part in self.parts)

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for part in self.parts for block in part.blocks]

    @cached_property
    def descent(self) -> Floats:
        """Minus the gradient of the loss."""
        total = np.zeros(len(self.point))
        for block in self.blocks:
            total[block.unknowns] += block.residuals @ block.jacobian
        return total

    @cached_property
    def precision(self) -> Floats:
        from distinv.inference.fitting.compiled import add_block

        total = np.zeros((len(self.point), len(self.point)))
        for block in self.blocks:
            gram = block.jacobian.T @ block.jacobian if block.gram is None else block.gram
            add_block(total, block.unknowns, gram)
        return total

    @cached_property
    def factor(self) -> Floats:
        return factored(self.precision.copy())

    def solve(self, right: Floats) -> Floats:
        """The covariance times `right`."""
        return lapack.dpotrs(self.factor, right, lower=1)[0]

    @cached_property
    def step(self) -> Floats:
        """The step from the point to the Gaussian's mean."""
        return self.solve(self.descent)

    @cached_property
    def _inverse_factor(self) -> Floats:
        return lapack.dtrtri(self.factor, lower=1)[0]

    def covariance(self, unknowns: Integers) -> Floats:
        columns = self._inverse_factor[unknowns.min() :, unknowns]
        return columns.T @ columns

    def deviations(self, normal: Floats) -> Floats:
        """Draws (unknowns, count) about the mean, from standard normal ones."""
        return lapack.dtrtrs(self.factor, normal, lower=1, trans=1)[0]

    @cached_property
    def log_evidence(self) -> float:
        return float(-self.loss - np.log(self.factor.diagonal()).sum())


def factored(precision: Floats) -> Floats:
    """The lower Cholesky factor. It overwrites `precision`."""
    # Without the nudge, rounding defeats it where data are far more precise than the prior.
    precision[np.diag_indices_from(precision)] *= 1 + 1e-11
    factor, failed = lapack.dpotrf(precision.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("The precision of a fit is not positive definite.")
    return factor
