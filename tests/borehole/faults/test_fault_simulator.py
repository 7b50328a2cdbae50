from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, TOOL, load_tool

from distinv.borehole.faults.features import deep_part
from distinv.borehole.faults.simulator import FaultSimulator, Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.scenes import Columns
from distinv.borehole.simulator import Empymod, Simulator
from distinv.borehole.tools.description import parse_tool

DEEP = deep_part(TOOL)
STACK = Stack(np.array([-4.0, -1.2, 2.5, 6]), *np.array([[3.0, 40, 8, 90, 2], [9, 60, 20, 90, 5]]))


def plane_logs(model, stack, at):
    rh, rv = (np.tile(each, (len(at), 1)) for each in stack[1:])
    return model.simulate(Columns(stack.boundaries - at.depth[:, None], rh, rv, at.angle).scenes())[
        ..., 0
    ]


@pytest.mark.parametrize(("number", "fault"), [(1, 3071), (2, 3067)])
def test_it_matches_logs_from_another_solver(number, fault):
    log, truth = (
        pd.read_csv(DATA / "faults" / f"fault_{number}_{n}.csv") for n in ("clean", "truth")
    )
    layers = [truth.filter(regex=f"^{name}_").to_numpy() for name in ("z", "rh", "rv")]
    before, beyond = (Stack(*(each[row] for each in layers)) for row in (0, -1))
    md, tvd, angle = log[["MD", "TVD", "INC"]].to_numpy().T
    at = Passage((md - fault) * np.sin(np.radians(angle)), tvd, angle)
    plane = Simulator(DEEP).simulate(Columns(layers[0] - tvd[:, None], *layers[1:], angle).scenes())
    wanted = (log[DEEP.channel_names].to_numpy() - plane[..., 0]) / DEEP.noise
    found = FaultSimulator(DEEP).effects(before, beyond, at) / DEEP.noise
    assert np.abs(wanted).max() > 50
    assert (np.abs(found - wanted) < np.maximum(0.5, 0.07 * np.abs(wanted))).all()


@pytest.mark.parametrize(("name", "skew"), [("reference", 0), ("reference", 40), ("ultradeep", 0)])
def test_without_a_throw_it_matches_empymod(name, skew):
    tool = load_tool(name)
    tool = tool.select([c for c in tool.channel_names if name == "reference" or "-12kHz" in c])
    at = Passage(np.array([-2.0, -0.3, 0.7]), np.array([0.3, -0.5, 1]), np.array([90.0, 82, 101]))
    faulted, plane = FaultSimulator(tool).logs(STACK, STACK, at, skew)
    assert (np.abs(faulted - plane) / tool.noise).max() < 0.05
    missed = np.abs(faulted - plane_logs(Empymod(tool), STACK, at)) / tool.noise
    print(missed.max(axis=0))
    assert missed.max() < 1


def test_a_well_drilled_the_other_way_with_its_coils_exchanged_reads_the_same():
    """Reciprocity, with tilted coils and an oblique fault. The sides change places too."""

    def tool(first, second):
        coils = {"A": first, "B": second, "C": {"offset": first["offset"]}, "D": second["offset"]}
        signals = {"S": {"numerator": {"A>B": 1}, "denominator": {"C>D": 1}}}
        channels = {
            reading: {"reading": reading, "frequency": 3e4, "ratios": ["S"], "noise": 0.001}
            for reading in ("real", "imaginary")
        }
        return parse_tool({"name": "t", "coils": coils, "signals": signals, "channels": channels})

    def coil(offset, axial, high, side):
        return {"offset": offset, "direction": {"axial": axial, "high_side": high, "side": side}}

    at = Passage(np.array([-9.0, -2, 3]), np.array([0.5, 0, -2]), np.array([84.0, 90, 97]))
    beyond = STACK.lowered(3)
    there = FaultSimulator(tool(coil(-5, 1, 2, 1), coil(5, 2, -1, 3)), 30)
    back = FaultSimulator(tool(coil(-5, -2, -1, -3), coil(5, -1, 2, -1)), 30)
    effects = there.effects(STACK, beyond, at, 25)
    turned = replace(at, past=-at.past, angle=180 - at.angle)
    assert np.abs(effects).max() > 0.01
    np.testing.assert_allclose(back.effects(beyond, STACK, turned, 25), effects, atol=1e-4)


def test_simulate_writes_a_log_across_a_fault(distinv):
    well = ["well.inclination=88", "well.positions=40", "well.vertical_depth=112"]
    distinv("simulate", *well, "out=plane.csv")
    distinv("simulate", *well, "fault.md=1061", "fault.throw=3", "out=faulted.csv")
    plane, faulted = (pd.read_csv(f"{name}.csv").set_index("MD") for name in ("plane", "faulted"))
    change = ((faulted - plane)[TOOL.channel_names] / TOOL.noise).abs()
    assert change.loc[1000].max() < 0.5
    assert change.loc[1052, DEEP.channel_names].max() > 3 > change.loc[1052, "PHA_2M"]
    assert "both fault.md and fault.throw" in distinv("simulate", "fault.md=1061", status=2)
