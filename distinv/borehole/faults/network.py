"""A trained network for a fault's effect: its file, and its use.

It runs in NumPy. A search asks it of a few thousand positions at a time, which takes less long
than importing torch would.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from distinv.borehole.faults.features import Features, deep_part
from distinv.borehole.faults.simulator import Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.files.network_file import NetworkFile

_FILE = NetworkFile("distinv.faults", 1, "a network from `distinv train train.network=faults`")
SHIPPED = Path(__file__).with_name("reference.safetensors")
_BLOCK = 512  # positions, whose activations stay in a core's cache


@dataclass(frozen=True)
class FaultCard:
    """What a network's file says about its weights."""

    tool: str
    physics: dict[str, Any]  # by channel, in the order of the network's outputs
    offsets: list[float]  # see `Features`
    spacing: float
    errors: dict[str, dict[str, float]]  # by channel: r2, and rms in noise deviations
    share: float  # the error's RMS over the effect's, both in noise deviations
    command: str


@dataclass(frozen=True, eq=False)
class FaultNetwork:
    card: FaultCard
    weights: dict[str, Floats]

    @classmethod
    def open(cls, path: Path) -> "FaultNetwork":
        fields, weights = _FILE.read(path)
        return cls(FaultCard(**fields), weights)

    def save(self, path: Path) -> None:
        _FILE.write(path, self.card, self.weights)

    def lacks(self, tool: Tool) -> list[str]:
        """The tool's deep channels that it was not trained for."""
        physics = deep_part(tool).physics()
        return [name for name in physics if self.card.physics.get(name) != physics[name]]

    def effects(self, stack: Stack, throws: Floats | float, at: Passage) -> Floats:
        """The effects (positions, the card's channels), if the far beds are `throws` deeper."""
        found = np.zeros((len(at), len(self.card.physics)))
        throws = np.broadcast_to(throws, len(at))
        for start in range(0, len(at), _BLOCK):
            rows = slice(start, start + _BLOCK)
            found[rows] = self._applied(self._features(stack, throws[rows], at[rows]))
        return found

    @cached_property
    def _features(self) -> Features:
        return Features(tuple(self.card.offsets), self.card.spacing)

    def _applied(self, features: Floats) -> Floats:
        """The network's output. It mirrors `training.EffectNetwork`."""

        def linear(name: str, values: Floats) -> Floats:
            return values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

        hidden = linear("first", features)
        for number in range(sum(name.startswith("gates") for name in self.weights) // 2):
            value, gate = np.hsplit(linear(f"gates.{number}", hidden), 2)
            hidden += linear(f"mixes.{number}", value * (1 + np.tanh(gate)))
        return linear("last", hidden) * features[:, :1] * self.weights["sizes"]
