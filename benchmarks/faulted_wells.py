"""Wells of 120 m across one vertical fault: two from another solver, and random ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import ROOT
from benchmarks.laterals import read_lateral
from distinv.app.config.composition import compose
from distinv.borehole.faults.simulator import FaultSimulator, Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.path.trajectory import straight_well
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.tools.description import parse_tool

TOOL = parse_tool(compose([]).tool)
GIVEN = ROOT / "tests" / "data" / "faults"


class FaultedWell(NamedTuple):
    name: str
    log: pd.DataFrame
    lateral: Lateral

    @property
    def stack(self) -> Stack:
        truth, tvd = self.lateral.truth, self.lateral.well.vertical_depth
        return Stack(truth.boundaries[0] + tvd[0], 10 ** truth.log10_rh[0], 10 ** truth.log10_rv[0])

    @property
    def passage(self) -> Passage:
        well = self.lateral.well
        past = (well.measured_depth - self.lateral.faults[0]) * np.sin(np.radians(well.inclination))
        return Passage(past, well.vertical_depth, well.inclination)

    def effects(self, simulator: FaultSimulator, skew: float = 0.0) -> np.ndarray:
        beyond = self.stack.lowered(self.lateral.throws[0])
        return simulator.effects(self.stack, beyond, self.passage, skew)


def given_wells() -> Iterator[FaultedWell]:
    for path in sorted(GIVEN.glob("fault_?.csv")):
        yield FaultedWell(path.stem, *read_lateral(path))


def random_well(number: int) -> FaultedWell:
    """Eight sands and shales, and a throw of 2 to 6 m. Every channel feels the fault."""
    rng = np.random.default_rng([25, number])
    well = straight_well(rng.uniform(86, 94), 3000, 2000, 2, 60)
    md, tvd = well.measured_depth, well.vertical_depth
    fault, throw = 3001.0 + 2 * rng.integers(28, 37), rng.choice([-1, 1]) * rng.uniform(2, 6)
    depths = np.cumsum(rng.uniform(1.5, 8, 7))
    depths += np.interp(fault, md, tvd) - rng.uniform(depths[2], depths[4])
    is_sand = (np.arange(8) + rng.integers(2)) % 2 == 1
    rh = np.where(is_sand, rng.uniform(1.1, 2.2, 8), rng.uniform(0.05, 0.8, 8))
    rv = rh + np.where(is_sand, rng.uniform(0, 0.3, 8), rng.uniform(0.15, 0.6, 8))
    boundaries = depths + (throw * (md > fault) - tvd)[:, None]
    truth = Profiles(boundaries, *(np.tile(each, (len(md), 1)) for each in (rh, rv)), 0 * md)
    lateral = Lateral(well, truth, np.array([fault]), np.array([throw]))
    log = pd.DataFrame({"MD": md, "TVD": tvd, "INC": well.inclination})
    found = FaultedWell(f"random_{number}", log, lateral)
    logs = lateral.logs(TOOL) + found.effects(FaultSimulator(TOOL))
    log[TOOL.channel_names] = logs + TOOL.noise * rng.standard_normal(logs.shape)
    return found
