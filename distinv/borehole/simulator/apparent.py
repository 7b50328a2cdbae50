"""Apparent resistivity: that of the uniform isotropic earth with the same reading."""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.scenes import Scenes
from distinv.borehole.simulator import Simulator
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_LOG10_RESISTIVITIES = np.linspace(-1.5, 4, 1101)
_ORDINARY = 500  # the index of 10 ohm.m


@dataclass(frozen=True)
class Transform:
    """One channel's reading against log10 resistivity, over the stretch where it falls steadily."""

    log10_resistivity: Floats
    reading: Floats

    @classmethod
    def of(cls, tool: Tool, name: str) -> "Transform":
        single = tool.select([name])
        channel = single.channels[0]
        if not channel.unit or any(not c.in_uniform_earth() for c in channel.couplings):
            raise InputError(f"{name} reads nothing in a uniform earth, so it cannot be in ohm.m.")
        uniform = 10 ** _LOG10_RESISTIVITIES[:, None]
        scenes = Scenes(uniform[:, :0], uniform, uniform, 0 * uniform, 90 + 0 * uniform)
        reading = Simulator(single).simulate(scenes)[:, 0, 0]
        # Phases wrap in conductive rock, and displacement currents take over in resistive rock.
        slope = np.sign(np.diff(reading))
        turns = np.flatnonzero(slope != slope[_ORDINARY])
        steady = slice(
            turns[turns < _ORDINARY].max(initial=-1) + 1,
            turns[turns > _ORDINARY].min(initial=len(slope)) + 1,
        )
        return cls(_LOG10_RESISTIVITIES[steady], reading[steady])

    def to_reading(self, resistivity: Floats) -> Floats:
        """NaN beyond the stretch."""
        return np.interp(
            np.log10(resistivity), self.log10_resistivity, self.reading, np.nan, np.nan
        )

    def to_resistivity(self, reading: Floats) -> Floats:
        """A reading that no uniform earth gives, as at a horn, maps to the end of the scale."""
        order = np.argsort(self.reading)
        return 10 ** np.interp(reading, self.reading[order], self.log10_resistivity[order])

    def sensitivity(self, reading: Floats) -> Floats:
        """The change of the reading per relative change of the resistivity."""
        slope = np.abs(np.gradient(self.reading, self.log10_resistivity)) / np.log(10)
        return np.interp(np.log10(self.to_resistivity(reading)), self.log10_resistivity, slope)
