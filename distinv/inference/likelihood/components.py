"""The parts of a model's error: each a mean and a low-rank covariance over the data."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from distinv.common.arrays import Floats

_LEFT_OVER = 1e-3  # of a smooth function's variance, that its basis may miss at any place
_FAINTEST = 1e-3  # the sum of squares, in noise variances, of a direction that is still kept


@dataclass(frozen=True)
class Component:
    """One part of the error. It adds `mean + amplitude * z @ factor`, for standard normal z.

    An amplitude of 1 is the size that such an error usually has, where it is present at all.
    Components may share a name, and are then reported as one.
    """

    name: str
    factor: Floats  # (rank, data), in the data's units
    mean: Floats | float = 0.0
    is_known: bool = False  # whether the amplitude is 1, and not to be inferred
    is_last_resort: bool = False  # whether it is left out unless the data show it
    # The share of its deviation at each datum that is added to the noise, for what `factor` misses.
    roughness: float = 0.0

    @classmethod
    def of_samples(cls, name: str, errors: Floats, is_known: bool = False) -> Self:
        """A component with the mean and covariance of `errors` (Kaipio and Somersalo 2007)."""
        mean = errors.mean(axis=0)
        return cls(name, (errors - mean) / np.sqrt(max(len(errors) - 1, 1)), mean, is_known)

    @classmethod
    def of_possibilities(cls, name: str, errors: Floats) -> Self:
        """A component with the second moment of `errors`. Having no mean, it can vanish."""
        return cls(name, errors / np.sqrt(max(len(errors), 1)))

    def compressed(self, noise: Floats, faintest: float = _FAINTEST) -> Self:
        """The same, without the directions that are far below the `noise` deviations."""
        return replace(self, factor=principal_rows(self.factor / noise, faintest) * noise)


def principal_rows(whitened: Floats, faintest: float = _FAINTEST) -> Floats:
    """Orthogonal rows with the same `whitened.T @ whitened`, but for its faintest directions."""
    squares, vectors = np.linalg.eigh(whitened @ whitened.T)
    return vectors[:, squares > max(faintest, 1e-13 * squares.max(initial=0))].T @ whitened


def smooth_basis(coordinates: Floats, length: float, most: int = 64) -> Floats:
    """The factor (rank, places) of a function with variance 1 and correlation exp(-h^2 / 2).

    `coordinates` are (places,) or (places, axes), and h is their distance over `length`. The rank
    is about the extent over the length, plus three, up to `most`. It is a pivoted Cholesky factor
    (Harbrecht, Peters and Schneider 2012), whose cost is linear in the places.
    """
    places = coordinates.reshape(len(coordinates), -1) / length
    rows, left = np.empty((min(most, len(places)), len(places))), np.ones(len(places))
    for rank in range(len(rows)):
        pivot = left.round(9).argmax()  # so that rounding breaks no tie
        if left[pivot] < _LEFT_OVER:
            return rows[:rank]
        correlation = np.exp(-np.sum((places - places[pivot]) ** 2, axis=1) / 2)
        rows[rank] = (correlation - rows[:rank, pivot] @ rows[:rank]) / np.sqrt(left[pivot])
        left -= rows[rank] ** 2
    return rows
