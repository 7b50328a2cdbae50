"""The path of a well through its logging positions, in metres and degrees from vertical."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.path.survey import TOP_HOLE_METRES, Stations, read_stations
from distinv.common import settings
from distinv.common.arrays import Floats, Integers
from distinv.common.errors import InputError, InputWarning
from distinv.files import Table

MAX_POSITIONS = 1_000_000
_LONGEST_STRAIGHT_METRES = 10.0 * MAX_POSITIONS
_ROUNDING_METRES = 1e-6
_USUAL_SURVEY_LAG_METRES = 100.0
_GAP_STATIONS = 5
# Longer than the bursts of spikes in a log, and shorter than the bends of a well.
_DESPIKING_METRES = 20.0
_SHARPEST_BEND_DEGREES_PER_METRE = 0.3


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One entry per logging position. Vertical depth increases downwards.

    `horizontal_distance` is measured along the well's track on a map, from the first position.
    """

    measured_depth: Floats
    vertical_depth: Floats
    horizontal_distance: Floats
    inclination: Floats

    def __len__(self) -> int:
        return len(self.measured_depth)


def straight_well(
    inclination: float,
    first_measured_depth: float,
    first_vertical_depth: float,
    step: float,
    positions: int,
) -> Trajectory:
    """Evenly spaced positions along a straight hole."""
    if not 0 <= settings.finite("The well's inclination", inclination) <= 180:
        raise InputError(
            f"The well's inclination must be 0 to 180 degrees from vertical, not {inclination}."
        )
    settings.finite("The well's first measured depth", first_measured_depth)
    settings.finite("The well's first vertical depth", first_vertical_depth)
    settings.positive("The well's step", step)
    settings.count("The well's number of positions", positions, at_most=MAX_POSITIONS)
    require_length(step, positions, _LONGEST_STRAIGHT_METRES)
    along_hole = step * np.arange(positions, dtype=float)
    angle = np.radians(inclination)
    return Trajectory(
        measured_depth=first_measured_depth + along_hole,
        vertical_depth=first_vertical_depth + along_hole * np.cos(angle),
        horizontal_distance=along_hole * np.sin(angle),
        inclination=np.full(len(along_hole), float(inclination)),
    )


def require_length(step: float, positions: int, longest: float) -> None:
    if step * (positions - 1) > longest:
        raise InputError(
            f"{positions} positions {step:g} m apart make a well of over {longest / 1000:g} km. "
            "Lower well.step or well.positions."
        )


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
    measured_depth = _positions_within(
        measured_depth,
        stations.measured_depth,
        f"the survey {survey.path}",
    )
    lengths = np.diff(stations.measured_depth)
    descents, advances = _displacement(stations, np.arange(len(lengths)), lengths)
    station_descent = _running_total(descents)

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
    distance = _running_total(advances)[arc] + advance
    north, east, down = _direction(stations, arc, along_arc).T
    return Trajectory(
        measured_depth=measured_depth,
        vertical_depth=tie_in + descent,
        horizontal_distance=distance - distance[0],
        inclination=np.degrees(np.arctan2(np.hypot(north, east), down)),
    )


def _extended(stations: Stations, positions: Floats, survey: Table) -> Stations:
    """With one more station, straight ahead, if the positions need it."""
    last, bottom = stations.measured_depth[-1], np.max(positions, initial=0)
    # Twice as deep is no lag of the survey, but feet read as metres.
    if not last + _ROUNDING_METRES < bottom < 2 * last + _USUAL_SURVEY_LAG_METRES:
        return stations
    doubt = (
        f" It does so for over {_USUAL_SURVEY_LAG_METRES:g} m: check that the survey is complete, "
        "and the depth units of both."
    )
    # The text holds no depth, so that it is shown once while a log grows.
    warnings.warn(
        f"The log runs past the last station of {survey.path}, so the well is taken to continue "
        f"straight.{doubt if bottom > last + _USUAL_SURVEY_LAG_METRES else ''}",
        InputWarning,
        stacklevel=3,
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
        vertical = _downwards(stations.vertical_depth[known], descent[known], source)
        _check_agreement(
            vertical - descent[known], depth[known], source, "Only its first value is used"
        )
        return float(vertical[0] - descent[known][0])
    is_tilted = depth[0] * (1 - stations.direction[0, 2]) > 1
    if depth[0] > TOP_HOLE_METRES or is_tilted:
        if (by_log > 0).any():
            return float(np.median(by_log[by_log > 0]))
        warnings.warn(
            f"{survey.path} starts at {depth[0]:g} m measured depth and has no TVD column, so the "
            "hole above is taken as vertical. Unless it is, every vertical depth is too great by "
            "the same amount: add the first station's TVD, in a column of that name.",
            InputWarning,
            stacklevel=3,
        )
    return float(depth[0])


def _downwards(vertical_depth: Floats, descent: Floats, source: str) -> Floats:
    """The vertical depths, negated if the angles show that they are elevations."""
    as_given, negated = (np.std(sign * vertical_depth - descent) for sign in (1, -1))
    if as_given < 0.1 or negated > 0.2 * as_given:
        return vertical_depth
    warnings.warn(
        f"{source} decreases as the well descends, so it is read as an elevation, with the other "
        "sign. If it is a depth, check that the inclinations are from vertical.",
        InputWarning,
        stacklevel=4,
    )
    return -vertical_depth


def _check_agreement(offsets: Floats, measured_depth: Floats, source: str, outcome: str) -> None:
    if np.ptp(offsets) > 1 + 0.01 * np.ptp(measured_depth):
        first = measured_depth[np.argmax(np.abs(offsets - offsets[0]) > 0.5)]
        warnings.warn(
            f"{source} disagrees with what the inclinations give, first at {first:g} m measured "
            f"depth. {outcome}; check the units of "
            "both depths and of the angles, and that those are from vertical.",
            InputWarning,
            stacklevel=4,
        )


def from_log(
    log_depth: Floats, inclination: Floats, vertical_depth: Floats | None, measured_depth: Floats
) -> Trajectory:
    """Positions from a log's own curves, which may have gaps (NaN) and spikes.

    The inclination is integrated where TVD is missing. With no TVD at all, the first row's TVD
    is taken to be its measured depth.
    """
    if not len(log_depth) or not np.isfinite(log_depth).all() or (np.diff(log_depth) < 0).any():
        raise InputError("The log's depths must be finite and ascending. Sort its rows by depth.")
    measured_depth = _positions_within(measured_depth, log_depth, "the log")
    possible = (inclination >= 0) & (inclination <= 180)
    if not possible.any():
        raise InputError(
            "The log's inclination curve has no values from 0 to 180 degrees. "
            "Choose another curve, or give a survey."
        )
    spacing = _spacing(log_depth[possible])
    tolerance = 0.5 + _SHARPEST_BEND_DEGREES_PER_METRE * spacing
    despiked = _despiked(inclination[possible], spacing, tolerance).clip(0, 180)

    # With the positions among the nodes, a coarse log is integrated up to them, not interpolated.
    nodes = np.union1d(log_depth, measured_depth)
    angle = np.interp(nodes, log_depth[possible], despiked)
    middle, turn = np.radians(angle[1:] + angle[:-1]) / 2, np.radians(np.diff(angle))
    chords = np.diff(nodes) * np.sinc(turn / (2 * np.pi))
    descent = _running_total(chords * np.cos(middle))
    distance = _running_total(chords * np.sin(middle))

    tie_in = np.full(len(nodes), log_depth[0])
    if vertical_depth is not None and (known := np.isfinite(vertical_depth)).any():
        spacing, source = _spacing(log_depth[known]), "The log's TVD"
        integrated = np.interp(log_depth[known], nodes, descent)
        downwards = _downwards(vertical_depth[known], integrated, source)
        offsets = _despiked(downwards - integrated, spacing, 0.5 + spacing)
        _check_agreement(offsets, log_depth[known], source, "It is used as it is")
        tie_in = np.interp(nodes, log_depth[known], offsets)

    at = np.searchsorted(nodes, measured_depth)
    return Trajectory(
        measured_depth=measured_depth,
        vertical_depth=tie_in[at] + descent[at],
        horizontal_distance=distance[at] - distance[at[0]],
        inclination=angle[at],
    )


def _spacing(depth: Floats) -> float:
    steps = np.diff(np.unique(depth))
    return float(np.median(steps)) if len(steps) else _DESPIKING_METRES


def _despiked(values: Floats, spacing: float, tolerance: float) -> Floats:
    """The values, with those far from their running median replaced by it."""
    from scipy.ndimage import median_filter

    half_window = min(max(round(_DESPIKING_METRES / 2 / spacing), 2), (len(values) - 1) // 2)
    if half_window < 2:
        return values
    # A median follows a steady build only if the trend continues beyond both ends.
    before = _extrapolated(values[: 2 * half_window + 1][::-1], half_window)[::-1]
    after = _extrapolated(values[-2 * half_window - 1 :], half_window)
    padded = np.concatenate([before, values, after])
    median = median_filter(padded, size=2 * half_window + 1)[half_window:-half_window]
    return np.where(np.abs(values - median) > tolerance, median, values)


def _extrapolated(values: Floats, count: int) -> Floats:
    """The next values on a line through these that ignores their outliers."""
    lag = len(values) // 2
    slope = np.median(values[lag:] - values[:-lag]) / lag
    index = np.arange(len(values) + count)
    return np.median(values - slope * index[:-count]) + slope * index[-count:]


def _running_total(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])


def _positions_within(measured_depth: Floats, covered: Floats, source: str) -> Floats:
    positions = np.array(measured_depth, dtype=float)
    if positions.ndim != 1 or not len(positions) or not np.isfinite(positions).all():
        raise InputError("The logging positions must be one or more finite measured depths.")
    top, bottom = positions.min(), positions.max()
    if top < covered[0] - _ROUNDING_METRES or bottom > covered[-1] + _ROUNDING_METRES:
        raise InputError(
            f"The logging positions span {top:.7g} to {bottom:.7g} m measured depth, but {source} "
            f"covers {covered[0]:.7g} to {covered[-1]:.7g} m. Choose an interval inside it, and "
            "check the depth units: a file that states none is read as metres."
        )
    return positions
