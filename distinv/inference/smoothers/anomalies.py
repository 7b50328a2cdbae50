"""An ensemble's whitened predictions less their mean: the matrix A, of shape (members, data)."""

from collections.abc import Iterator
from functools import cached_property, reduce
from operator import iadd
from typing import Any

import numpy as np

from distinv.common.arrays import Floats, beside, namespace, on_host
from distinv.inference.likelihood.observations import Observations, blocks

# Up to here, every eigenvalue that is kept stands well clear of float32's rounding.
_SINGLE_PRECISION_TRUNCATION = 0.995
_SINGLE_PRECISION_SQUARES = 1e30  # which leaves room to add many
_STORED_VALUES = 2**24


class Anomalies:
    """Products with the matrix A, made in pieces so that it is never copied whole.

    `gram` is the Gram matrix of the shorter side: A'A if `is_tall`, and else AA'. It is in float32
    if the predictions are and `truncation` allows. If they are a tensor, the products are made on
    its device, and only their results come to the host.
    """

    def __init__(
        self,
        predictions: Floats,
        observations: Observations,
        truncation: float,
        is_tall: bool | None = None,
    ) -> None:
        self._predictions, self._observations = predictions, observations.beside(predictions)
        self._xp = xp = namespace(predictions)
        members, data = predictions.shape
        self.is_tall = data <= members if is_tall is None else is_tall
        self._mean = predictions.mean(0, dtype=xp.float64)
        self.mean: Floats = on_host(self._mean)
        single = predictions.dtype == xp.float32 and truncation <= _SINGLE_PRECISION_TRUNCATION
        self._precision: Any
        for self._precision in (xp.float32, xp.float64) if single else (xp.float64,):
            with np.errstate(over="ignore", invalid="ignore"):
                self._stored = list(self._made()) if members * data <= _STORED_VALUES else None
                gram = reduce(iadd, (piece.T @ piece for _, piece in self._pieces()))
            self.gram: Floats = on_host(gram)
            if self.gram.diagonal().max() < _SINGLE_PRECISION_SQUARES:
                break

    def along(self, directions: Floats) -> Floats:
        """(A directions)', of shape (count, members)."""
        return (self._by_short if self.is_tall else self._by_long)(directions)

    def against(self, columns: Floats) -> Floats:
        """A' columns, of shape (data, count)."""
        return (self._by_long if self.is_tall else self._by_short)(columns).T

    def squares(self) -> Floats:
        """Each datum's sum of squared anomalies."""
        if self.is_tall:
            return self.gram.diagonal()
        return np.concatenate([np.einsum("ij,ij->i", piece, piece) for _, piece in self._pieces()])

    def _by_short(self, vectors: Floats) -> Floats:
        rows = self._rounded(beside(self._predictions, vectors.T))
        return np.hstack([on_host(rows @ piece.T) for _, piece in self._pieces()], dtype=np.float64)

    def _by_long(self, vectors: Floats) -> Floats:
        rows = self._rounded(beside(self._predictions, vectors.T))
        products = (on_host(rows[:, cut] @ piece) for cut, piece in self._pieces())
        return reduce(iadd, (product.astype(float) for product in products))

    def _rounded(self, values: Floats) -> Floats:
        return self._xp.asarray(values, dtype=self._precision)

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
            return self._rounded(observations.whiten(piece))
        if observations.is_correlated:
            shared = self._shared @ observations.directions[:, columns]
            return self._rounded(piece / observations.scales[columns] - shared)
        piece *= self._rounded(1 / observations.scales[columns])
        return piece

    def _centred(self, rows: slice, columns: slice) -> Floats:
        # In two parts, since a collapsed ensemble's spread is as small as its mean's rounding.
        mean = self._rounded(self._mean[columns])
        piece = self._predictions[rows, columns] - mean
        piece -= self._rounded(self._mean[columns] - mean)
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
