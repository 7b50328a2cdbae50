"""The analysis step from sums over members, which shards can find apart and then add.

It stands beside `analysis`, since its (data, data) sums cost too much where members are few.
"""

from typing import NamedTuple, Self

import numpy as np

from distinv.common.arrays import Floats, beside, on_host
from distinv.inference.likelihood.observations import Observations, cached_blocks
from distinv.inference.smoothers.anomalies import Anomalies
from distinv.inference.smoothers.spectrum import leading_eigenpairs
from distinv.inference.smoothers.truncation import (
    candidates,
    correlation_spectrum,
    decorrelator,
    discarded_data,
    worth_keeping,
)


class Moments(NamedTuple):
    """Sums over groups of members. Each group's anomalies, A and X, are about its own mean.

    That keeps the digits of a narrow ensemble far from zero (Chan, Golub and LeVeque 1983).
    """

    counts: Floats  # (groups,)
    predictions: Floats  # (groups, data) means
    unknowns: Floats  # (groups, unknowns) means
    gram: Floats  # A'A, of whitened predictions
    cross: Floats  # A'X
    unknowns_gram: Floats  # X'X

    @classmethod
    def of(
        cls, ensemble: Floats, predictions: Floats, observations: Observations, truncation: float
    ) -> Self:
        counts = np.array([float(len(ensemble))])
        if not len(ensemble):  # one member of no weight has no anomalies either
            ensemble = np.zeros((1, ensemble.shape[1]))
            predictions = np.zeros((1, len(observations)), np.float32)
        anomalies = Anomalies(predictions, observations, truncation, is_tall=True)
        mean = ensemble.mean(axis=0)
        centred = ensemble - mean
        sums = anomalies.gram, anomalies.against(centred), centred.T @ centred
        return cls(counts, anomalies.mean[None], mean[None], *sums)

    def merged(self, other: Self) -> Self:
        groups = (np.concatenate(pair) for pair in zip(self[:3], other[:3], strict=True))
        return type(self)(*groups, *map(np.add, self[3:], other[3:]))

    def pooled(self, observations: Observations) -> Self:
        """The moments of all the members, as one group."""
        shares, weights = self.counts / self.counts.sum(), np.sqrt(self.counts)[:, None]
        predictions, unknowns = shares @ self.predictions, shares @ self.unknowns
        data = weights * observations.whiten(self.predictions - predictions)
        rounded = data.astype(self.gram.dtype, copy=False)
        centred = weights * (self.unknowns - unknowns)
        return type(self)(
            self.counts.sum(keepdims=True),
            predictions[None],
            unknowns[None],
            self.gram + rounded.T @ rounded,
            self.cross + data.T @ centred,
            self.unknowns_gram + centred.T @ centred,
        )


class Subspace(NamedTuple):
    """The moments within the directions that truncation keeps: the small system."""

    mean_prediction: Floats
    basis: Floats  # (data, rank)
    gram: Floats  # (rank, rank), as a covariance
    cross: Floats  # (rank, unknowns)

    @classmethod
    def of(cls, observations: Observations, truncation: float, moments: Moments) -> Self | None:
        """None if the moments have to be found again, in float64."""
        counts, means, _, gram, cross, unknowns_gram = moments.pooled(observations)
        members, each_datum = int(counts[0]), gram.diagonal().astype(float)
        squares, leading = leading_eigenpairs(gram, truncation)
        directions = leading.astype(float)
        found, explained = candidates(directions, cross @ decorrelator(unknowns_gram), members)
        rounding = np.finfo(gram.dtype).eps * (each_datum @ found**2)
        if gram.dtype == np.float32 and (100 * rounding > explained).any():
            return None
        gram = gram.astype(float)
        total = np.einsum("ij,ij->j", found, gram @ found)
        chance = len(unknowns_gram) / (members - 1)
        discarded = discarded_data(squares, directions, each_datum)
        basis = np.hstack([directions, worth_keeping(found, explained, total, chance, discarded)])
        scaled = basis.T / (members - 1)
        return cls(means[0], basis, scaled @ gram @ basis, scaled @ cross)

    def gain(self, inflation: float, split: float) -> Floats:
        """The Kalman gain (data, unknowns), which acts on whitened residuals."""
        damped = (1 + split**2) * self.gram + inflation * np.eye(len(self.gram))
        return self.basis @ np.linalg.solve(damped, self.cross)


class StandIns(NamedTuple):
    """Anomalies of a few rows, which have the moments of all the members, for localisation."""

    mean_prediction: Floats
    data: Floats  # in their own units
    unknowns: Floats

    @classmethod
    def of(cls, observations: Observations, moments: Moments) -> Self:
        _, means, _, gram, cross, unknowns_gram = moments.pooled(observations)
        rows = _square_root(np.block([[gram, cross], [cross.T, unknowns_gram]]))
        return cls(means[0], observations.colour(rows[:, : len(gram)]), rows[:, len(gram) :])


class Update(NamedTuple):
    """The step as each member takes it, knowing only its own predictions."""

    pull: Floats  # (data, unknowns), on whitened residuals
    noise: Floats  # (unknowns, unknowns), on standard normal draws

    @classmethod
    def of(cls, gain: Floats, inflation: float, split: float) -> Self:
        # Z times the gain is Gaussian, so draw a number for each unknown, and not for each datum.
        return cls((1 - split) * gain, _square_root(inflation * gain.T @ gain))

    def apply(
        self,
        ensemble: Floats,
        predictions: Floats,
        observations: Observations,
        rng: np.random.Generator,
    ) -> Floats:
        change = rng.standard_normal(ensemble.shape) @ self.noise
        here, pull = observations.beside(predictions), beside(predictions, self.pull)
        with np.errstate(over="ignore", invalid="ignore"):
            for rows in cached_blocks(predictions):
                change[rows] += on_host(here.residuals(predictions[rows]) @ pull)
        # A model that fails now and then may have done so only when a lost shard was made again.
        change[~np.isfinite(change).all(axis=1)] = 0
        return ensemble + change


def _square_root(gram: Floats) -> Floats:
    """R with R'R = `gram`. Symmetric but for scale, so no eigenvector's sign enters."""
    scales, values, vectors = correlation_spectrum(gram)
    return (vectors * np.sqrt(values)) @ vectors.T * scales
