"""What a user knows of the rock before the log is seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distinv.common import settings
from distinv.common.errors import InputError

# The usual slopes of strata: throughout a well, and in its folds.
REGIONAL_SLOPE, FOLD_SLOPE = np.radians(4), np.radians(3)


@dataclass(frozen=True)
class Geology:
    """What is known of the rock before the log is seen.

    Args:
        resistivity: the range of Rh, in ohm.m, that holds 19 beds in 20.
        anisotropy: the same for Rv / Rh.
        thickness: the usual thickness of a bed, in metres. The real roughness is inferred.
        lateral_scale: metres along the well over which dip, thickness and resistivity change.
        fault_spacing: the mean metres between faults.
        throw: the standard deviation of a fault's throw, in metres.
    """

    resistivity: tuple[float, float] = (0.5, 300.0)
    anisotropy: tuple[float, float] = (1.0, 10.0)
    thickness: float = 3.0
    lateral_scale: float = 100.0
    fault_spacing: float = 400.0
    throw: float = 4.0

    def __post_init__(self) -> None:
        for name, lowest, highest in (("resistivity", 0.05, 1e4), ("anisotropy", 1, 100)):
            ends = tuple(
                settings.finite(f"geology.{name}", end) for end in np.ravel(getattr(self, name))
            )
            if len(ends) != 2 or not lowest <= ends[0] <= ends[1] <= highest:
                raise InputError(
                    f"geology.{name} must be [low, high] within {lowest:g} to {highest:g}, "
                    f"not {list(ends)}."
                )
            object.__setattr__(self, name, ends)
        for name in ("thickness", "lateral_scale", "fault_spacing", "throw"):
            settings.positive(f"geology.{name}", getattr(self, name))
        if self.lateral_scale < 10:
            raise InputError(
                f"geology.lateral_scale must be at least 10 m, not {self.lateral_scale:g}."
            )

    @cached_property
    def log10_rh(self) -> tuple[float, float]:
        """The mean and standard deviation."""
        return _normal(self.resistivity, 0.5, 0.25)

    @cached_property
    def log10_anisotropy(self) -> tuple[float, float]:
        """Skewed to the low end: most beds are nearly isotropic, and laminated ones far from it."""
        return _normal(self.anisotropy, 0.25, 0.4)


def _normal(ends: tuple[float, float], centre: float, spread: float) -> tuple[float, float]:
    """`centre` and `spread` are shares of the range, in decades."""
    low, high = np.log10(ends)
    return float(low + centre * (high - low)), max(float(spread * (high - low)), 0.005)
