"""Priors of arrays whose elements vary together."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats, Integers
from distinv.common.errors import InputError
from distinv.files.arrays import read_members
from distinv.inference.priors.distribution import (
    WIDTH_IN_DEVIATIONS,
    Distribution,
    Marginals,
    Numbers,
    as_shape,
    numbers,
)
from distinv.inference.priors.independent import Bell, require_logarithm
from distinv.inference.priors.random_fields import CORRELATIONS, Torus

_LARGEST_ERROR = 0.01  # of a field's correlations
_MOST_DENSE_CELLS = 5000


@dataclass(frozen=True)
class Correlated(Bell):
    """The base of Gaussian priors of arrays. With `log`, the natural logarithm is Gaussian."""

    log: bool = field(default=False, kw_only=True)

    @property
    def is_log(self) -> bool:
        return self.log

    def correlation(self) -> Floats:
        """The correlation matrix, of shape (elements, elements)."""
        raise NotImplementedError

    @cached_property
    def root(self) -> Floats:
        """The correlation's symmetric square root, which rounding cannot reorder or flip."""
        values, vectors = np.linalg.eigh(self.correlation())
        if values[0] < -1e-4 * values[-1]:
            raise InputError(
                "The covariance is not positive semi-definite: its correlation matrix has an "
                f"eigenvalue of {values[0]:.3g}."
            )
        return vectors * np.sqrt(values.clip(1e-12)) @ vectors.T

    def standard(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` rows with this correlation, a mean of zero and a variance of one."""
        return rng.standard_normal((count, self.size)) @ self.root


@dataclass(frozen=True)
class MultivariateNormal(Correlated):
    """A Gaussian prior for an array whose elements are correlated.

    Args:
        mean: one number, or one for each element.
        covariance: a matrix of shape (elements, elements). It may be singular.
        log: whether `mean` and `covariance` describe the natural logarithm of the values.
    """

    mean: Numbers
    covariance: Numbers

    def __post_init__(self) -> None:
        matrix = np.atleast_2d(numbers("covariance", self.covariance))
        self._set("covariance", matrix)
        if self.shape is None and np.size(numbers("mean", self.mean)) == 1:
            self._set("shape", len(matrix))
        self._check("mean")
        if matrix.shape != (self.size, self.size):
            raise InputError(
                f"For {self.size} elements the covariance must be {self.size} x {self.size}, and "
                f"not of shape {matrix.shape}."
            )
        variance = numbers("The covariance's diagonal", np.diag(matrix), positive=True)
        self._set("std", np.sqrt(variance).reshape(self.shape))
        if not np.allclose(correlation := self.correlation(), correlation.T, atol=1e-6):
            raise InputError("The covariance is not symmetric.")
        if self.log:
            require_logarithm(self.mean, self.std)
        _ = self.root  # refuses a matrix that is no covariance

    def correlation(self) -> Floats:
        return self.covariance / np.outer(self.std, self.std)

    def adjusted(self, width: float = 1, shift: float = 0, centre: float | None = None) -> Self:
        return replace(self, mean=self._moved(shift, centre), covariance=width**2 * self.covariance)


@dataclass(frozen=True)
class GaussianField(Correlated):
    """A prior for a stationary Gaussian random field on a regular grid.

    Args:
        shape: the number of cells along each axis.
        length: the correlation length, in the unit of `spacing`. It is one number, or one for each
            axis.
        spacing: the distance between neighbouring cells. It is one number, or one for each axis.
        mean: a number, or an array that broadcasts to the grid.
        std: the standard deviation, in the same form.
        covariance: how the correlation falls with the distance h, measured in correlation lengths.
            "exponential" is exp(-h), "gaussian" is exp(-h^2), "matern" is (1 + sqrt(3) h)
            exp(-sqrt(3) h), and "spherical" reaches zero at h = 1.
        log: whether the field is the natural logarithm of the values, which are then positive.
    """

    shape: Any = field()
    length: Numbers
    _: KW_ONLY
    mean: Numbers = 0.0
    std: Numbers = 1.0
    covariance: str = "exponential"

    def __post_init__(self) -> None:
        self._check("mean", "std", positive=("std",))
        if not self.shape or self.locations is not None:
            raise InputError(
                "A Gaussian field needs the shape of a regular grid, and takes no locations. For "
                "other points, use a multivariate normal prior."
            )
        self._set("length", self._per_axis("length"))
        settings.choice("A field's covariance", str(self.covariance), list(CORRELATIONS))
        if self.log:
            require_logarithm(self.mean, self.std)
        if self._torus.error > _LARGEST_ERROR and self.size > _MOST_DENSE_CELLS:
            raise InputError(
                f"A correlation length of {max(self.length):g} is too long to simulate on this "
                "grid. Shorten it, or use a coarser grid, which so smooth a field allows."
            )

    @cached_property
    def _torus(self) -> Torus:
        steps = np.divide(self.spacing, self.length).tolist()
        return Torus(self.shape, steps, CORRELATIONS[self.covariance])

    def correlation(self) -> Floats:
        squares = sum(np.subtract.outer(x, x) ** 2 for x in (self.places() / self.length).T)
        return CORRELATIONS[self.covariance](np.sqrt(squares))

    def standard(self, count: int, rng: np.random.Generator) -> Floats:
        if self._torus.error > _LARGEST_ERROR:
            return super().standard(count, rng)
        return self._torus.draw(count, rng)


@dataclass(frozen=True)
class PriorEnsemble(Distribution):
    """A prior that is given by its members, for example from a geostatistical simulation.

    If several parameters have such a prior, their rows stay together: row n of each belongs to
    member n. Only ESMDA and FlexIES can use it.

    Args:
        members: an array of shape (members, ...), or the name of a .npy, .npz, netCDF, CSV or Excel
            file. It needs at least as many members as the run.
        variable: which of the file's arrays to read, if it has several.
        log: whether to update the members' logarithms, which keeps them positive.
        low: a lower bound, which the members keep to when they are updated.
        high: an upper bound, likewise.
    """

    members: Any = field(repr=False)
    variable: str | None = None
    log: bool = field(default=False, kw_only=True)
    low: Numbers = field(default=-math.inf, kw_only=True)
    high: Numbers = field(default=math.inf, kw_only=True)

    def __post_init__(self) -> None:
        given = self.members
        if isinstance(given, str | PathLike):
            given = read_members(Path(given), self.variable)
        members = np.atleast_1d(numbers("The prior ensemble", given, positive=self.log))
        shape = members.shape[1:] if self.shape is None else as_shape(self.shape)
        if len(members) < 2 or members.shape[1:] not in (shape, (math.prod(shape),)):
            raise InputError(
                f"The prior ensemble has shape {members.shape}. It needs a row for each of two or "
                f"more members{'' if self.shape is None else f', of shape {shape}'}."
            )
        if not np.ptp(members, axis=0).any():
            raise InputError("The prior ensemble's members are all the same.")
        self._set("members", members.reshape(-1, *shape))
        self._set("shape", shape)
        self._check()
        try:
            ends = [np.broadcast_to(end, shape).astype(float) for end in (self.low, self.high)]
        except (TypeError, ValueError):
            raise InputError(f"low and high must be numbers, or of the shape {shape}.") from None
        if not np.allclose(self.members.clip(*ends), self.members, 1e-9, 0):
            raise InputError("The prior ensemble has members beyond its low and high.")

    @property
    def is_log(self) -> bool:
        return self.log

    def coordinates(self, rows: Integers | slice = slice(None)) -> Floats:
        return np.log10(self.members[rows]) if self.log else self.members[rows]

    def marginals(self) -> Marginals:
        coordinates = self.coordinates()
        std = coordinates.std(axis=0)
        # Elements that never vary, such as a grid's inactive cells, still need a scale.
        std = np.where(np.ptp(coordinates, axis=0) > 0, std, std.max())
        low, high = np.asarray(self.low, float), np.asarray(self.high, float)
        if self.log:
            with np.errstate(divide="ignore"):
                low, high = np.log10(low.clip(0)), np.log10(high)
        return Marginals.normal(coordinates.mean(axis=0), std)._replace(low=low, high=high)

    def adjusted(self, width: float = 1, shift: float = 0, centre: float | None = None) -> Self:
        coordinates = self.coordinates()
        if centre is not None and self.log:
            centre = math.log10(settings.positive("centre", centre))
        mean, span = coordinates.mean(axis=0), WIDTH_IN_DEVIATIONS * coordinates.std(axis=0)
        moved = (mean if centre is None else centre) + shift * span + width * (coordinates - mean)
        return replace(self, members=np.clip(10**moved if self.log else moved, self.low, self.high))
