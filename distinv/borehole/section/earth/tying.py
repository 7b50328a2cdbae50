"""Strata that begin as the type log, laid along the well as one correlation has it."""

from dataclasses import replace

import numpy as np

from distinv.borehole.section.earth.prior import STRENGTH, StrataPrior
from distinv.borehole.section.earth.regridding import covering, uniform
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats

_LOOSENESS = 0.3  # metres by which the fold may depart from the correlation
_SMALLEST_THROW = 1.0  # metres: a correlation cannot tell a smaller one from a fold


def tied(
    prior: StrataPrior, well: Stretch, shift: Floats, throw: Floats, rng: np.random.Generator
) -> Strata:
    """The starting strata for a search. `shift` and `throw` are from one of the `Paths`."""
    strata = uniform(prior, well, rng)
    gaps = 1 + np.flatnonzero(np.abs(throw[1:]) >= _SMALLEST_THROW)
    strata = replace(strata, faults=(well.md[gaps] + well.md[gaps - 1]) / 2, throws=throw[gaps])
    strata = replace(strata, effects=np.tile([STRENGTH[0], 0], (len(strata.faults), 1)))
    grid, folded = strata.grid, shift - strata.faulted(well.md) @ strata.throws
    level, splines = np.interp(grid.anchor, well.md, folded), grid.fine.at(well.md)
    precision = np.linalg.inv(prior.fold_covariance(strata, grid.fine.knots)) * _LOOSENESS**2
    fold = np.linalg.solve(splines.T @ splines + precision, splines.T @ (folded - level))
    strata = covering(prior, replace(strata, fold=fold), well)
    grid = replace(strata.grid, tie=float(strata.grid.datum - level))
    log10_rh, root_gamma = (each.mean for each in prior.expected(grid))
    rates = strata.roughness.rates / 10
    steps = prior.jumps.variances(rates, np.diff(grid.centres))
    return replace(
        strata,
        grid=grid,
        roughness=strata.roughness._replace(steps=steps, rates=rates),
        log10_rh=log10_rh,
        gamma=root_gamma[: len(strata.gamma)],
    )
