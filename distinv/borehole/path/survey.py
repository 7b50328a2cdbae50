"""Finding the stations of a directional survey in a table."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.mnemonics import Meaning, column_for, meaning_of, station_depth_column
from distinv.borehole.path.assumed_units import Depths, inclination_in_degrees, settled_alone
from distinv.borehole.path.positions import height_column, with_angles
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, warn_of_input
from distinv.files.table import Table

# Above this measured depth, a hole may be taken as vertical.
TOP_HOLE_METRES = 150.0
# Two shots at one depth differ by less than this, unless they are of different holes.
_REPEATABILITY_DEGREES = 2.0
# Collars that log while drilling pass about 15 degrees in 30 m.
_IMPOSSIBLE_DEGREES_PER_METRE = 20 / 30


@dataclass(frozen=True, eq=False)
class Stations:
    """Two or more stations at strictly ascending measured depths, in metres."""

    measured_depth: Floats
    direction: Floats  # Unit vectors (north, east, down), one row per station.
    vertical_depth: Floats  # As the file gives it, and NaN where it does not.
    are_positions: bool = False  # The directions were derived, so the vertical depths come first.

    @property
    def doglegs(self) -> Floats:
        """The angle through which the hole turns after each station but the last, in radians."""
        return _angle_between(self.direction[:-1], self.direction[1:])


def survey_depths(survey: Table, unit: str | None = None) -> Depths:
    name = _required(survey, station_depth_column(survey), "measured depth", "MD")
    return Depths(survey, name, "well.depth_unit", unit)


def read_stations(survey: Table, depth_unit: str | None = None) -> Stations:
    """The survey's stations, sorted, without null rows, and with repeated shots averaged."""
    depths = survey_depths(survey, depth_unit)
    survey = settled_alone(depths)
    height = None if column_for(survey, Meaning.INCLINATION) else height_column(survey)
    if height:
        return replace(read_stations(with_angles(survey, depths.name, height)), are_positions=True)
    depth = survey.metres(depths.name)
    _check_depth_column(survey, depths.name)
    tvd = column_for(survey, Meaning.VERTICAL_DEPTH)
    vertical_depth = survey.metres(tvd) if tvd else np.full(len(depth), np.nan)
    name = _required(survey, column_for(survey, Meaning.INCLINATION), "inclination", "INC")
    inclination = inclination_in_degrees(survey, name, depth, vertical_depth)
    if not tvd and not (depth <= TOP_HOLE_METRES).any():
        vertical_depth = _stand_in_for_tvd(survey, depth, inclination, survey.unit(depths.name))
    azimuth = _azimuth(survey, in_radians=bool(np.any(inclination > survey.degrees(name))))

    usable = np.flatnonzero(np.isfinite(depth) & np.isfinite(inclination))
    if len(usable) < (stated := np.count_nonzero(np.isfinite(depth) | np.isfinite(inclination))):
        warn_of_input(
            f"{survey.path}: skipped {stated - len(usable)} station(s) that lack a measured depth "
            "or an inclination."
        )
    rows = usable[np.argsort(depth[usable], kind="stable")]
    if len(np.unique(depth[rows])) < 2:
        raise InputError(
            f"{survey.path} needs at least two stations with a measured depth and an inclination."
        )
    _check_range(survey, "inclination", inclination[rows], depth[rows], 0, 180)
    _check_range(survey, "azimuth", azimuth[rows], depth[rows], -360, 360)
    direction = _unit_vectors(depth[rows], inclination[rows], azimuth[rows])
    stations = _merge_repeats(survey, depth[rows], direction, vertical_depth[rows])
    if (reverses := stations.doglegs > np.radians(179)).any():
        raise InputError(
            f"{survey.path}: the hole reverses after {stations.measured_depth[reverses.argmax()]:g}"
            " m measured depth. Correct the angles of that station or the next."
        )
    _check_doglegs(survey, stations)
    return stations


def _check_depth_column(survey: Table, name: str) -> None:
    unknown = (n for n in survey.columns if not meaning_of(survey, n))
    other = next((n for n in unknown if re.search(r"(?i)dep(t|\b)|\bmd\b", n)), None)
    if other and meaning_of(survey, name) is Meaning.HOLE_DEPTH:
        warn_of_input(
            f"{survey.path}: the stations are placed at {name}, though they are shot behind the "
            f"bit. If their depth is {other}, name that column MD."
        )


def _check_doglegs(survey: Table, stations: Stations) -> None:
    depth, turns = stations.measured_depth, np.degrees(stations.doglegs)
    possible = np.maximum(_IMPOSSIBLE_DEGREES_PER_METRE * np.diff(depth), _REPEATABILITY_DEGREES)
    if len(arcs := np.flatnonzero(turns > possible)):
        places = (
            f"{turns[n]:.1f} degrees from {depth[n]:g} to {depth[n + 1]:g} m" for n in arcs[:3]
        )
        warn_of_input(
            f"{survey.path} has {len(arcs)} dogleg(s) that no logging tool could pass: "
            f"{', '.join(places)}. Check those stations, and that all are of one hole."
        )


def _required(survey: Table, found: str | None, meaning: str, usual_name: str) -> str:
    if found is None:
        raise InputError(
            f"{survey.path} has no {meaning} column among {', '.join(survey.columns)}. "
            f"Name it {usual_name}."
        )
    return found


def _stand_in_for_tvd(survey: Table, depth: Floats, inclination: Floats, unit: str) -> Floats:
    """A subsea depth, or else a column of any name that descends as the well does."""
    rows = np.flatnonzero(np.isfinite(depth + inclination))
    rows = rows[np.argsort(depth[rows])]
    slope = np.cos(np.radians(inclination[rows]))
    descent = np.cumsum([0, *(np.diff(depth[rows]) * (slope[1:] + slope[:-1]) / 2)])

    def descends_alike(name: str) -> bool:
        with suppress(InputError):
            values = np.abs(survey.metres(name, survey.unit(name) or unit)[rows])
            is_possible = len(rows) > 2 and (values <= depth[rows]).all()
            return bool(is_possible and np.ptp(values - descent) < 0.005 * np.ptp(descent))
        return False

    unknown = (name for name in survey.columns if not meaning_of(survey, name))
    subsea = column_for(survey, Meaning.SUBSEA_DEPTH)
    if (name := subsea or next(filter(descends_alike, unknown), None)) is None:
        return np.full(len(depth), np.nan)
    warn_of_input(
        f"{survey.path} has no TVD column, and is tied in by {name}. Vertical depths are therefore "
        f"below {'sea level' if subsea else 'the datum of that column'}."
    )
    return survey.metres(name, survey.unit(name) or unit)


def _azimuth(survey: Table, in_radians: bool) -> Floats:
    """`in_radians` applies if the column states no unit."""
    if name := column_for(survey, Meaning.AZIMUTH):
        azimuth = survey.degrees(name)
        return np.degrees(azimuth) if in_radians and not survey.unit(name) else azimuth
    unknown = [name for name in survey.columns if not meaning_of(survey, name)]
    if set(unknown) - {survey.index, *survey.faults}:
        warn_of_input(
            f"{survey.path} has no azimuth column among {', '.join(survey.columns)}, so the well "
            "is taken to keep one heading. If there is one, name it AZI."
        )
    return np.zeros(len(survey))


def _check_range(
    survey: Table, meaning: str, angles: Floats, depth: Floats, lowest: float, highest: float
) -> None:
    outside = (angles < lowest) | (angles > highest)
    if outside.any():
        row = outside.argmax()
        raise InputError(
            f"{survey.path}: the {meaning} at {depth[row]:g} m measured depth is {angles[row]:g} "
            f"degrees, outside {lowest} to {highest}. Correct it, and check the column's unit."
        )


def _unit_vectors(depth: Floats, inclination: Floats, azimuth: Floats) -> Floats:
    # Surveys leave the azimuth out where the hole is near vertical.
    known = np.isfinite(azimuth)
    bearing = np.zeros(len(depth))
    if known.any():
        between = np.interp(depth, depth[known], np.unwrap(np.radians(azimuth[known])))
        bearing = np.where(known, np.radians(azimuth), between)
    tilt = np.radians(inclination)
    return np.column_stack(
        [np.sin(tilt) * np.cos(bearing), np.sin(tilt) * np.sin(bearing), np.cos(tilt)]
    )


def _merge_repeats(
    survey: Table, depth: Floats, direction: Floats, vertical_depth: Floats
) -> Stations:
    unique_depth, first, station = np.unique(depth, return_index=True, return_inverse=True)
    spread = np.degrees(_angle_between(direction, direction[first][station]))
    if spread.max() > _REPEATABILITY_DEGREES:
        raise InputError(
            f"{survey.path} repeats the station at {depth[spread.argmax()]:g} m measured depth "
            f"with directions {spread.max():.1f} degrees apart. Keep the row that is right."
        )
    total = np.add.reduceat(direction, first)
    mean_direction = total / np.linalg.norm(total, axis=1, keepdims=True)
    return Stations(unique_depth, mean_direction, np.fmax.reduceat(vertical_depth, first))


def _angle_between(first: Floats, second: Floats) -> Floats:
    # Unlike the arccosine of a dot product, this keeps its digits at small angles.
    return 2 * np.arctan2(
        np.linalg.norm(first - second, axis=1), np.linalg.norm(first + second, axis=1)
    )
