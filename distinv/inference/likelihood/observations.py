"""Observed data and their Gaussian noise."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_BLOCK_VALUES = 2**21  # 16 MB of float64: long enough for BLAS, small beside an ensemble


def blocks(length: int, values_each: int, block_values: int = _BLOCK_VALUES) -> Iterator[slice]:
    """Slices of `length` items, so that float64 work never copies a whole ensemble."""
    size = max(1, block_values // max(values_each, 1))
    return (slice(start, start + size) for start in range(0, length, size))


class Observations:
    """`noise` is one standard deviation, one per datum, or a (data, data) covariance."""

    def __init__(self, values: ArrayLike, noise: ArrayLike) -> None:
        self.values = _finite("observations", values)
        if self.values.ndim > 1 or not self.values.size:
            raise InputError(
                f"The observations must be one row of numbers, not of shape {self.values.shape}."
            )
        self.values = np.atleast_1d(self.values)
        self.noise, size = _finite("noise", noise), len(self.values)
        self._whitener: Floats | None = None
        if self.noise.shape not in ((), (1,), (size,), (size, size)):
            raise InputError(
                f"For {size} observations the noise must be a number, {size} standard deviations "
                f"or a {size} x {size} covariance, not of shape {self.noise.shape}."
            )
        correlated = self.noise.ndim == 2
        spread = np.diag(self.noise) if correlated else np.broadcast_to(self.noise, size)
        if (spread <= 0).any():
            raise InputError(
                f"The noise must be greater than zero, but is {spread.min():g} for observation "
                f"{spread.argmin() + 1}. For exact data, use a tiny value."
            )
        self.std = np.sqrt(spread) if correlated else spread
        if correlated:
            self._whitener = _whitener(self.correlation())

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_correlated(self) -> bool:
        return self._whitener is not None

    def correlation(self) -> Floats:
        """Of the noise, (data, data)."""
        if self.noise.ndim < 2:
            return np.eye(len(self))
        return self.noise / np.outer(self.std, self.std)

    def whiten(self, deviations: Floats) -> Floats:
        """Deviations (..., data) in units where the noise is independent with variance one."""
        scaled = deviations / self.std
        return scaled if self._whitener is None else scaled @ self._whitener.T

    def residuals(self, predictions: Floats) -> Floats:
        """Whitened observed minus predicted."""
        return self.whiten(self.values - predictions)

    def chi2(self, predictions: Floats) -> Floats:
        """Each member's mean squared whitened residual: near 1 for a fit within the noise."""
        chi2 = np.empty(len(predictions))
        with np.errstate(over="ignore", invalid="ignore"):
            for rows in blocks(len(predictions), len(self), 2**16):
                residuals = self.residuals(predictions[rows])
                chi2[rows] = np.einsum("ij,ij->i", residuals, residuals) / len(self)
        return chi2

    def largest_residuals(self, predictions: Floats) -> Floats:
        """Each whitened datum's, in magnitude."""
        if len(predictions) and not self.is_correlated:
            predictions = np.array([predictions.min(axis=0), predictions.max(axis=0)])
        largest = np.zeros(len(self))
        for rows in blocks(*predictions.shape):
            largest = np.fmax(largest, np.abs(self.residuals(predictions[rows])).max(axis=0))
        return largest

    def colour(self, whitened: Floats) -> Floats:
        """The inverse of `whiten`."""
        if self._whitener is not None:
            whitened = np.linalg.solve(self._whitener, whitened.T).T
        return whitened * self.std


def _finite(what: str, values: ArrayLike) -> Floats:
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
