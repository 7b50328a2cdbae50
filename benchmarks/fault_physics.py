"""The simulator and the network for a fault's effect, against each other and against others.

If emg3d is installed, it solves one position in 3-D, for a vertical and for a sloping fault.
"""

import time
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.faulted_wells import GIVEN, TOOL, FaultedWell, given_wells, random_well
from distinv.borehole.faults.features import deep_part
from distinv.borehole.faults.network import SHIPPED, FaultNetwork
from distinv.borehole.faults.simulator import FaultSimulator, Passage

DEEP = deep_part(TOOL)
NEAR, SKEWS, SLOPES = 25.0, (15, 30, 45, 60), (90, 60)


def rms(values) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def seconds(work, repeats: int) -> float:
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def in_three_dimensions(well: FaultedWell, row: int, slope: float | None) -> np.ndarray:
    """The channels at 50 kHz, with a fault that dips by `slope` degrees, or with none."""
    import emg3d

    tool, at = DEEP.select(DEEP.channel_names[4:]), well.passage[[row]]
    (past,), (depth,), (angle,) = at.past, at.depth, np.radians(at.angle)

    def widths(size: float, core: int, padding: int) -> np.ndarray:
        grown = size * 1.4 ** np.arange(1, padding + 1)
        return np.r_[grown[::-1], np.full(core, size), grown]

    sizes = widths(0.75, 28, 10), widths(0.75, 4, 10), widths(0.5, 24, 12)
    middle = 0.75 * round((past + 2.5) / 0.75), 0, 0
    grid = emg3d.TensorMesh(sizes, [m - w.sum() / 2 for m, w in zip(middle, sizes, strict=True)])
    edges = depth - grid.nodes_z[::-1]  # its z points up
    before, beyond = (
        np.array(well.stack.lowered(throw).means(edges))[:, None, None, ::-1]
        for throw in (0, well.lateral.throws[0])
    )
    plane = -grid.cell_centers_z / np.tan(np.radians(slope or 90))
    share = ((grid.nodes_x[1:, None] - plane) / sizes[0][:, None]).clip(0, 1)[:, None]
    share = share if slope else 0 * share + (past > 0)
    along, across = np.repeat(before + share * (beyond - before), len(sizes[1]), axis=2)
    model = emg3d.Model(grid, 1 / along, property_z=across)

    def placed(coil) -> tuple:
        elevation = np.degrees(angle) - 90 * coil.direction[2]
        return past + coil.offset * np.sin(angle), 0, -coil.offset * np.cos(angle), 0, elevation

    source = emg3d.TxMagneticDipole(placed(tool.couplings[0].transmitter), length=0.25)
    field = emg3d.solve_source(model, source, 5e4, verb=0, tol=1e-5)
    field = emg3d.get_magnetic_field(model, field)
    fields = [[complex(field.get_receiver(placed(each.receiver)))] for each in tool.couplings]
    return tool.read(np.array(fields))[:, 0] / tool.noise


def measure() -> Rows:
    simulator, network = FaultSimulator(DEEP), FaultNetwork.open(SHIPPED)
    given, drawn = list(given_wells()), [random_well(number) for number in range(20)]
    for well in given:
        clean = pd.read_csv(GIVEN / f"{well.name}_clean.csv")[DEEP.channel_names].to_numpy()
        wanted = (clean - well.lateral.logs(DEEP)) / DEEP.noise
        missed = np.abs(well.effects(simulator) / DEEP.noise - wanted)
        worst = (missed / np.maximum(0.5, 0.07 * np.abs(wanted))).max()
        yield well.name, f"largest miss {missed.max():.2f}", f"{worst:.2f} of the tolerance"

    def near(well: FaultedWell, effects: np.ndarray) -> np.ndarray:
        return effects[np.abs(well.passage.past) <= NEAR] / DEEP.noise

    for title, wells in (("given", given), ("random", drawn)):
        exact = [near(w, w.effects(simulator)) for w in wells]
        quick = [near(w, network.effects(w.stack, w.lateral.throws[0], w.passage)) for w in wells]
        misses = [rms(one - other) for one, other in zip(exact, quick, strict=True)]
        sizes = f"effect {rms(np.vstack(exact)):.1f}"
        yield f"network, {title}", sizes, f"miss {rms(misses):.2f}", f"worst {max(misses):.2f}"

    well = given[0]
    at = well.passage[np.abs(well.passage.past) <= NEAR]
    many: Passage = at[np.arange(4096) % len(at)]
    quick = seconds(lambda: network.effects(well.stack, 3.0, many), 10) / len(many)
    yield "network", f"{quick * 1e6:.1f} us a position"
    for rows in (at[:1], at):
        slow = seconds(lambda r=rows: simulator.effects(well.stack, well.stack.lowered(3), r), 5)
        ratio = f"{slow / len(rows) / quick:.0f} times the network's"
        yield f"simulator, {len(rows)} positions an earth", f"{slow * 1e3:.0f} ms", ratio

    square = np.vstack([near(w, w.effects(simulator)) for w in given])
    for skew in SKEWS:
        oblique = np.vstack([near(w, w.effects(simulator, skew)) for w in given])
        yield f"skew {skew}", f"differs by {rms(oblique - square) / rms(oblique):.0%}"

    if find_spec("emg3d"):
        well = given[1]
        row = int(np.abs(well.passage.past + 3).argmin())
        ours, plane = (
            well.effects(simulator)[row] / DEEP.noise,
            in_three_dimensions(well, row, None),
        )
        yield "3 m before the fault, at 50 kHz", *(f"{each:.1f}" for each in ours[4:])
        for slope in SLOPES:
            theirs = in_three_dimensions(well, row, slope) - plane
            yield f"emg3d, a dip of {slope}", *(f"{each:.1f}" for each in theirs)
