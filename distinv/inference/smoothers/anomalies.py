"""An ensemble's whitened predictions less their mean: the matrix A, of shape (members, data)."""

from collections.abc import Iterator
from functools import cached_property, reduce
from operator import iadd

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.observations import Observations, blocks

# Up to here, every eigenvalue that is kept stands well clear of float32's rounding.
_SINGLE_PRECISION_TRUNCATION = 0.995
_SINGLE_PRECISION_SQUARES = 1e30  # which leaves room to add many
_STORED_VALUES = 2**24


class Anomalies:
    """It works in pieces, so that large predictions are never copied whole.

    `gram` is that of the shorter side: A'A if `is_tall`, and else AA'. It is in float32 if the
    predictions are and `truncation` allows.
    """

    def __init__(
        self,
        predictions: Floats,
        observations: Observations,
        truncation: float,
        is_tall: bool | None = None,
    ) -> None:
        self._predictions, self._observations = predictions, observations
        members, data = predictions.shape
        self.is_tall = data <= members if is_tall is None else is_tall
        self.mean: Floats = predictions.mean(axis=0, dtype=float)
        single = predictions.dtype == np.float32 and truncation <= _SINGLE_PRECISION_TRUNCATION
        self._precision: type
        for self._precision in (np.float32, np.float64) if single else (np.float64,):
            with np.errstate(over="ignore", invalid="ignore"):
                self._stored = list(self._made()) if members * data <= _STORED_VALUES else None
                self.gram: Floats = reduce(iadd, (piece.T @ piece for _, piece in self._pieces()))
            if self.gram.diagonal().max() < _SINGLE_PRECISION_SQUARES:
                break

    def along(self, directions: Floats) -> Floats:
        """(A directions)', of shape (count, members)."""
        return (self._by_short if self.is_tall else self._by_long)(directions)

    def against(self, columns: Floats) -> Floats:
        """A' columns, of shape (data, count)."""
        return (self._by_long if self.is_tall else self._by_short)(columns).T

    def squares(self) -> Floats:
        """Each datum's sum of them."""
        if self.is_tall:
            return self.gram.diagonal()
        return np.concatenate([np.einsum("ij,ij->i", piece, piece) for _, piece in self._pieces()])

    def _by_short(self, vectors: Floats) -> Floats:
        rows: Floats = vectors.T.astype(self._precision)
        return np.hstack([rows @ piece.T for _, piece in self._pieces()], dtype=np.float64)

    def _by_long(self, vectors: Floats) -> Floats:
        rows: Floats = vectors.T.astype(self._precision)
        return reduce(iadd, ((rows[:, cut] @ piece).astype(float) for cut, piece in self._pieces()))

    def _pieces(self) -> Iterator[tuple[slice, Floats]]:
        """Each is some of the longer side by all of the shorter, and comes with its place."""
        return iter(self._stored or self._made())

    def _made(self) -> Iterator[tuple[slice, Floats]]:
        (members, data), whole = self._predictions.shape, slice(None)
        if self.is_tall:
            return ((rows, self._piece(rows, whole)) for rows in blocks(members, data))
        # Whitening mixes all the data, and a dense covariance is larger than the predictions.
        cuts = [whole] if self._observations.is_dense else blocks(data, members)
        return ((columns, self._piece(whole, columns).T) for columns in cuts)

    def _piece(self, rows: slice, columns: slice) -> Floats:
        observations, piece = self._observations, self._centred(rows, columns)
        if observations.is_correlated and piece.shape[1] == len(observations):
            return observations.whiten(piece).astype(self._precision, copy=False)
        if observations.is_correlated:
            shared = self._shared @ observations.directions[:, columns]
            return (piece / observations.scales[columns] - shared).astype(self._precision)
        piece *= (1 / observations.scales[columns]).astype(self._precision)
        return piece

    def _centred(self, rows: slice, columns: slice) -> Floats:
        # In two parts, since a collapsed ensemble's spread is as small as its mean's rounding.
        mean: Floats = self.mean[columns].astype(self._precision)
        piece = self._predictions[rows, columns] - mean
        piece -= (self.mean[columns] - mean).astype(mean.dtype)
        return piece

    @cached_property
    def _shared(self) -> Floats:
        """What whitening takes off each member, along each direction of a low-rank noise."""
        observations, (members, data) = self._observations, self._predictions.shape
        loadings = (
            self._centred(slice(None), cut)
            @ (observations.directions[:, cut] / observations.scales[cut]).T
            for cut in blocks(data, members)
        )
        return reduce(iadd, loadings) * observations.shrinkage
