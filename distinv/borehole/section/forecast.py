"""The beds past the last position, and the chances of leaving the one that the well is in."""

from dataclasses import replace

import numpy as np

from distinv.borehole.section import lookahead
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.fit.sampling import Draw
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats

AHEAD = 30.0  # metres
TURNS = np.array([4.0, 2.0, 0.0, -2.0, -4.0])  # degrees added to the inclination: positive is up
WITHIN = np.array([10.0, AHEAD])  # metres
Plan = tuple[Floats, Floats]  # measured depths, and the inclinations planned there


def path_ahead(well: Stretch, plan: Plan | None, length: float = AHEAD) -> Stretch:
    """A position every metre, straight on or as planned."""
    md = well.md[-1] + np.arange(np.ceil(length - 1e-6) + 1)
    inclination = np.full(len(md), well.inclination[-1]) if plan is None else np.interp(md, *plan)
    tvd = well.tvd[-1] + np.cumsum(np.cos(np.radians(inclination[1:] + inclination[:-1]) / 2))
    return well.unlogged(md[1:], tvd, inclination[1:])


def with_unknown_faults(
    draws: list[Draw], best: Fit, fitter: Fitter, path: Stretch, chances: Floats
) -> list[Draw]:
    """The draws, with random faults ahead that follow `chances`.

    If no earth explains the newest positions yet, half of the draws also get a fault of any throw
    just before those.
    """
    md, geology, rng = best.well.md, fitter.prior.geology, fitter.rng
    explained = np.flatnonzero(~best.is_troubled)[-1]
    is_felt = chances.sum() > 0.5  # which would explain them
    changed, edges = [], np.r_[md[-1], path.md]
    for draw in draws:
        strata = draw.strata.without_fault(draw.strata.faults > md[-1])
        for step, size in lookahead.drawn_faults(chances, rng):
            strata = strata.with_fault(rng.uniform(*edges[step : step + 2]), size * geology.throw)
        if explained < len(md) - 1 and rng.random() < 0.5 * (1 - is_felt):
            place = md[explained : explained + 2].mean()
            strata = strata.with_fault(place, rng.normal(0, geology.throw))
        changed.append(replace(draw, strata=strata))
    return changed


def exits(earths: list[Profiles], path: Stretch, contrast: float) -> Floats:
    """The share of earths (turns, distances, top or base) in which the well leaves its bed.

    `path` begins at the newest position. The well has left where Rh first differs by `contrast`.
    """
    along, angle = path.md - path.md[0], np.radians(path.inclination)[:, None]
    sinking = np.cos(angle + np.radians(TURNS)) - np.cos(angle)
    offsets = np.cumsum(sinking * np.diff(along, prepend=0)[:, None], axis=0)
    rh = np.array([earth.at(offsets)[0] for earth in earths])  # (earths, positions, turns)
    is_out = np.abs(rh - rh[:, :1]) >= np.log10(contrast)
    first = is_out.argmax(axis=1)
    counts = np.zeros((len(TURNS), len(WITHIN), 2))
    for index, turn in np.argwhere(first > 0):
        row, earth = first[index, turn] - 1, earths[index]
        before = Profiles(*(each[row : row + 1] for each in earth))
        turned = before._replace(boundaries=before.boundaries - offsets[row, turn])
        above, below = turned.distances(contrast)
        counts[turn, along[row + 1] <= WITHIN + 1e-6, int(below[0] < above[0])] += 1
    return counts / len(earths)
