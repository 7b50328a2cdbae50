import empymod
import numpy as np
import pytest
from helpers import load_tool

from distinv.borehole.scenes import Columns
from distinv.borehole.simulator import Empymod, Simulator
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.borehole.tools.description import parse_tool
from distinv.common.errors import InputError

AXES = {"X": "high_side", "Y": "side", "Z": "axial", "A": {"axial": 2, "high_side": 1, "side": -1}}


def tensor_tool(spacing, frequency, **signals):
    """Every coupling of coils along each axis and tilted, over the coaxial one."""
    coils = {
        f"{kind}{name}": {"offset": sign * spacing / 2, "direction": direction}
        for kind, sign in (("T", 1), ("R", -1))
        for name, direction in AXES.items()
    }
    signals = signals or {
        t + r: {"numerator": {f"T{t}>R{r}": 1, "TZ>RZ": 1}, "denominator": {"TZ>RZ": 1}}
        for t in AXES
        for r in AXES
    }
    channels = {
        f"{name}_{reading}": {
            "reading": reading,
            "frequency": frequency,
            "ratios": [name],
            "noise": 0.002,
        }
        for name in signals
        for reading in ("real", "imaginary")
    }
    return parse_tool({"name": "all", "coils": coils, "signals": signals, "channels": channels})


def earths(count, seed, angles):
    rng = np.random.default_rng(seed)
    boundaries = np.cumsum(rng.uniform(0.3, 5, (count, 6)), axis=1)
    boundaries -= boundaries[:, 2:3] + rng.uniform(-2, 3, (count, 1))
    rh = 10 ** rng.uniform(0.2, 2.3, (count, 7))
    return Columns(boundaries, rh, rh * rng.uniform(1, 6, rh.shape), rng.uniform(*angles, count))


@pytest.mark.parametrize(
    "tool",
    [tensor_tool(1, 4e5), tensor_tool(13, 2e4), load_tool("ultradeep"), load_tool("array")],
    ids=["short", "long", "ultradeep", "array"],
)
def test_every_coupling_matches_empymod_at_any_angle(tool):
    columns = earths(7, 1, (0, 180))
    columns.angle[:3] = 0.5, 90, 178
    ours, theirs = (
        model.simulate(columns.scenes())[..., 0]
        for model in (Simulator(tool), Empymod(tool, "key_401_2009"))
    )
    assert (np.abs(tool.difference(ours, theirs)) / tool.noise).max() < 0.05


@pytest.mark.parametrize(
    "tool",
    [tensor_tool(2, 1e5), load_tool(), load_tool("ultradeep")],
    ids=["tensor", "reference", "ultradeep"],
)
def test_exact_derivatives_are_the_simulators_finite_differences(tool):
    columns = earths(20, 2, (30, 150))
    logs, jacobian = Sensitivities(tool).linearised(columns)

    def simulated(step):
        rh, rv, depth, angle = np.split(step, [7, 14, 20])
        moved = Columns(
            columns.boundaries + depth,
            columns.rh * np.exp(rh),
            columns.rv * np.exp(rv),
            columns.angle + np.degrees(angle),
        )
        return Simulator(tool).simulate(moved.scenes())[..., 0]

    assert (np.abs(tool.difference(logs, simulated(np.zeros(21)))) / tool.noise).max() < 0.2
    for index, step in enumerate(1e-4 * np.eye(21)):
        expected = tool.difference(simulated(step), simulated(-step)) / 2e-4 / tool.noise
        assert np.linalg.norm(jacobian[..., index] / tool.noise - expected) < 0.02 * np.linalg.norm(
            expected
        )


def test_the_dielectric_constant_is_empymods_and_has_its_derivatives():
    tool, depths = load_tool("propagation").select(["ATT_2M_LONG", "PHA_2M_LONG"]), [-0.7, 0.4]
    rh, model = np.array([3.0, 200, 20]), Sensitivities(tool)

    def columns(factor=1.0):
        return Columns(np.array([depths]), factor * rh[None], 2 * rh[None], np.array([90.0]))

    permittivity = np.tile(108.5 * rh**-0.35 + 5, (2, 1))
    fields = [
        empymod.dipole(
            [c.transmitter.offset, 0, 0],
            [c.receiver.offset, 0, 0],
            depths,
            rh,
            2e6,
            ab=44,
            aniso=np.full(3, np.sqrt(2)),
            epermH=permittivity[0],
            epermV=permittivity[1],
            xdirect=True,
            verb=0,
        )
        for c in tool.couplings
    ]
    logs, jacobian = model.linearised(columns(), 1)
    expected = tool.read(np.array(fields)[:, None]).T
    assert (np.abs(logs - expected) < 0.2 * tool.noise).all()
    assert np.abs((logs - model.logs(columns())) / tool.noise).max() > 1
    by_multiple = (model.logs(columns(), 1.001) - logs) / 0.001
    by_rh = (model.logs(columns(1.001), 1) - logs) / np.log(1.001)
    np.testing.assert_allclose(jacobian[..., -1], by_multiple, rtol=0.02)
    np.testing.assert_allclose(jacobian[..., :3].sum(axis=-1), by_rh, rtol=0.02)


def test_phases_are_compared_modulo_a_turn():
    tool = load_tool().select(["ATT_2M", "PHA_2M"])
    assert tool.difference(np.array([179.0, 179.0]), np.array([-179.0, -179.0])).tolist() == [
        358,
        -2,
    ]


@pytest.mark.parametrize(
    ("numerator", "denominator", "cause"),
    [
        ("__import__('os')", {"TZ>RZ": 1}, "needs a sum of couplings"),
        ({"TZ RZ": 1}, {"TZ>RZ": 1}, "TRANSMITTER>RECEIVER"),
        ({"TZ>RQ": 1}, {"TZ>RZ": 1}, "cannot be 'RQ'"),
        ({"TZ>RZ": "1+1"}, {"TZ>RZ": 1}, "finite number"),
        ({"TZ>RZ": 1}, {"TX>RX": 1, "TY>RY": -1}, "reads zero"),
        ({"TZ>TX": 1}, {"TZ>RZ": 1}, "sits on the transmitter"),
    ],
)
def test_a_faulty_signal_is_explained(numerator, denominator, cause):
    with pytest.raises(InputError, match=cause):
        tensor_tool(1, 1e5, S={"numerator": numerator, "denominator": denominator})
