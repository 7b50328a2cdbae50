"""A well's curves beside what a type log predicts of them, for every step and every shift."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.chain import CELL
from distinv.borehole.section.correlation.responses import (
    Responses,
    gamma_responses,
    resistivity_responses,
)
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.borehole.tools.miscalibration import ZERO
from distinv.borehole.tools.tool import wrapped
from distinv.common.arrays import Booleans, Floats, Integers

_ANGLE = 15.0  # degrees between the inclinations at which the tool is simulated


class Compared(NamedTuple):
    """The means of some curves over each step, as (steps, curves, shifts)."""

    observed: Floats  # for a single shift
    expected: Floats
    spread: Floats
    is_logged: Booleans  # (steps, curves)

    def residuals(self, gain: float = 1.0) -> Floats:
        return (self.observed / gain - self.expected) / self.spread

    def cut(self, shifts: slice) -> "Compared":
        return self._replace(expected=self.expected[..., shifts], spread=self.spread[..., shifts])


@dataclass(frozen=True)
class Comparison:
    well: Stretch
    type_log: TypeLog
    step_of: Integers  # each position's step
    shifts: Floats

    @cached_property
    def _depth(self) -> Floats:
        """The part of the type log that any shift brings to the well."""
        (top, base), tvd = self.type_log.extent, self.well.tvd
        first, last = max(top, tvd.min() - self.shifts[-1]), min(base, tvd.max() - self.shifts[0])
        return np.arange(first, last + CELL, CELL)

    def of_gamma(self) -> Compared:
        well = self.well
        values = gamma.readings(well.gamma) if well.has_gamma else np.full((len(well), 2), np.nan)
        noise = np.broadcast_to(gamma.noise(values), values.shape)
        tables = [gamma_responses(self.type_log, self._depth)] * len(well)
        return self._by_step(values, noise, list(tables), np.zeros(2, bool))

    def of_channels(
        self, model: Sensitivities, geology: Geology, rng: np.random.Generator
    ) -> Compared:
        """The comparison of the channels that have a value. If none has, the first stands in."""
        well, is_logged = self.well, np.isfinite(self.well.data)
        used = np.flatnonzero(is_logged.any(axis=0)) if is_logged.any() else np.zeros(1, int)
        angles, tables = np.round(well.inclination / _ANGLE) * _ANGLE, {}
        for angle in np.unique(angles[is_logged.any(axis=1)]):
            found = resistivity_responses(model, self.type_log, geology, self._depth, angle, rng)
            tables[angle] = Responses(found.depth, found.mean[:, used], found.spread[:, used])
        # A channel's zero error is larger than its noise.
        values, errors = well.data[:, used], ZERO * well.noise[:, used]
        return self._by_step(
            values, errors, list(map(tables.get, angles)), model.tool.is_phase[used]
        )

    def _by_step(
        self, values: Floats, noise: Floats, tables: list[Responses | None], is_phase: Booleans
    ) -> Compared:
        """The means over each step. `tables` has the responses for each position."""
        shape = (self.step_of[-1] + 1, values.shape[1], len(self.shifts))
        expected, spread = np.zeros((2, *shape), np.float32)
        observed, variance, counts = np.zeros((3, *shape[:2], 1), np.float32)
        for row, (step, table) in enumerate(zip(self.step_of, tables, strict=True)):
            if table is None or not (own := np.isfinite(values[row] + table.mean[0])).any():
                continue
            cells = (self.well.tvd[row] - self.shifts - table.depth[0]) / CELL + 0.5
            cells = cells.astype(int).clip(0, len(table.depth) - 1)
            mean = values[row] + wrapped(table.mean[cells] - values[row], is_phase)
            expected[step, own] += mean.T[own]
            spread[step, own] += table.spread[cells].T[own]
            observed[step, own, 0] += values[row, own]
            variance[step, own, 0] += noise[row, own] ** 2
            counts[step, own] += 1
        size = counts.clip(1)
        spread = np.where(counts > 0, np.sqrt(spread**2 + variance) / size, 1)
        return Compared(observed / size, expected / size, spread, counts[..., 0] > 0)
