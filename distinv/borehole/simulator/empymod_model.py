"""The tool's response from empymod (Werthmüller 2017), one position at a time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distinv.borehole.scenes import Scenes
from distinv.borehole.tools.tool import Coupling, Tool
from distinv.common.arrays import Complexes, Floats

# empymod's codes for magnetic couplings, by (receiver, transmitter) over x, y and z.
_IN_PLANE = {(0, 0): 44, (0, 2): 46, (2, 0): 64, (2, 2): 66}
_SIDEWAYS = {(1, 1): 55}  # the other couplings with y vanish in the plane of the well
_SMALLEST_OFFSET = 1e-3  # empymod raises shorter horizontal offsets to this
_STEEP = np.sin(np.radians(10))  # nearer the bed normal than this, the short filter fails


@dataclass(frozen=True)
class Empymod:
    tool: Tool
    hankel_filter: str = "key_101_2009"

    def load(self, device: str) -> Callable[[Scenes], Floats]:
        return self.simulate

    def simulate(self, scenes: Scenes) -> Floats:
        earths, positions = scenes.depth.shape
        fields = np.empty((earths, len(self.tool.couplings), positions), complex)
        for earth, position in np.ndindex(earths, positions):
            fields[earth, :, position] = self._fields(scenes, earth, position)
        return self.tool.read(fields)

    def _fields(self, scenes: Scenes, earth: int, position: int) -> Complexes:
        import empymod

        angle = np.radians(scenes.angle[earth, position])
        sin, cos = np.sin(angle), np.cos(angle)
        rotation = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
        boundaries = scenes.boundaries[earth] - scenes.depth[earth, position]
        # One call serves every frequency and direction at a pair of coil positions.
        by_offsets: dict[tuple[float, float], list[Coupling]] = defaultdict(list)
        for coupling in self.tool.couplings:
            by_offsets[coupling.transmitter.offset, coupling.receiver.offset].append(coupling)

        field = {}
        for (source, receiver), couplings in by_offsets.items():
            frequencies = sorted({coupling.frequency for coupling in couplings})
            across = (receiver - source) * sin
            offset = np.copysign(max(abs(across), _SMALLEST_OFFSET), across)
            # One layer needs a nominal boundary, and one far below keeps the depths ascending.
            depths = [*boundaries, boundaries.max(initial=0) + 1e4]
            rh, rv = (np.append(r[earth], r[earth, -1]) for r in (scenes.rh, scenes.rv))
            tensor = np.zeros((3, 3, len(frequencies)), complex)
            is_sideways = any(c.transmitter.direction[1] for c in couplings)
            for (row, column), code in (_IN_PLANE | (_SIDEWAYS if is_sideways else {})).items():
                tensor[row, column] = empymod.dipole(
                    src=[0, 0, source * cos],
                    rec=[offset, 0, receiver * cos],
                    depth=depths,
                    res=rh,
                    aniso=np.sqrt(rv / rh),
                    freqtime=frequencies,
                    ab=code,
                    xdirect=True,
                    htarg={"dlf": "key_401_2009" if abs(sin) < _STEEP else self.hankel_filter},
                    verb=0,
                )
            # Cross-couplings grow linearly from zero offset, so scale back what the floor added.
            tensor[[0, 2], [2, 0]] *= across / offset
            for coupling in couplings:
                field[coupling] = (
                    (rotation @ coupling.receiver.direction)
                    @ tensor[..., frequencies.index(coupling.frequency)]
                    @ (rotation @ coupling.transmitter.direction)
                )
        return np.array([field[coupling] for coupling in self.tool.couplings])
