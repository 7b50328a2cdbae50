"""Strata are first fitted to a few positions, and then grown along the well in steps.

Each step starts close to an earth that fits, so it seldom ends in a wrong minimum.
"""

from dataclasses import replace

import numpy as np

from distinv.borehole.section.earth.regridding import uniform
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.faulting import is_too_early, with_fault_if_needed
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.common.arrays import Integers

RECENT = 8  # positions behind the new ones that are all fitted with them
_OLDER = 30  # the most that are taken from further back
_STEP_METRES = 16.0
_TRIALS, _STARTS = 60, 3  # random earths that are simulated, and that are fitted


def seeded(fitter: Fitter, centre: int) -> Fit:
    """A fit to the positions around `centre`, from the best of many random earths of five beds."""
    well, prior, rng = fitter.well, fitter.prior, fitter.rng
    away = np.abs(_progress(fitter) - _progress(fitter)[centre])
    seed = well[away <= max(0.5, np.sort(away)[:5][-1])]
    start, drawn = uniform(prior, seed, rng), []
    probe = fitter.logs(start, seed[:: max(1, len(seed) // 3)])
    for _ in range(_TRIALS):
        up, down = rng.exponential(prior.tool.depth_of_detection / 3.5, (2, 2)).cumsum(axis=1)
        bed = np.searchsorted(seed.tvd.mean() + np.r_[-up[::-1], down], start.grid.centres)
        drawn.append(replace(start, log10_rh=rng.normal(*prior.geology.log10_rh, 5)[bed]))
    drawn.sort(key=lambda strata: probe.rough_misfit(strata).sum())
    fits = [fitter.descended(fitter.at(strata, seed), 12) for strata in drawn[:_STARTS]]
    return fitter.refitted(max(fits, key=lambda fit: fit.log_evidence), 5, rounds=2)


def grown(fitter: Fitter, strata: Strata, low: int, high: int, is_learning: bool) -> Fit:
    """Extend strata that fit the positions from `low` to before `high` to the whole well.

    The fit that is returned is that of the last step, and holds only some of the positions.
    `is_learning` has the correlation of the residuals estimated on the way.
    """
    progress, total = _progress(fitter), len(fitter.well)
    residuals = np.zeros(fitter.well.data.shape)
    count = 0  # positions that have been added since a fault was last considered
    while True:
        if not (has_waited := count > 0):
            is_backward = high == total or (high - low < RECENT and total - high < low)
            side, before = -1 if low and is_backward else 1, strata
        if side > 0:
            end = max(high + 1, int(np.searchsorted(progress, progress[high - 1] + 1, "right")))
            count, high = count + min(end, total) - high, min(end, total)
        else:
            start = min(low - 1, int(np.searchsorted(progress, progress[low] - 1)))
            count, low = count + low - start, start
        rows = np.sort(focused(np.arange(low, high)[::side], count + RECENT))
        fit = fitter.descended(fitter.at(strata, fitter.well[rows]), 4)
        has_more = high < total if side > 0 else low > 0
        if has_more and is_too_early(fitter, fit, count, side, has_waited):
            strata = fitter.roughened(fit)
            continue
        fit, count = with_fault_if_needed(fitter, before, fit, count, side, has_waited), 0
        if high - low == total:
            return fit
        strata, residuals[rows] = fitter.roughened(fit), fit.logs.scaled_residuals
        fitter = fitter.heeding(residuals) if is_learning else fitter


def focused(rows: Integers, recent: int) -> Integers:
    """The `recent` rows and a sample of the older ones, which is enough to hold the strata."""
    older = rows[:-recent]
    return np.concatenate([older[:: max(2, -(-len(older) // _OLDER))], rows[-recent:]])


def _progress(fitter: Fitter) -> np.ndarray:
    """The distance along the well, counted in steps of growth.

    No step may go further down or up than the tool could see from where it began.
    """
    well, sight = fitter.well, fitter.prior.tool.depth_of_detection
    steps = np.maximum(np.diff(well.md) / _STEP_METRES, np.abs(np.diff(well.tvd)) / sight)
    return np.concatenate([[0], np.cumsum(steps)])
