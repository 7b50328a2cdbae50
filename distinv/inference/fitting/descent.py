"""Levenberg-Marquardt descent of a sum of terms."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.linalg import lapack

from distinv.common.arrays import Floats
from distinv.inference.fitting.damping import Damping
from distinv.inference.fitting.laplace import Laplace, factored
from distinv.inference.fitting.terms import Term

SETTLED = 5.0  # a gain in log density that is not worth another step


def descend(
    terms: Sequence[Term], start: Laplace, steps: int, strides: Floats, damping: float = 0.0
) -> tuple[Laplace, float]:
    """The best point found in up to `steps` trials, and the damping to go on with.

    `strides` has, for each unknown, the change over which a linearisation is worth trying.
    """
    here, rule = start, Damping(strides, SETTLED, damping)
    for _ in range(steps):
        if (change := rule.proposal(here.descent, partial(_step, here))) is None:
            break
        trial = Laplace.at(terms, here.point + change)
        if (gain := here.loss - trial.loss) > 0:
            here = trial
        if not rule.goes_on(gain):
            break
    return here, rule.kept


def _step(here: Laplace, ridge: Floats) -> Floats:
    if not ridge.any():
        return here.step
    precision = here.precision.copy()
    precision[np.diag_indices_from(precision)] += ridge
    return lapack.dpotrs(factored(precision), here.descent, lower=1)[0]
