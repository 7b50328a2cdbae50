"""The path of a well through its logging positions, in metres and degrees from vertical."""

from dataclasses import dataclass

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

MAX_POSITIONS = 1_000_000
_LONGEST_STRAIGHT_METRES = 10.0 * MAX_POSITIONS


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
