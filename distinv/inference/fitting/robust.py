"""A Student-t likelihood (Lange, Little and Taylor 1989) with a scale for each curve.

Its heavy tails leave a spike no pull, and the scales grow to whatever noise a curve really has.
"""

from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats

FREEDOM = 6.0
_RELUCTANCE = 2.0  # imagined perfect data in each curve, so that a few real ones do not decide
_FAINT = 0.2  # of the noise's variance
_ROUGH_POSITIONS, _PLAINLY = 41, 1.5  # such a median is seldom this far above the noise by chance


class Robust(NamedTuple):
    losses: Floats  # (curves,), minus the log likelihood, up to a constant
    scales: Floats  # (curves,), at least 1
    weights: Floats  # (positions, curves): the precisions of an equivalent least-squares problem


def robust_fit(residuals: Floats, counts: Floats) -> Robust:
    """`residuals` (positions, curves) are in stated deviations, and zero where data are missing."""
    squares = residuals**2 / FREEDOM
    wanted = (counts + _RELUCTANCE) / (FREEDOM + 1)
    # The geometric mean is a start that no outlier moves far.
    variance = np.exp(np.log1p(FREEDOM * squares).sum(axis=0) / np.maximum(counts, 1))
    for _ in range(4):  # Newton's method in the log of the variance
        share = squares / (variance + squares)
        step = (share.sum(axis=0) - wanted) / ((share - share**2).sum(axis=0) + 1e-9)
        variance = np.maximum(variance * np.exp(np.clip(step, -2, 2)), 1)
    losses = (FREEDOM + 1) * np.log1p(squares / variance).sum(axis=0)
    losses += (counts + _RELUCTANCE) * np.log(variance)
    return Robust(losses / 2, np.sqrt(variance), (1 + 1 / FREEDOM) / (variance + squares))


def correlation_factors(residuals: Floats) -> Floats:
    """For each curve, how many of its data are worth an independent one.

    `residuals` (positions, curves) are in units of each curve's noise. Along the well they are
    taken for a first-order autoregression, and a curve also shares what it has in common with each
    of the others.
    """
    residuals = residuals[residuals.any(axis=1)]
    count, curves = residuals.shape
    # Residuals that are far below the noise count for nothing, however alike they are.
    power = (residuals**2).sum(axis=0) + _FAINT * count + 1e-9
    along = ((residuals[1:] * residuals[:-1]).sum(axis=0) / power).clip(0)
    factors = (1 + along) / (1 - along)
    shared = (residuals.T @ residuals) ** 2 / np.outer(power, power) * (1 - np.eye(curves))
    by_chance = (curves - 1) / max(count, 1) * (1 + along**2) / (1 - along**2)
    return factors * (1 + (shared.sum(axis=1) - by_chance).clip(0))


def local_noise(data: Floats, stated: Floats) -> Floats:
    """The stated deviations (positions, curves), raised where a curve is plainly rougher.

    Second differences leave the noise of a smooth curve, and their median passes over its steps.
    """
    from scipy.ndimage import median_filter

    found = stated.copy()
    for curve, values in enumerate(data.T):
        if len(rows := np.flatnonzero(np.isfinite(values))) > _ROUGH_POSITIONS // 2:
            bends = np.pad(np.abs(np.diff(values[rows], 2)), 1, "edge")
            rough = median_filter(bends, _ROUGH_POSITIONS, mode="reflect") / (0.6745 * np.sqrt(6))
            found[rows, curve] = np.maximum(stated[rows, curve], rough / _PLAINLY)
    return found
