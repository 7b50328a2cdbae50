"""The network's inputs: where the tool is, and the rock on both sides of the fault."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distinv.borehole.faults.simulator import Passage, ends_of, spacing_of
from distinv.borehole.faults.stack import Stack
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats

ANGLES = (70.0, 110.0)  # degrees from the bed normal, that a network is trained on
REACH = 2.5  # spacings from the tool's middle, beyond which it gives nothing
_DEEP = 3.0  # metres: a shorter spacing feels a fault at a position or two, and is left plane
# Edges of the cells over which the rock is averaged, in spacings: about the tool, and about a coil.
_ABOUT_TOOL = np.array([0.03, 0.06, 0.1, 0.145, 0.2, 0.27, 0.37, 0.5, 0.7, 1.0, 1.7])
_ABOUT_COIL = np.array([-0.06, -0.015, 0.015, 0.06])


def deep_part(tool: Tool) -> Tool:
    """The channels that feel a fault from afar. There may be none."""
    return tool.select([each.name for each in tool.channels if spacing_of(each) >= _DEEP])


@dataclass(frozen=True)
class Features:
    offsets: tuple[float, ...]  # of the coils
    spacing: float  # the longest

    @classmethod
    def of(cls, tool: Tool) -> "Features":
        offsets = {c.offset for pair in tool.couplings for c in (pair.transmitter, pair.receiver)}
        return cls(tuple(sorted(map(float, offsets))), float(np.ptp(ends_of(tool))))

    @cached_property
    def middle(self) -> float:
        return (self.offsets[0] + self.offsets[-1]) / 2

    def __call__(self, stack: Stack, throws: Floats | float, at: Passage) -> Floats:
        """The features (positions, features), if the far beds lie deeper by `throws`.

        The first is how large an effect to expect, which multiplies the network's output. So there
        is none without a throw, in uniform rock, or out of reach.
        """
        is_past, cos = at.past > 0, np.cos(np.radians(at.angle))
        own = self._rock(stack, at.depth - throws * is_past, cos)
        step = self._rock(stack, at.depth - throws * ~is_past, cos) - own
        coils = (at.past + np.outer(self.offsets, np.sin(np.radians(at.angle)))) / self.spacing
        away = (at.past + self.middle) / self.spacing
        fading = np.clip(2 * (REACH - np.abs(away)), 0, 1) / (1 + (1.2 * away) ** 4) ** 0.75
        place = [
            fading * np.sqrt(np.mean(step**2, axis=1)),
            away,
            2 * is_past - 1,
            6 * cos,
            *np.tanh(4 * coils),
            *np.tanh(16 * coils),
            *(2 * np.exp(-6 * np.abs(coils))),
        ]
        return np.hstack([np.array(place, np.float32).T, own, step])

    def _rock(self, stack: Stack, depth: Floats, cos: Floats) -> Floats:
        """Log conductivity and log anisotropy, each of about unit size."""
        centres = depth[:, None] + np.outer(cos, [self.middle, *self.offsets])
        about_tool = centres[:, :1] + self.spacing * np.r_[-_ABOUT_TOOL[::-1], 0, _ABOUT_TOOL]
        about_coils = centres[:, 1:, None] + self.spacing * _ABOUT_COIL
        along, across = (
            np.hstack([wide, close.reshape(len(depth), -1)], dtype=np.float32)
            for wide, close in zip(stack.means(about_tool), stack.means(about_coils), strict=True)
        )
        return np.hstack([np.log(along) / 1.5 + 1.3, np.log(along * across) / 1.5 - 0.5])
