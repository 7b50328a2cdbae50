"""The evidence: the density of the observations under the prior, by which priors are ranked.

Importance sampling gives it as the sum of its weights. Chains give it by bridge sampling (Meng and
Wong 1996), with the error of Frühwirth-Schnatter (2004).
"""

from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.observations import Observations
from distinv.inference.multifidelity.models import CountedModel, squared_norm
from distinv.inference.multifidelity.moves import GaussianMove
from distinv.inference.priors.density import log_volumes

_BRIDGE_RUNS = 1024  # at each end of the bridge


class Evidence(NamedTuple):
    """The log of the prior's mean of exp(-|residuals|^2 / 2 temperature), and its deviation."""

    log: float
    error: float

    def normalised(self, observations: Observations, temperature: float) -> "Evidence":
        """The evidence as a density of the observations, in their own units."""
        volume = len(observations) * np.log(2 * np.pi * temperature) + observations.log_determinant
        return self._replace(log=float(self.log - volume / 2))


def mean_weight(log_weights: Floats) -> Evidence:
    weights = np.exp(log_weights - log_weights.max())
    error = weights.std() / weights.mean() / np.sqrt(len(weights))
    return Evidence(float(log_weights.max() + np.log(weights.mean())), float(error))


def from_importance(model: CountedModel, log_weights: Floats, drawn: int) -> Evidence:
    """`log_weights` are those of `sampling`, which ran so many of the `drawn` points in bounds."""
    prior, mean = model.task.prior, mean_weight(log_weights)
    volumes = log_volumes(prior.low, prior.high, prior.peak, prior.scale)
    constant = np.sum(np.log(np.sqrt(2 * np.pi) * prior.std) - volumes)
    return mean._replace(log=float(mean.log + np.log(drawn) + constant))


def by_bridge(
    gaussian: GaussianMove, places: Floats, effective: float, rng: np.random.Generator
) -> Evidence:
    """The evidence by bridge sampling, between the chains' `places` and their moves' Gaussians.

    The places are worth `effective` independent samples.
    """
    from scipy.special import expit, logsumexp

    def log_ratios(places: Floats) -> Floats:
        costs = squared_norm(gaussian.target(places)) + squared_norm(places)
        return -costs / 2 - logsumexp(gaussian.standardised(places)[1], axis=0)

    modes = rng.choice(len(gaussian.weights), _BRIDGE_RUNS, p=gaussian.weights)
    proposals = rng.standard_normal((_BRIDGE_RUNS, places.shape[1]))
    for mode, (mean, inverse) in enumerate(zip(gaussian.means, gaussian.inverses, strict=True)):
        proposals[modes == mode] = mean + proposals[modes == mode] @ inverse
    proposed, reached = log_ratios(proposals), log_ratios(rng.permutation(places)[:_BRIDGE_RUNS])
    if not (reached := reached[np.isfinite(reached)]).size:
        return Evidence(0.0, np.inf)
    low, high = reached.min() - 50, max(reached.max(), proposed.max()) + 50
    for _ in range(60):  # bisection for the value at which the two ends agree
        middle = (low + high) / 2
        there, back = expit(proposed - middle), expit(middle - reached)
        low, high = (middle, high) if there.mean() > back.mean() else (low, middle)
    ends = (there, len(there)), (back, np.clip(effective, 1, len(back)))
    variance = sum(end.var() / max(end.mean() ** 2, 1e-300) / count for end, count in ends)
    return Evidence(float(middle), float(np.sqrt(variance)) if there.any() else np.inf)
