"""A Student-t likelihood (Lange, Little and Taylor 1989) with a scale for each curve.

Its heavy tails leave a spike no pull, and the scales grow to whatever noise a curve really has.
"""

from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats

FREEDOM = 6.0
_RELUCTANCE = 2.0  # imagined perfect data in each curve, so that a few real ones do not decide


class Robust(NamedTuple):
    loss: float  # minus the log likelihood, up to a constant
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
    loss = (FREEDOM + 1) * np.log1p(squares / variance).sum() + (counts + _RELUCTANCE) @ np.log(
        variance
    )
    return Robust(float(loss) / 2, np.sqrt(variance), (1 + 1 / FREEDOM) / (variance + squares))
