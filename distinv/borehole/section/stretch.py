"""The data of a window, and the windows of a well."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers, RowArrays
from distinv.inference.fitting.robust import local_noise

_SPAN, _DESCENT = 800.0, 40.0  # the most metres of a window along the well, and up and down
_LATERAL_SCALES = 8  # the most in a window, since its unknowns grow with them
# The most positions in a window, with gamma. A real well's shows that it crosses many more strata
# than resistivity alone suggests, and a fit's time grows as their cube.
_WITH_GAMMA = 400
_OVERLAP = 0.1  # of a window, on each side


@dataclass(frozen=True)
class Stretch(RowArrays):
    """Logging positions, with their data (positions, channels). A missing datum is NaN."""

    md: Floats
    tvd: Floats
    inclination: Floats
    data: Floats
    noise: Floats
    # Where a curve was off scale, the reading of the resistivity that it exceeded. It is NaN
    # elsewhere, and may have no columns.
    limits: Floats
    # Total, up and down gamma in API. A log that has none of them has no columns.
    gamma: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def __post_init__(self) -> None:
        if len(self.gamma) != len(self.md):
            object.__setattr__(self, "gamma", np.zeros((len(self.md), 0)))

    @property
    def has_gamma(self) -> bool:
        return self.gamma.shape[1] > 0

    @property
    def has_resistivity(self) -> bool:
        return bool(self.precision.any())

    @cached_property
    def is_off_scale(self) -> Booleans:
        return np.isfinite(self.limits) if self.limits.size else np.zeros(self.data.shape, bool)

    @cached_property
    def values(self) -> Floats:
        """The data, the limits in place of those that were off scale, and zero for the missing."""
        limits = self.limits if self.limits.size else 0
        return np.nan_to_num(np.where(self.is_off_scale, limits, self.data))

    @cached_property
    def precision(self) -> Floats:
        """One over the noise, and zero where there is no value."""
        return np.where(np.isfinite(self.data) | self.is_off_scale, 1 / self.noise, 0)

    @cached_property
    def with_local_noise(self) -> "Stretch":
        return replace(self, noise=local_noise(self.data, self.noise))

    def without(self, rows: Integers) -> "Stretch":
        data, limits, gamma = self.data.copy(), self.limits.copy(), self.gamma.copy()
        data[rows] = limits[rows] = gamma[rows] = np.nan
        return replace(self, data=data, limits=limits, gamma=gamma)

    def unlogged(self, md: Floats, tvd: Floats, inclination: Floats) -> "Stretch":
        """Other positions, with the same curves and no values."""
        curves = (self.data, self.noise, self.limits, self.gamma)
        return Stretch(
            md, tvd, inclination, *(np.full((len(md), c.shape[1]), np.nan) for c in curves)
        )


def extent(well: Stretch, lateral_scale: float) -> Floats:
    """The distance from the first position to each, as a share of the largest window.

    A gap of more than the lateral scale ends a window, since strata cannot be followed across it.
    """
    along = np.abs(well.md - well.md[0]) / min(_SPAN, _LATERAL_SCALES * lateral_scale)
    along = np.maximum(along, np.arange(len(well)) / _WITH_GAMMA * well.has_gamma)
    descent = np.maximum.accumulate(well.tvd) - np.minimum.accumulate(well.tvd)
    gaps = np.cumsum(np.diff(well.md, prepend=well.md[0]) ** 2 > lateral_scale**2)
    return np.maximum(along, descent / _DESCENT) + gaps


def windows(well: Stretch, lateral_scale: float) -> list[slice]:
    """The rows of each window. They are as few as will do, are of like size, and overlap.

    Most wells need only one.
    """
    if (whole := extent(well, lateral_scale))[-1] <= 1:
        return [slice(0, len(well))]
    core = 1 - 2 * _OVERLAP
    size, start = whole[-1] / np.ceil(whole[-1] / core), 0
    found: list[slice] = []

    def within(path: Stretch, share: float) -> int:
        return int(np.searchsorted(extent(path, lateral_scale), share, "right"))

    while start < len(well):
        stop, longest = (start + within(well[start:], share) for share in (size, size + _OVERLAP))
        # The next window would add nothing where the log ends or has a gap within the overlap.
        if within(well[stop - 1 :], size) == longest - stop + 1:
            stop = longest
        first = start + 1 - within(well[start::-1], _OVERLAP)
        found.append(slice(max(first, found[-1].start + 1) if found else 0, longest))
        start = stop
    return [
        rows
        for rows, before in zip(found, [slice(0), *found], strict=False)
        if rows.stop > before.stop
    ]
