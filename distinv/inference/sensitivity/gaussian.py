"""Power scaling in closed form, where the draws show the posterior to be Gaussian.

Weighing 4000 draws leaves a sampling error of about 5% in a sensitivity, and this leaves none.
"""

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.priors import Distribution
from distinv.inference.priors.density import log_density
from distinv.inference.sensitivity.belief import Belief

_MOST_UNKNOWNS = 20  # the fit has a term for each pair
_LARGEST_MISS = 0.02  # RMS, of the log density


def exact_changes(belief: Belief) -> dict[str, tuple[Floats, Floats]]:
    """By parameter, its outline's change per unit of the prior's log power, and the likelihood's.

    It is empty unless both log densities are quadratic over the draws, and nothing is bounded.
    """
    prior, weights, parts = belief.prior, belief.weights, belief.prior.parts(Distribution)
    is_cut = np.isfinite([prior.low, prior.high]).any()
    if belief.costs is None or is_cut or prior.size > _MOST_UNKNOWNS:
        return {}
    points = np.hstack([belief.coordinates(name) for name in prior.names])
    densities = sum(log_density(each, points[:, span]) for _, each, span in parts)
    points = points - weights @ points
    points /= np.sqrt(weights @ points**2)
    rows, columns = np.triu_indices(prior.size)
    terms = np.column_stack([points, points[:, rows] * points[:, columns], np.ones(len(points))])
    root, logs = np.sqrt(weights)[:, None], np.column_stack([densities, -belief.costs / 2])
    fits, misses, rank, _ = np.linalg.lstsq(root * terms, root * logs)
    if rank < terms.shape[1] or not misses.size or misses.max() > _LARGEST_MISS**2:
        return {}
    slopes, precisions = fits[: prior.size].T, np.zeros((2, prior.size, prior.size))
    precisions[:, rows, columns] = -fits[prior.size : -1].T
    precisions += precisions.mT.copy()
    covariance = np.linalg.inv(precisions.sum(axis=0))
    mean, variance = covariance @ slopes.sum(axis=0), np.diag(covariance)
    shifts = (slopes - precisions @ mean) @ covariance / np.sqrt(variance)
    widenings = -np.einsum("kii->ki", covariance @ precisions @ covariance) / variance / 2
    by_prior, by_likelihood = np.stack([shifts, widenings], axis=1)
    return {name: (by_prior[:, span], by_likelihood[:, span]) for name, _, span in parts}
