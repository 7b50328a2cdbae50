"""Levenberg-Marquardt descent of a sum of terms."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from distinv.common.arrays import Floats
from distinv.inference.fitting.laplace import Laplace, factored
from distinv.inference.fitting.terms import Term

SETTLED = 5.0  # a gain in log density that is not worth another step


def descend(
    terms: Sequence[Term], start: Laplace, steps: int, strides: Floats, damping: float = 0.0
) -> tuple[Laplace, float]:
    """The best point found in up to `steps` trials, and the damping to go on with.

    `strides` has, for each unknown, the change over which a linearisation is worth trying.
    """
    here = start
    for _ in range(steps):
        change = _step(here, damping / strides**2)
        while np.abs(change / strides).max() > 1:
            damping = max(6 * damping, 10)
            change = _step(here, damping / strides**2)
        hope = float(change @ (here.descent + damping * change / strides**2)) / 2
        if hope < SETTLED:
            damping /= 10
            break
        trial = Laplace.at(terms, here.point + change)
        gain = here.loss - trial.loss
        if gain > 0:
            here = trial
        if not gain > 0.25 * hope:
            damping = max(6 * damping, 10 + hope)
        elif gain > 0.6 * hope:
            damping /= 6
        if 0 < gain < SETTLED:
            break
    return here, damping if damping > 1 else 0.0


def _step(here: Laplace, ridge: Floats) -> Floats:
    if not ridge.any():
        return here.step
    precision = here.precision.copy()
    precision[np.diag_indices_from(precision)] += ridge
    return lapack.dpotrs(factored(precision), here.descent, lower=1)[0]
