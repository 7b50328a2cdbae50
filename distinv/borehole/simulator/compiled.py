"""The tool's response from the compiled solver, batched over earths and positions."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from distinv.borehole.scenes import Scenes
from distinv.borehole.simulator import hankel
from distinv.borehole.tools.tool import Coupling, Tool
from distinv.common.arrays import Complexes, Floats

_LONGEST_WAVE = 0.02  # the smallest wavenumber times the longest spacing


@dataclass(frozen=True)
class Simulator:
    tool: Tool

    def load(self, device: str) -> Callable[[Scenes], Floats]:
        self.simulate(Scenes.from_rows(np.ones((1, 4))))  # compiles, or reads the compiled cache
        return self.simulate

    def simulate(self, scenes: Scenes) -> Floats:
        """Logs of shape (earths, channels, positions)."""
        return self.tool.read(self.fields(scenes))

    def fields(self, scenes: Scenes) -> Complexes:
        """Magnetic fields in A/m per unit moment, of shape (earths, couplings, positions)."""
        earth = [
            np.array(values, dtype=float, order="C")
            for values in (
                scenes.boundaries,
                np.stack([scenes.rh, scenes.rv], axis=1),
                scenes.depth,
                np.radians(scenes.angle),
            )
        ]
        # The solver indexes its tables by angle, so it must never see a NaN.
        valid = np.all([np.isfinite(a).all(axis=tuple(range(1, a.ndim))) for a in earth], axis=0)
        valid &= (earth[1] > 0).all(axis=(1, 2)) & (np.diff(earth[0]) >= 0).all(axis=1)
        earth = [values[valid] for values in earth]
        bands = groupby(self.tool.couplings, key=lambda coupling: coupling.frequency)
        shape = (len(scenes), len(self.tool.couplings), scenes.depth.shape[1])
        fields = np.full(shape, np.nan, complex)
        fields[valid] = np.hstack([_band(list(couplings), earth) for _, couplings in bands])
        return fields


def _band(couplings: list[Coupling], earth: list[Floats]) -> Complexes:
    """Fields of couplings that share a frequency, and so a layer recursion."""
    from distinv.borehole.simulator.kernel import coupling_fields

    coils = sorted({coil for c in couplings for coil in (c.transmitter, c.receiver)})
    spacings = [coupling.spacing for coupling in couplings]
    smallest = _LONGEST_WAVE / max(spacings)
    wavenumbers = np.log(hankel.REACH / min(spacings) / smallest) / hankel.STEP
    return coupling_fields(
        couplings[0].frequency,
        smallest * np.exp(hankel.STEP * np.arange(4 * np.ceil(wavenumbers / 4))),
        hankel.bessel_table(),
        np.array([coil.offset for coil in coils]),
        np.array([coil.direction for coil in coils], dtype=float),
        np.array([[coils.index(c.transmitter), coils.index(c.receiver)] for c in couplings]),
        *earth,
    )
