"""A fault's effect as a section needs it: quickly, exactly, and with the size of its error."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from distinv.borehole.faults import features, simulator
from distinv.borehole.faults.network import SHIPPED, FaultNetwork
from distinv.borehole.faults.simulator import FaultSimulator, Passage, ends_of
from distinv.borehole.faults.stack import Stack
from distinv.borehole.scenes import Columns
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats
from distinv.common.errors import InputError

# The share of an effect that even the simulator misses: the fault is not quite vertical, nor the
# beds level, and the earth moves on from the one that was simulated.
_IDEALISED = 0.1
_BASIS = 40  # functions, whose error is far less than that


@dataclass(frozen=True)
class FaultPhysics:
    """The models of a fault's effect on one tool.

    Effects have the shape (positions, channels), and are zero for channels that are not deep.
    """

    tool: Tool
    network: FaultNetwork | None

    @classmethod
    def of(cls, tool: Tool, given: FaultNetwork | None = None) -> "FaultPhysics":
        """With the network that is `given`, or else the shipped one if that suits the tool."""
        if given and (lacking := given.lacks(tool)):
            raise InputError(
                f"section.fault_network was trained for the tool '{given.card.tool}', and does not "
                f"model {', '.join(lacking[:8])} as the tool '{tool.name}' defines them."
            )
        network = given or _shipped()
        suits = features.deep_part(tool).channels and not network.lacks(tool)
        return cls(tool, network if suits else None)

    @property
    def name(self) -> str:
        return "network" if self.network else "simulator" if self._deep.channels else "none"

    @cached_property
    def is_deep(self) -> Booleans:
        return np.isin(self.tool.channel_names, self._deep.channel_names)

    @cached_property
    def length(self) -> float:
        """Metres from the hindmost deep coil to the foremost."""
        return float(np.ptp(ends_of(self._deep))) if self._deep.channels else 0.0

    @property
    def reach(self) -> float:
        """Metres along the well, within which a fault is felt."""
        return features.REACH * self.length

    @property
    def share(self) -> float:
        """The error of a quick effect, as a share of its size."""
        return float(np.hypot(_IDEALISED, self.network.card.share if self.network else 0))

    def quick(self, stack: Stack, throws: Floats, at: Passage) -> Floats:
        """The network's effect. It is zero without a network, and at angles it never learned."""
        found = np.zeros((len(at), len(self.tool.channels)))
        if self.network and len(rows := np.flatnonzero(self._covers(at, is_exact=False))):
            order = [list(self.network.card.physics).index(n) for n in self._deep.channel_names]
            effects = self.network.effects(stack, throws[rows], at[rows])
            found[np.ix_(rows, self.is_deep)] = effects[:, order]
        return found

    def exact(self, stack: Stack, throw: float, at: Passage) -> Floats:
        """The simulator's effect. It is zero where the well is too steep for the simulator."""
        found = np.zeros((len(at), len(self.tool.channels)))
        rows = np.flatnonzero(self._covers(at, is_exact=True))
        effects = self._simulator.effects(stack, stack.lowered(throw), at[rows])
        found[np.ix_(rows, self.is_deep)] = np.nan_to_num(effects, posinf=0, neginf=0)
        return found

    def error(
        self, stack: Stack, throw: float, at: Passage, effects: Floats, is_exact: bool
    ) -> Floats:
        """The standard deviations of `effects`. Where no model gave one, all of it is error."""
        found = self.size(effects) * (_IDEALISED if is_exact else self.share)
        if (is_missing := ~self._covers(at, is_exact)).any():
            found[is_missing] = self._guessed_size(stack, throw, at)[is_missing]
        return found

    def size(self, effects: Floats) -> Floats:
        """The effects' size. A channel's own may be zero by chance, so the others' count too."""
        squares = (effects / self.tool.noise) ** 2
        mean = squares[..., self.is_deep].mean(axis=-1, keepdims=True)
        return np.sqrt((squares + mean) / 2) * self.tool.noise * self.is_deep

    def _guessed_size(self, stack: Stack, throw: float, at: Passage) -> Floats:
        """A size for an effect that is unknown: the step between the plane logs of the two sides,
        fading with distance as a dipole's field does."""
        nearest = np.abs(at.past).argmin()
        depths = stack.boundaries - at.depth[nearest] + np.array([[0], [throw]])
        rh, rv = np.tile(stack.rh, (2, 1)), np.tile(stack.rv, (2, 1))
        columns = Columns(depths, rh, rv, at.angle[[nearest] * 2])
        step = np.zeros(len(self.tool.channels))
        step[self.is_deep] = np.nan_to_num(self._deep.difference(*self._plane.logs(columns)))
        ends = np.array([ends_of(self.tool.select([name])) for name in self.tool.channel_names])
        away = np.abs(at.past[:, None] + ends.mean(axis=1)) / np.ptp(ends, axis=1)
        return self.size(step) / (1 + (2 * away) ** 3)

    def _covers(self, at: Passage, is_exact: bool) -> Booleans:
        low, high = simulator.ANGLES if is_exact else features.ANGLES
        return (low <= at.angle) & (at.angle <= high) & (is_exact or bool(self.network))

    @cached_property
    def _deep(self) -> Tool:
        return features.deep_part(self.tool)

    @cached_property
    def _simulator(self) -> FaultSimulator:
        return FaultSimulator(self._deep, _BASIS)

    @cached_property
    def _plane(self) -> Sensitivities:
        return Sensitivities(self._deep)


@cache
def _shipped() -> FaultNetwork:
    return FaultNetwork.open(SHIPPED)
