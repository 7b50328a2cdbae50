"""Checks of measured and vertical depths, for paths from a survey and from a log alike."""

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError, warn_of_input

ROUNDING_METRES = 1e-6


def downwards(vertical_depth: Floats, descent: Floats, source: str) -> Floats:
    """The vertical depths, negated if the angles show that they are elevations."""
    as_given, negated = (np.std(sign * vertical_depth - descent) for sign in (1, -1))
    if as_given < 0.1 or negated > 0.2 * as_given:
        return vertical_depth
    warn_of_input(
        f"{source} decreases as the well descends, so it is read as an elevation, with the other "
        "sign. If it is a depth, check that the inclinations are from vertical."
    )
    return -vertical_depth


def check_agreement(offsets: Floats, measured_depth: Floats, source: str, outcome: str) -> None:
    if np.ptp(offsets) > 1 + 0.01 * np.ptp(measured_depth):
        first = measured_depth[np.argmax(np.abs(offsets - offsets[0]) > 0.5)]
        warn_of_input(
            f"{source} disagrees with what the inclinations give, first at {first:g} m measured "
            f"depth. {outcome}; check the units of "
            "both depths and of the angles, and that those are from vertical."
        )


def running_total(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])


def positions_within(measured_depth: Floats, covered: Floats, source: str) -> Floats:
    positions = np.array(measured_depth, dtype=float)
    if positions.ndim != 1 or not len(positions) or not np.isfinite(positions).all():
        raise InputError("The logging positions must be one or more finite measured depths.")
    top, bottom = positions.min(), positions.max()
    if top < covered[0] - ROUNDING_METRES or bottom > covered[-1] + ROUNDING_METRES:
        raise InputError(
            f"The logging positions span {top:.7g} to {bottom:.7g} m measured depth, but {source} "
            f"covers {covered[0]:.7g} to {covered[-1]:.7g} m. Choose an interval inside it, and "
            "check the depth units: a file that states none is read as metres."
        )
    return positions
