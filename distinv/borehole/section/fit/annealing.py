"""Strata that are roughly right along a stretch of the well, brought to fit it."""

from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.stretch import Stretch

_ROUNDS, _STEPS = 5, 4


def annealed(fitter: Fitter, strata: Strata, well: Stretch) -> Fit:
    """A poor fit has large and lasting residuals, so its logs count for little beside the prior.
    They count for more as it improves, which keeps the first steps from tearing the strata."""
    fit = fitter.at(strata, well)
    for _ in range(_ROUNDS):
        fitter = fitter.heeding(fit.logs.scaled_residuals)
        fit = fitter.refitted(fitter.descended(fitter.at(fit.strata, well), _STEPS), 2)
    return fit
