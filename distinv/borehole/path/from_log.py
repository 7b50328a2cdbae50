"""A well's path from a log's own inclination and TVD curves, where there is no survey."""

import numpy as np

from distinv.borehole.path.depths import check_agreement, downwards, positions_within, running_total
from distinv.borehole.path.trajectory import Trajectory
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

# Longer than the bursts of spikes in a log, and shorter than the bends of a well.
_DESPIKING_METRES = 20.0
_SHARPEST_BEND_DEGREES_PER_METRE = 0.3


def from_log(
    log_depth: Floats, inclination: Floats, vertical_depth: Floats | None, measured_depth: Floats
) -> Trajectory:
    """Positions from a log's own curves, which may have gaps (NaN) and spikes.

    The inclination is integrated where TVD is missing. With no TVD at all, the first row's TVD
    is taken to be its measured depth.
    """
    if not len(log_depth) or not np.isfinite(log_depth).all() or (np.diff(log_depth) < 0).any():
        raise InputError("The log's depths must be finite and ascending. Sort its rows by depth.")
    measured_depth = positions_within(measured_depth, log_depth, "the log")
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
    descent = running_total(chords * np.cos(middle))
    distance = running_total(chords * np.sin(middle))

    tie_in = np.full(len(nodes), log_depth[0])
    if vertical_depth is not None and (known := np.isfinite(vertical_depth)).any():
        spacing, source = _spacing(log_depth[known]), "The log's TVD"
        integrated = np.interp(log_depth[known], nodes, descent)
        depths = downwards(vertical_depth[known], integrated, source)
        offsets = _despiked(depths - integrated, spacing, 0.5 + spacing)
        check_agreement(offsets, log_depth[known], source, "It is used as it is")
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
