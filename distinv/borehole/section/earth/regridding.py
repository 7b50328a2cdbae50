"""Moving an earth to a grid that suits other positions.

Where the new grid reaches beyond the old one, the earth is continued as the prior expects.
"""

from dataclasses import replace

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.earth.covariances import matern
from distinv.borehole.section.earth.grids import Splines, graded, hats
from distinv.borehole.section.earth.prior import StrataPrior
from distinv.borehole.section.earth.strata import Grid, Roughness, Strata
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats

ROUGH, DETAILED = 8, 4  # cells from one level to the next, near the well
_FINEST_CELL = 0.25  # metres, or a 64th of the depth of detection if that is more
_FINE_KNOTS, _COARSE_KNOTS = 8, 2  # in the geology's lateral scale
_CELL_GRADING, _LEVEL_GRADING = 16, 2.5  # the distance from the well over the spacing there


def uniform(prior: StrataPrior, well: Stretch, rng: np.random.Generator) -> Strata:
    """A uniform earth of the prior's mean resistivity.

    Its grid has a random offset, so that no two searches have the same cell boundaries.
    """
    geology, ends = prior.geology, np.array([-ROUGH, 0, ROUGH])
    cell = max(_FINEST_CELL, prior.tool.depth_of_detection / 64)
    fine, coarse = (
        Splines.over(geology.lateral_scale / knots, well.md)
        for knots in (_FINE_KNOTS, _COARSE_KNOTS)
    )
    datum = float(well.tvd.mean() + cell * ROUGH * rng.uniform(-0.5, 0.5))
    rates = prior.jumps.usual_rates
    strata = Strata(
        Grid(datum, cell, ends, ends, fine, coarse, float(well.md.mean()), np.zeros((0, 2), int)),
        Roughness(prior.jumps.variances(rates, np.array([cell])), rates, prior.usual_amplitudes()),
        np.full(2, geology.log10_rh[0]),
        np.full(2, geology.log10_anisotropy[0]),
        np.zeros(fine.count),
        np.zeros((coarse.count, len(ends))),
        np.zeros((coarse.count, len(ends))),
        np.zeros((2 + coarse.count, len(prior.tool.channels))),
        np.ones(1),
        np.full(2 * well.has_gamma, gamma.USUAL),
        np.zeros((fine.count, 2 * well.has_gamma)),
        np.full(int(well.has_gamma), gamma.SIGHT),
    )
    return covering(prior, strata, well)


def covering(prior: StrataPrior, strata: Strata, well: Stretch, detail: int = ROUGH) -> Strata:
    """The strata on a grid that covers just what these positions see. No part gets coarser."""
    strata = _lengthened(prior, _anchored(strata, well.md, 2 * prior.reach), well.md)
    return _in_reach(prior, _deepened(prior, strata, well, detail), well)


def _in_reach(prior: StrataPrior, strata: Strata, well: Stretch) -> Strata:
    """The strata, with only those levels left as unknowns that the tool sees near each knot."""
    grid, depth = strata.grid, strata.column_depth(well)
    away = np.abs(well.md - grid.coarse.knots[:, None])
    is_near = away <= np.maximum(2 * grid.coarse.spacing, away.min(axis=1, keepdims=True))
    top, base = (
        np.where(is_near, depth, np.inf).min(axis=1),
        np.where(is_near, depth, -np.inf).max(axis=1),
    )
    ends = np.searchsorted(grid.depths(grid.levels), [top - prior.reach, base + prior.reach]).T
    in_reach = (ends - [1, 0]).clip(0, len(grid.levels) - 1)
    strata = replace(strata, grid=replace(grid, in_reach=in_reach))
    return strata.with_vector(strata.vector)


def _anchored(strata: Strata, md: Floats, felt: float) -> Strata:
    """The strata, anchored among these positions, without faults over `felt` metres away."""
    grid = strata.grid
    if not md[0] <= grid.anchor <= md[-1]:
        anchor = np.clip([md.mean()], *grid.fine.knots[[1, -2]])
        fold, throw = grid.fine.at(anchor) @ strata.fold, strata.faulted(anchor) @ strata.throws
        grid = replace(grid, datum=float(grid.datum + fold[0] + throw[0]), anchor=float(anchor[0]))
        strata = replace(strata, grid=grid, fold=strata.fold - fold)
    is_inside = (md[0] - felt < strata.faults) & (strata.faults < md[-1] + felt)
    if is_inside.all():
        return strata
    passed = strata.faulted(md[:1])[0, ~is_inside] @ strata.throws[~is_inside]
    grid = replace(grid, datum=float(grid.datum + passed))
    return replace(strata.without_fault(~is_inside), grid=grid)


def _lengthened(prior: StrataPrior, strata: Strata, md: Floats) -> Strata:
    """The strata on knots that cover `md`. New ones get the prior's mean, given the old."""
    old = strata.grid
    fine, coarse = Splines.over(old.fine.spacing, md), Splines.over(old.coarse.spacing, md)
    if (fine, coarse) == (old.fine, old.coarse):
        return strata
    folding = prior.fold_covariance(strata, np.concatenate([old.fine.knots, fine.knots]))
    known, wanted = np.hsplit(folding[: old.fine.count], [old.fine.count])
    scale, knots = prior.geology.lateral_scale, old.coarse.knots
    onward = np.linalg.solve(matern(knots, scale), matern(knots, scale, coarse.knots)).T
    return replace(
        strata,
        grid=replace(old, fine=fine, coarse=coarse),
        fold=np.linalg.solve(known, strata.fold) @ wanted,
        swell=onward @ strata.swell,
        change=onward @ strata.change,
        calibration=np.vstack([strata.calibration[:2], onward @ strata.calibration[2:]]),
        gamma_drift=hats(fine.knots, old.fine.knots) @ strata.gamma_drift,
    )


def _deepened(prior: StrataPrior, strata: Strata, well: Stretch, detail: int) -> Strata:
    """The strata on cells and levels that cover the depths which the tool sees."""
    old = strata.grid
    visited = (strata.column_depth(well) - old.datum) / old.cell
    extent = visited.min(), visited.max(), prior.reach / old.cell
    edges, levels = (
        np.union1d(wanted, nodes[(wanted[0] < nodes) & (nodes < wanted[-1])])
        for nodes, wanted in (
            (old.edges, graded(*extent, finest=1, ratio=_CELL_GRADING)),
            (old.levels, graded(*extent, finest=detail, ratio=_LEVEL_GRADING)),
        )
    )
    if np.array_equal(edges, old.edges) and np.array_equal(levels, old.levels):
        return strata
    grid = replace(old, edges=edges, levels=levels)
    parent = (np.searchsorted(old.edges, edges[:-1], "right") - 1).clip(0, len(old.edges) - 2)
    steps = prior.jumps.variances(strata.roughness.rates, np.diff(grid.centres))
    is_old = np.diff(parent) > 0
    steps[is_old] = strata.roughness.steps[parent[:-1][is_old]]
    between = hats(levels.astype(float), old.levels.astype(float)).T
    # It is the difference from the type log that goes on.
    log10_rh, root_gamma = (
        (values - before.mean)[parent] + now.mean if len(values) else values
        for values, before, now in zip(
            (strata.log10_rh, strata.gamma), prior.expected(old), prior.expected(grid), strict=True
        )
    )
    return replace(
        strata,
        grid=grid,
        gamma=root_gamma,
        roughness=strata.roughness._replace(steps=steps),
        log10_rh=log10_rh,
        log10_anisotropy=strata.log10_anisotropy[parent],
        swell=strata.swell @ between,
        change=strata.change @ between,
    )
