"""A trained network for a fault's effect: its file, and its use.

It runs in NumPy. A search asks it of a few thousand positions at a time, which takes less long
than importing torch would.
"""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from distinv.borehole.faults.features import Features, deep_part
from distinv.borehole.faults.simulator import Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files import storage

FORMAT_VERSION = 1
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
        try:
            with safetensors.safe_open(path, framework="np") as file:
                fields = json.loads(file.metadata()["distinv.faults"])
                names = file.keys()
                weights = {name: file.get_tensor(name).astype(np.float32) for name in names}
        except FileNotFoundError:
            raise InputError(f"There is no network at {path}.") from None
        except (OSError, safetensors.SafetensorError, KeyError, TypeError, ValueError):
            raise InputError(
                f"{path} is not a network from `distinv train train.network=faults`."
            ) from None
        storage.require_version(path, fields.pop("format_version", None), FORMAT_VERSION)
        return cls(FaultCard(**fields), weights)

    def save(self, path: Path) -> None:
        card = json.dumps({"format_version": FORMAT_VERSION, **asdict(self.card)})
        storage.write_bytes(path, safetensors.numpy.save(self.weights, {"distinv.faults": card}))

    def lacks(self, tool: Tool) -> list[str]:
        """The tool's deep channels that it was not trained for."""
        physics = deep_part(tool).physics()
        return [name for name in physics if self.card.physics.get(name) != physics[name]]

    def effects(self, stack: Stack, throws: Floats | float, at: Passage) -> Floats:
        """(positions, the card's channels), where the beds beyond lie deeper by `throws`."""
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
        """As `training.EffectNetwork` does."""

        def linear(name: str, values: Floats) -> Floats:
            return values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

        hidden = linear("first", features)
        for number in range(sum(name.startswith("gates") for name in self.weights) // 2):
            value, gate = np.hsplit(linear(f"gates.{number}", hidden), 2)
            hidden += linear(f"mixes.{number}", value * (1 + np.tanh(gate)))
        return linear("last", hidden) * features[:, :1] * self.weights["sizes"]
