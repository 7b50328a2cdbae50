"""The angles of a path that a file gives only as positions: MD with X, Y and Z, or with TVD."""

import re
from dataclasses import replace

import numpy as np

from distinv.borehole.mnemonics import Meaning, column_for, squeezed
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, warn_of_input
from distinv.files import Table
from distinv.files.units import UNITS_IN_NAMES

_EAST = "(?:utm|grid|map|local|d)?(?:x|e|east(?:ing)?)(?:offset|coord)?|(?:disp)?ew"
_NORTH = "(?:utm|grid|map|local|d)?(?:y|n|north(?:ing)?)(?:offset|coord)?|(?:disp)?ns"
_HEIGHT = "z(?:coord)?|elev(?:ation)?"
_LEAST_CHORD_METRES = 5.0  # over less, the rounding of the positions would bend the path
_CHORD_TOLERANCE = 0.03


def height_column(table: Table) -> str | None:
    return column_for(table, Meaning.VERTICAL_DEPTH, Meaning.SUBSEA_DEPTH) or _column(
        table, _HEIGHT
    )


def _column(table: Table, pattern: str) -> str | None:
    known = re.compile(f"(?:{pattern})(?:{UNITS_IN_NAMES})?")
    return next((name for name in table.columns if known.fullmatch(squeezed(name))), None)


def with_angles(survey: Table, depth_name: str, height_name: str) -> Table:
    """The survey as MD, INC, AZI and TVD, in metres and degrees. Its depths must have a unit."""
    east, north = _column(survey, _EAST), _column(survey, _NORTH)
    depth = survey.metres(depth_name)
    height = survey.metres(height_name, survey.unit(height_name) or survey.unit(depth_name))
    place = np.array(
        [survey.column(n) for n in (north, east)] if east and north else [0 * depth] * 2
    )
    rows = np.flatnonzero(np.isfinite(depth + height + place.sum(axis=0)))
    rows = rows[np.unique(depth[rows], return_index=True)[1]]
    if len(rows) < 2:
        raise InputError(f"{survey.path} needs at least two rows with a depth and a position.")
    from_end = np.floor((depth[rows[-1]] - depth[rows]) / _LEAST_CHORD_METRES)
    rows = np.append(rows[:1], rows[1:][np.append(np.diff(from_end[1:]) < 0, True)])
    depth, place = depth[rows], place[:, rows]
    vertical = _vertical_depth(survey, height_name, depth, height[rows])

    # The map's unit is whichever makes the chords as long as the hole.
    lengths, advances = np.diff(depth), np.hypot(*np.diff(place))
    needed = np.sqrt(np.maximum(lengths**2 - np.diff(vertical) ** 2, 0))
    place = (
        place * needed.sum() / advances.sum()
        if advances.any()
        else np.array([np.cumsum([0, *needed]), 0 * depth])
    )
    path = np.vstack([place, vertical])
    misfit = np.abs(np.linalg.norm(np.diff(path), axis=0) - lengths)
    if (is_wrong := misfit > _CHORD_TOLERANCE * lengths + 0.1).any():
        raise InputError(
            f"{survey.path} has no inclination, and its positions are not as far apart as its "
            f"depths after {depth[is_wrong.argmax()]:g} m measured depth. Check the units of both."
        )
    to_north, to_east, down = np.gradient(path, depth, axis=1, edge_order=2 if len(rows) > 2 else 1)
    columns = {
        "MD": depth,
        "INC": np.degrees(np.arctan2(np.hypot(to_north, to_east), down)),
        "AZI": np.degrees(np.arctan2(to_east, to_north)),
        "TVD": vertical,
    }
    units = dict(zip(columns, ("m", "deg", "deg", "m"), strict=True))
    return replace(
        survey, columns=columns, units=units, faults={}, aliases={}, labels={}, index=None
    )


def _vertical_depth(survey: Table, name: str, depth: Floats, height: Floats) -> Floats:
    """A height is an elevation if it falls as the well goes on."""
    if name == column_for(survey, Meaning.VERTICAL_DEPTH) and (height >= 0).all():
        return height
    vertical = -height if height[-1] < height[0] else height
    if depth[0] < _LEAST_CHORD_METRES:
        return vertical - vertical[0] + depth[0]
    warn_of_input(
        f"{survey.path} has no TVD column, and is tied in by {name}. Vertical depths are therefore "
        "below the datum of that column."
    )
    return vertical
