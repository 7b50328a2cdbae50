"""A log, made ready for a section."""

from dataclasses import replace

import numpy as np

from distinv.borehole.log import Log, depth_ranges
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats
from distinv.common.errors import InputError

FINEST_STEP = 1.0  # metres: closer positions tell a section little more
INCLINATIONS = (25.0, 155.0)
_STUCK = 8  # equal values in a row


class NotLateral(InputError):
    """No position is far enough from vertical for a section."""


def stretch_of(log: Log, noise: Floats) -> Stretch:
    """The log as a `Stretch`. `noise` has a deviation for each datum."""
    assert log.values is not None
    if np.ndim(noise) > 1:
        raise InputError("A section estimates each curve's noise, and takes no noise.covariance.")
    if not (noise > 0).all():
        raise InputError("The noise must be greater than zero for every datum.")
    well, table = log.well, log.table(noise).T
    filled = np.where(np.isnan(table), log.tool.noise, table)
    return Stretch(
        well.measured_depth,
        well.vertical_depth,
        well.inclination,
        log.table(log.values).T,
        filled,
        np.full(filled.shape, np.nan) if log.resistive_limits is None else log.resistive_limits.T,
        log.gammas,
    )


def usable(well: Stretch, tool: Tool) -> tuple[Stretch, list[str]]:
    """The well without its steep positions and dead curves, and notes on what was left out."""
    low, high = INCLINATIONS
    is_steep, notes = (well.inclination < low) | (well.inclination > high), []
    if is_steep.all():
        raise NotLateral(
            f"A section needs a well at {low:g} to {high:g} degrees from vertical, and this one is "
            f"at {well.inclination.min():.0f} to {well.inclination.max():.0f}. Invert it for plane "
            "layers instead, with `distinv`."
        )
    if is_steep.any():
        where = depth_ranges(well.md, np.flatnonzero(is_steep))
        notes.append(f"Left out {where}, where the well is within {low:g} degrees of vertical.")
    well = well[np.flatnonzero(~is_steep)]
    dead = _dead(well)
    for name, rows in zip(tool.channel_names, dead.T, strict=True):
        if rows.any():
            where = depth_ranges(well.md, np.flatnonzero(rows))
            notes.append(f"{name} is stuck at one value over {where}, and is left out there.")
    stuck = _stuck(well.gamma)
    if stuck.any():
        where = depth_ranges(well.md, np.flatnonzero(stuck.any(axis=1)))
        notes.append(f"Gamma is stuck at one value over {where}, and is left out there.")
    data, gamma = np.where(dead, np.nan, well.data), np.where(stuck, np.nan, well.gamma)
    return replace(well, data=data, gamma=gamma), notes


def _repeats(curve: Floats) -> list[slice]:
    edges = np.flatnonzero(np.r_[True, curve[1:] != curve[:-1], True])
    return [slice(edges[run], edges[run + 1]) for run in np.flatnonzero(np.diff(edges) >= _STUCK)]


def _stuck(gamma: Floats) -> Booleans:
    """Where a curve repeats one value, although elsewhere its counts scatter."""
    stuck = np.zeros(gamma.shape, bool)
    for curve, flags in zip(gamma.T, stuck.T, strict=True):
        for rows in _repeats(curve):
            flags[rows] = True
        flags &= (np.isfinite(curve) & ~flags).sum() > _STUCK * len(_repeats(curve))
    return stuck


def _dead(well: Stretch) -> Booleans:
    """Where a curve repeats one value while others move by more than their noise."""
    dead = np.zeros(well.data.shape, bool)
    for channel, curve in enumerate(well.data.T):
        for rows in _repeats(curve):
            moved = np.abs(well.data[rows] - well.data[rows][0]) / well.noise[rows]
            dead[rows, channel] = (moved > 3).any(axis=0).mean() > 0.25
    return dead
