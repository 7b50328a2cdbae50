"""Pareto-smoothed importance weights (Vehtari et al. 2024).

They match `arviz.psislw`, whose import alone takes longer than weighing twenty priors.
"""

import math

import numpy as np

from distinv.common.arrays import Floats


def smoothed(log_weights: Floats) -> tuple[Floats, float]:
    """Weights that sum to one, and the shape k of their tail. Above 0.7 they are unreliable."""
    weights = np.exp(log_weights - log_weights.max())
    order = np.argsort(weights, kind="stable")
    cutoff = weights[order[-1 - math.ceil(min(len(order) / 5, 3 * math.sqrt(len(order))))]]
    tail = order[weights[order] > cutoff]
    shape = math.inf
    if len(tail) > 4:
        shape, scale = _generalised_pareto(weights[tail] - cutoff)
        levels = (np.arange(len(tail)) + 0.5) / len(tail)
        with np.errstate(over="ignore"):
            excess = scale * np.expm1(-shape * np.log1p(-levels)) / shape
        weights[tail] = np.fmin(cutoff + excess, 1)
    return weights / weights.sum(), shape


def _generalised_pareto(excess: Floats) -> tuple[float, float]:
    """The shape and scale that fit sorted values, by the method of Zhang and Stephens (2009)."""
    count = len(excess)
    grid = np.arange(30 + math.isqrt(count)) + 0.5
    quartile = max(excess[int(count / 4 + 0.5) - 1], 1e-100 * excess[-1])
    rates = 1 / excess[-1] + (1 - np.sqrt(len(grid) / grid)) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    profile = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(profile - profile.max()))
    shape = float(np.log1p(-rate * excess).mean())
    return (count * shape + 5) / (count + 10), float(-shape / rate)  # drawn a little toward 0.5
