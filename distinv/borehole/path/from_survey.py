"""A well's path from its survey, by the method of minimum curvature."""

from dataclasses import replace

import numpy as np

from distinv.borehole.path.depths import (
    ROUNDING_METRES,
    check_agreement,
    downwards,
    positions_within,
    running_total,
)
from distinv.borehole.path.survey import TOP_HOLE_METRES, Stations, read_stations
from distinv.borehole.path.trajectory import Trajectory
from distinv.common.arrays import Floats, Integers
from distinv.common.errors import warn_of_input
from distinv.files import Table

_USUAL_SURVEY_LAG_METRES = 100.0
_GAP_STATIONS = 5


def from_survey(
    survey: Table,
    measured_depth: Floats,
    depth_unit: str | None = None,
    logged_vertical_depth: Floats | None = None,
) -> Trajectory:
    """Positions on the minimum-curvature arcs between a survey's stations.

    The survey's first TVD ties the depths in, or else a log's at the positions. Without either,
    the hole above the first station is taken as vertical. Past the last it runs straight.
    `depth_unit` overrides the survey's; `measured_depth` is in metres.
    """
    stations = _extended(read_stations(survey, depth_unit), measured_depth, survey)
    measured_depth = positions_within(
        measured_depth,
        stations.measured_depth,
        f"the survey {survey.path}",
    )
    lengths = np.diff(stations.measured_depth)
    descents, advances = _displacement(stations, np.arange(len(lengths)), lengths)
    station_descent = running_total(descents)

    arc = np.searchsorted(stations.measured_depth[1:-1], measured_depth, side="right")
    along_arc = measured_depth - stations.measured_depth[arc]
    descent, advance = _displacement(stations, arc, along_arc)
    descent += station_descent[arc]
    logged = np.nan if logged_vertical_depth is None else logged_vertical_depth
    tie_in: Floats | float
    if stations.are_positions:
        known = np.isfinite(offsets := stations.vertical_depth - station_descent)
        tie_in = np.interp(measured_depth, stations.measured_depth[known], offsets[known])
    else:
        tie_in = _tie_in(survey, stations, station_descent, logged - descent, measured_depth.min())
    distance = running_total(advances)[arc] + advance
    north, east, down = _direction(stations, arc, along_arc).T
    return Trajectory(
        measured_depth=measured_depth,
        vertical_depth=tie_in + descent,
        horizontal_distance=distance - distance[0],
        inclination=np.degrees(np.arctan2(np.hypot(north, east), down)),
    )


def _extended(stations: Stations, positions: Floats, survey: Table) -> Stations:
    """The stations, with one more straight ahead if the positions go past the last."""
    last, bottom = stations.measured_depth[-1], np.max(positions, initial=0)
    # Twice as deep is no lag of the survey, but feet read as metres.
    if not last + ROUNDING_METRES < bottom < 2 * last + _USUAL_SURVEY_LAG_METRES:
        return stations
    doubt = (
        f" It does so for over {_USUAL_SURVEY_LAG_METRES:g} m: check that the survey is complete, "
        "and the depth units of both."
    )
    # The text holds no depth, so that it is shown once while a log grows.
    warn_of_input(
        f"The log runs past the last station of {survey.path}, so the well is taken to continue "
        f"straight.{doubt if bottom > last + _USUAL_SURVEY_LAG_METRES else ''}"
    )
    return replace(
        stations,
        measured_depth=np.append(stations.measured_depth, bottom),
        direction=np.vstack([stations.direction, stations.direction[-1]]),
        vertical_depth=np.append(stations.vertical_depth, np.nan),
    )


def _direction(stations: Stations, arc: Integers, along_arc: Floats) -> Floats:
    """Unit tangents at distances along arcs, by spherical interpolation."""
    fraction = along_arc / np.diff(stations.measured_depth)[arc]
    # Written with sinc, the weights hold on straight stretches too.
    turn = stations.doglegs[arc] / np.pi
    upper = (1 - fraction) * np.sinc((1 - fraction) * turn) / np.sinc(turn)
    lower = fraction * np.sinc(fraction * turn) / np.sinc(turn)
    return upper[:, None] * stations.direction[arc] + lower[:, None] * stations.direction[arc + 1]


def _displacement(stations: Stations, arc: Integers, along_arc: Floats) -> tuple[Floats, Floats]:
    """The descent and the length of the track on a map, from the start of each arc."""
    # A chord is parallel to the tangent at the middle of its arc.
    turned = stations.doglegs[arc] * along_arc / np.diff(stations.measured_depth)[arc]
    chord = along_arc * np.sinc(turned / (2 * np.pi))
    descent = chord * _direction(stations, arc, along_arc / 2)[:, 2]
    # The track is part of an ellipse, whose length has no closed form.
    advance = np.zeros(len(arc))
    for node, weight in zip(*np.polynomial.legendre.leggauss(8), strict=True):
        north, east, _ = _direction(stations, arc, along_arc * (node + 1) / 2).T
        advance += along_arc * weight / 2 * np.hypot(north, east)
    return descent, advance


def _tie_in(
    survey: Table, stations: Stations, descent: Floats, by_log: Floats, top: float
) -> float:
    """The first station's vertical depth. `by_log` is what each of a log's TVDs makes it."""
    depth, known = stations.measured_depth, np.isfinite(stations.vertical_depth)
    # Nothing says how the hole bends in a long gap between stations, so a TVD below it is better.
    lengths = np.diff(depth)
    is_gap = (lengths > max(TOP_HOLE_METRES, _GAP_STATIONS * float(np.median(lengths)))) & (
        depth[1:] <= top
    )
    if (below := known & (depth >= depth[1:][is_gap].max(initial=-np.inf))).any():
        known = below
    if known.any():
        source = f"The TVD column of {survey.path}"
        vertical = downwards(stations.vertical_depth[known], descent[known], source)
        check_agreement(
            vertical - descent[known], depth[known], source, "Only its first value is used"
        )
        return float(vertical[0] - descent[known][0])
    is_tilted = depth[0] * (1 - stations.direction[0, 2]) > 1
    if depth[0] > TOP_HOLE_METRES or is_tilted:
        if (by_log > 0).any():
            return float(np.median(by_log[by_log > 0]))
        warn_of_input(
            f"{survey.path} starts at {depth[0]:g} m measured depth and has no TVD column, so the "
            "hole above is taken as vertical. Unless it is, every vertical depth is too great by "
            "the same amount: add the first station's TVD, in a column of that name."
        )
    return float(depth[0])
