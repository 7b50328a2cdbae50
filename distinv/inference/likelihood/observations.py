"""Observed data and their Gaussian noise."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from distinv.common.arrays import Floats, beside, namespace, on_host
from distinv.common.errors import InputError
from distinv.inference.likelihood.components import principal_rows

_BLOCK_VALUES = 2**21  # 16 MB of float64: long enough for BLAS, small beside an ensemble


def blocks(length: int, values_each: int, block_values: int = _BLOCK_VALUES) -> Iterator[slice]:
    """Slices of `length` items, so that float64 work never copies a whole ensemble."""
    size = max(1, block_values // max(values_each, 1))
    return (slice(start, start + size) for start in range(0, length, size))


def cached_blocks(predictions: Floats) -> Iterator[slice]:
    """Rows that stay in a core's cache. A GPU is better served by all of a shard at once."""
    members, data = predictions.shape
    return blocks(members, data, 2**16 if isinstance(predictions, np.ndarray) else 2**24)


@dataclass(frozen=True)
class LowRankNoise:
    """Correlated noise that is cheap for any number of data.

    Its covariance is `diag(std**2) + factor.T @ factor`, and that matrix is never formed.

    Args:
        std: the standard deviation of the independent part. It is one number, or one for each
            datum.
        factor: an array of shape (rank, data). Each row is a pattern of error that is common to the
            data, at the size of one standard deviation.
    """

    std: ArrayLike
    factor: ArrayLike


class Observations:
    """The data, and the means to whiten residuals by their noise.

    `noise` is one deviation, one per datum, a (data, data) covariance, or `LowRankNoise`. Whitening
    divides by `scales`, undoes a dense correlation if there is one, and then takes the share
    `shrinkage` off each of the orthonormal `directions` in which a low-rank part lies.
    """

    def __init__(self, values: ArrayLike, noise: ArrayLike | LowRankNoise) -> None:
        self.values = finite("observations", values)
        if self.values.ndim > 1 or not self.values.size:
            raise InputError(
                f"The observations must be one row of numbers, not of shape {self.values.shape}."
            )
        self.values = np.atleast_1d(self.values)
        size = len(self.values)
        given = finite("noise", noise.std if isinstance(noise, LowRankNoise) else noise)
        if given.shape not in ((), (1,), (size,), (size, size)):
            raise InputError(
                f"For {size} observations the noise must be a number, {size} standard deviations "
                f"or a {size} x {size} covariance, not of shape {given.shape}."
            )
        self.is_dense = given.ndim == 2
        spread = np.diag(given) if self.is_dense else np.broadcast_to(given, size)
        if (spread <= 0).any():
            raise InputError(
                f"The noise must be greater than zero, but is {spread.min():g} for observation "
                f"{spread.argmin() + 1}. For exact data, use a tiny value."
            )
        self.std = self.scales = np.sqrt(spread) if self.is_dense else spread
        self._dense = given / np.outer(self.std, self.std) if self.is_dense else None
        self._whitener = None if self._dense is None else _whitener(self._dense)
        self._factor: Floats = np.empty((0, size))
        self.directions: Floats = np.empty((0, size))
        self.shrinkage: Floats = np.empty(0)
        if isinstance(noise, LowRankNoise):
            self._share(rows_of_data("noise factor", noise.factor, size))

    def __len__(self) -> int:
        return len(self.values)

    def with_values(self, values: Floats) -> Self:
        changed = copy(self)
        changed.values = finite("observations", values)
        return changed

    def with_error(self, mean: Floats, factor: Floats, inflation: Floats) -> Self:
        """The observations as seen by a model that is off by `mean + z @ factor`, with noise
        `inflation` times as large."""
        changed = self.with_values(self.values - mean)
        changed.scales = self.scales * inflation
        changed._share(np.vstack([self._factor * inflation, factor]))
        return changed

    def _share(self, factor: Floats) -> None:
        rows = principal_rows(self._decorrelated(factor))
        sizes = np.linalg.norm(rows, axis=1)
        self._factor, self.directions = factor, rows / sizes[:, None]
        # Once more, since the first leaves rows of very different sizes less than orthogonal.
        if len(sizes) and sizes.max() > 1e5 * sizes.min():
            basis, triangle = np.linalg.qr(rows.T)
            rotation, sizes, _ = np.linalg.svd(triangle)
            self.directions = (basis @ rotation).T
        self.shrinkage = 1 - 1 / np.hypot(1, sizes)
        self.std = np.sqrt(self.scales**2 + np.einsum("ij,ij->j", factor, factor))

    @property
    def is_correlated(self) -> bool:
        return self.is_dense or len(self.directions) > 0

    @property
    def log_determinant(self) -> float:
        """The log determinant of the noise's covariance."""
        dense = 0 if self._whitener is None else np.log(self._whitener.diagonal()).sum()
        return 2 * float(np.log(self.scales).sum() - dense - np.log1p(-self.shrinkage).sum())

    def correlation(self) -> Floats:
        """The correlation matrix (data, data) of the noise."""
        own, shared = self.scales / self.std, self._factor / self.std
        base = np.diag(own**2) if self._dense is None else self._dense * np.outer(own, own)
        return base + shared.T @ shared if len(shared) else base

    def beside(self, other: Any) -> "Observations":
        """For work on `other`: if that is a tensor, a copy whose arrays are on its device."""
        if not hasattr(other, "cpu"):
            return self
        if (moved := _ON_DEVICE.get(self)) is None or moved.values.device != other.device:
            moved = copy(self)
            for name in ("values", "scales", "directions", "shrinkage", "_whitener"):
                if (values := getattr(self, name)) is not None:
                    setattr(moved, name, beside(other, values))
            _ON_DEVICE[self] = moved
        return moved

    def _decorrelated(self, deviations: Floats) -> Floats:
        scaled = deviations / self.scales
        return scaled if self._whitener is None else scaled @ self._whitener.T

    def whiten(self, deviations: Floats) -> Floats:
        """Deviations (..., data) in units where the noise is independent with variance one."""
        whitened = self._decorrelated(deviations)
        if len(self.directions):
            whitened -= (whitened @ self.directions.T * self.shrinkage) @ self.directions
        return whitened

    def residuals(self, predictions: Floats) -> Floats:
        """Whitened observed minus predicted."""
        return self.whiten(self.values - predictions)

    def chi2(self, predictions: Floats) -> Floats:
        """Each member's mean squared whitened residual: near 1 for a fit within the noise."""
        here, xp, chi2 = (
            self.beside(predictions),
            namespace(predictions),
            np.empty(len(predictions)),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            for rows in cached_blocks(predictions):
                residuals = here.residuals(predictions[rows])
                chi2[rows] = on_host(xp.einsum("ij,ij->i", residuals, residuals)) / len(self)
        return chi2

    def largest_residuals(self, predictions: Floats) -> Floats:
        """The largest magnitude of each datum's whitened residuals."""
        here, xp = self.beside(predictions), namespace(predictions)
        if len(predictions) and not self.is_correlated:
            predictions = xp.stack([xp.amin(predictions, 0), xp.amax(predictions, 0)])
        largest = np.zeros(len(self))
        for rows in blocks(*predictions.shape):
            largest = np.fmax(largest, on_host(xp.amax(abs(here.residuals(predictions[rows])), 0)))
        return largest

    def colour(self, whitened: Floats) -> Floats:
        """The inverse of `whiten`."""
        if len(self.directions):
            growth = self.shrinkage / (1 - self.shrinkage)
            whitened = whitened + (whitened @ self.directions.T * growth) @ self.directions
        if self._whitener is not None:
            whitened = np.linalg.solve(self._whitener, whitened.T).T
        return whitened * self.scales


_ON_DEVICE: WeakKeyDictionary[Observations, Observations] = WeakKeyDictionary()


def rows_of_data(what: str, rows: ArrayLike, size: int) -> Floats:
    array = np.atleast_2d(finite(what, rows))
    if array.shape[1:] != (size,):
        raise InputError(
            f"The {what} must have a column for each of the {size} observations, and not the "
            f"shape {array.shape}."
        )
    return array


def finite(what: str, values: ArrayLike) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"The {what} must have no masked values. Leave those out of the data.")
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}") from None
    if not np.isfinite(array).all():
        first = np.flatnonzero(~np.isfinite(array))[0]
        raise InputError(
            f"The {what} must be finite, but entry {first + 1} is {array.flat[first]}."
        )
    return array


def _whitener(correlation: Floats) -> Floats:
    if not np.allclose(correlation, correlation.T, atol=1e-6):
        raise InputError("The noise covariance is not symmetric.")
    try:
        return np.linalg.inv(np.linalg.cholesky(correlation))
    except np.linalg.LinAlgError:
        raise InputError(
            "The noise covariance is not positive definite: its correlation matrix has an "
            f"eigenvalue of {np.linalg.eigvalsh(correlation)[0]:.3g}. Check its entries, or add "
            "to its diagonal."
        ) from None
