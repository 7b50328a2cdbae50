"""Which channels were recorded where along a well."""

from dataclasses import dataclass, field

import numpy as np

from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.simulator.apparent import Transform
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Log:
    """The data vector runs through one channel after another, skipping what was not recorded."""

    tool: Tool
    well: Trajectory
    kept: Integers  # the data's places in the flat (channel, position) table
    values: Floats | None = None  # None until a synthetic log is simulated
    apparent: dict[str, Transform] = field(default_factory=dict)  # channels given in ohm.m
    account: list[str] = field(default_factory=list)  # what was read and dropped, in words
    gamma: Floats | None = None  # API, over each position's step, if the file has such a curve
    survivors: Booleans | None = None  # which values of the file's chosen rows are data, by channel
    # (channels, positions). Where a resistivity was too high to be a datum, the reading of the
    # limit that it exceeded, and NaN elsewhere. None for a log that no file gave.
    resistive_limits: Floats | None = None
    gamma_up: Floats | None = None  # as `gamma`, from the high side of the hole
    gamma_down: Floats | None = None

    @property
    def gammas(self) -> Floats:
        """(positions, 3): total, up and down, with NaN where missing. Or (positions, 0)."""
        curves, count = (self.gamma, self.gamma_up, self.gamma_down), len(self.well)
        if all(curve is None for curve in curves):
            return np.zeros((count, 0))
        return np.column_stack([np.full(count, np.nan) if c is None else c for c in curves])

    @classmethod
    def complete(cls, tool: Tool, well: Trajectory) -> "Log":
        return cls(tool, well, np.arange(len(tool.channels) * len(well)))

    @property
    def channel_of(self) -> Integers:
        """Each datum's channel, by index."""
        return self.kept // len(self.well)

    def table(self, data: Floats) -> Floats:
        """(..., channels, positions), with NaN where nothing was recorded."""
        flat = np.full((*data.shape[:-1], len(self.tool.channels) * len(self.well)), np.nan)
        flat[..., self.kept] = data
        return flat.reshape(*data.shape[:-1], -1, len(self.well))

    def as_given(self, data: Floats) -> dict[str, tuple[Floats, str]]:
        """Each channel's (..., positions) values and unit, in ohm.m if that is how it came."""
        curves = np.moveaxis(self.table(data), -2, 0)
        return {
            channel.name: (self.apparent[channel.name].to_resistivity(curve), "ohm.m")
            if channel.name in self.apparent
            else (curve, channel.unit)
            for channel, curve in zip(self.tool.channels, curves, strict=True)
        }

    def magnitude(self, data: Floats) -> Floats:
        """What a relative error of one amounts to, for each datum."""
        magnitude = np.abs(data)
        for name, transform in self.apparent.items():
            mine = self.channel_of == self.tool.channel_names.index(name)
            magnitude[mine] = transform.sensitivity(data[mine])
        return magnitude

    def describe(self, data: list[int]) -> str:
        """The channels and depths of some data, given by index."""
        channels, positions = np.divmod(self.kept[data], len(self.well))
        return "; ".join(
            f"{self.tool.channel_names[channel]} at "
            + depth_ranges(self.well.measured_depth, positions[channels == channel])
            for channel in np.unique(channels)
        )


def depth_ranges(depth: Floats, rows: Integers, most: int = 4) -> str:
    """The stretches that ascending `rows` cover, joined across all but the widest gaps."""
    gaps = np.diff(rows)
    widest = np.argsort(-gaps, kind="stable")[: min(most - 1, np.count_nonzero(gaps > 1))]
    stretches = np.split(depth[rows], np.sort(widest) + 1)
    words = (f"{s[0]:g}" if len(s) == 1 else f"{s[0]:g} to {s[-1]:g}" for s in stretches)
    return f"{', '.join(words)} m"
