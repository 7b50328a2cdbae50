"""Fitting strata that are only roughly right, without wrecking them in the first steps."""

from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.stretch import Stretch

_ROUNDS, _STEPS = 5, 4


def annealed(fitter: Fitter, strata: Strata, well: Stretch) -> Fit:
    """A fit in which the logs count for more in each round.

    A poor fit has large, correlated residuals, so its logs get little weight beside the prior. The
    weight rises as the fit improves.
    """
    fit = fitter.at(strata, well)
    for _ in range(_ROUNDS):
        fitter = fitter.heeding(fit.logs.scaled_residuals)
        fit = fitter.refitted(fitter.descended(fitter.at(fit.strata, well), _STEPS), 2)
    return fit
