from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, EARTH, TOOL, TRUTH, WELL, load_tool

from distinv import DistinvWarning
from distinv.borehole.layers.earth import LayeredEarth
from distinv.borehole.layers.points import read_points
from distinv.borehole.path.trajectory import straight_well
from distinv.borehole.scenes import Scenes
from distinv.borehole.simulator import Empymod, Simulator, kernel
from distinv.borehole.simulator.apparent import Transform
from distinv.borehole.tools.description import parse_tool
from distinv.files import read_table

SIMULATOR, ORACLE = Simulator(TOOL), Empymod(TOOL, "key_401_2009")


def deviations(logs, expected, tool=TOOL):
    return np.abs((logs - expected) / tool.noise[:, None]).max()


def random_scenes(seed, count, layers, angles):
    rng = np.random.default_rng(seed)
    rh = 10 ** rng.uniform(-0.3, 3, (count, layers))
    boundaries = np.cumsum(10 ** rng.uniform(-1, 1.2, (count, layers - 1)), axis=1)
    depth = boundaries[:, [layers // 2 - 1]] + rng.normal(0, 1, (count, 1))
    rv = rh * 10 ** rng.uniform(-0.2, 1.2, rh.shape)
    return Scenes(boundaries, rh, rv, depth, rng.choice(angles, (count, 1)).astype(float))


@pytest.mark.parametrize(("model", "rows"), [(SIMULATOR, 60), (Empymod(TOOL), 20)])
def test_reference_points_are_reproduced(model, rows):
    table = read_table(DATA / "points.csv")
    expected = np.column_stack([table.column(name) for name in TOOL.channel_names])[:rows]
    assert deviations(model.simulate(read_points(table)[0][:rows]), expected[..., None]) < 0.01


def test_reference_well_is_reproduced():
    expected = np.loadtxt(DATA / "well.csv", delimiter=",", skiprows=1)[:, 3:].T
    assert deviations(SIMULATOR.simulate(EARTH.scenes(TRUTH[None], WELL)), expected) < 0.01


@pytest.mark.parametrize("angle", [0, 37, 90, 180])
@pytest.mark.parametrize("boundaries", [[], [-0.3, 0.05, 2]])
def test_uniform_earth_gives_the_analytic_dipole_field(angle, boundaries):
    rh = np.full((1, len(boundaries) + 1), 5.0)
    scenes = Scenes(np.array([boundaries]), rh, rh, np.zeros((1, 1)), np.array([[angle]]))
    for coupling, field in zip(TOOL.couplings, SIMULATOR.fields(scenes)[0, :, 0], strict=True):
        omega = 2 * np.pi * coupling.frequency
        spacing = abs(coupling.receiver.offset - coupling.transmitter.offset)
        x = np.sqrt(4e-7j * np.pi * omega * (0.2 + 8.8541878128e-12j * omega)) * spacing
        coaxial = (1 + x) * np.exp(-x) / (2 * np.pi * spacing**3)
        expected = coaxial if not coupling.is_crossed else 0
        assert abs(field - expected) < 1e-5 * abs(coaxial)


@pytest.mark.parametrize(
    ("layers", "angles"),
    [(2, [0, 180]), (7, [0, 2, 15]), (7, [90]), (4, [45, 89.9, 135]), (30, [80])],
)
def test_random_earths_agree_with_empymod(layers, angles):
    scenes = random_scenes(layers + len(angles), 6, layers, angles)
    assert deviations(SIMULATOR.simulate(scenes), ORACLE.simulate(scenes)) < 0.05


def test_a_transverse_transmitter_agrees_with_empymod():
    coils = {
        name: {"offset": offset, "direction": "high_side"} for name, offset in [("T", -1), ("R", 1)]
    }
    channel = {"reading": "real", "frequency": 1e5, "ratios": [["T", "Z", "R"]], "noise": 1e-3}
    tool = parse_tool({"name": "x", "coils": {**coils, "Z": 0.5}, "channels": {"X": channel}})
    scenes = random_scenes(0, 8, 5, [30, 85, 120])
    assert deviations(Simulator(tool).simulate(scenes), Empymod(tool).simulate(scenes), tool) < 0.05


@pytest.mark.parametrize("angle", [0, 60, 90])
@pytest.mark.parametrize("offset", [0.1016, -0.5, 6])
def test_a_coil_on_a_boundary_reads_as_it_does_just_beside_it(angle, offset):
    on_boundary = -offset * np.cos(np.radians(angle))
    depth = on_boundary + np.array([[0, -1e-6, 1e-6]])
    earth = np.array([[0.0, 3]]), np.array([[1.0, 100, 5]]), np.array([[2.0, 300, 5]])
    scenes = Scenes(*earth, depth, np.full((1, 3), float(angle)))
    logs = SIMULATOR.simulate(scenes)
    assert deviations(logs, logs[..., :1]) < 0.02
    beside = replace(scenes, depth=depth[:, 2:], angle=scenes.angle[:, 2:])
    assert deviations(logs[..., :1], ORACLE.simulate(beside)) < 0.05


def test_a_member_does_not_depend_on_its_batch_and_a_bad_one_is_nan():
    scenes = random_scenes(1, 12, 5, [70, 88])
    scenes.angle[3], scenes.rh[5, 0] = np.nan, -1
    with np.errstate(invalid="ignore"):
        together = SIMULATOR.simulate(scenes)
    assert np.isnan(together).all(axis=(1, 2)).nonzero()[0].tolist() == [3, 5]
    np.testing.assert_array_equal(together[7:], SIMULATOR.simulate(scenes[7:]))


def test_dipping_beds_read_as_flat_ones_under_a_tilted_well():
    earth, cosine = LayeredEarth(3, 0), np.cos(np.radians(5))
    dipping = np.array([[0, 2, 1, 2, 3, 1, 3, 1, -5.0]])
    flat = np.array([[0, 2, 1, 2 * cosine, 3 * cosine, 1, 3, 1, 0]])
    level, tilted = straight_well(90, 0, 0, 4, 20), straight_well(85, 0, 0, 4, 20)
    logs = SIMULATOR.simulate(earth.scenes(dipping, level))
    assert deviations(logs, SIMULATOR.simulate(earth.scenes(flat, tilted))) < 1e-4
    above, below = earth.distances(dipping, level)[:, 0]
    assert (above[0], below[0]) == (np.inf, pytest.approx(2 * cosine))
    assert above[10] == pytest.approx(40 * np.sin(np.radians(5)) - 2 * cosine)


@pytest.mark.parametrize("channel", ["ATT_2M_LONG", "PHA_400K_SHORT"])
def test_apparent_resistivity_of_a_uniform_earth_is_its_resistivity(channel):
    tool, rh = load_tool("propagation").select([channel]), np.array([[0.37], [4.2], [333.0]])
    reading = Empymod(tool).simulate(Scenes(rh[:, :0], rh, rh, 0 * rh, 70 + 0 * rh))[:, 0]
    transform = Transform.of(tool, channel)
    np.testing.assert_allclose(transform.to_resistivity(reading), rh, rtol=1e-3)
    np.testing.assert_allclose(transform.to_reading(rh), reading, rtol=1e-4)


@pytest.mark.parametrize("name", ["reference", "propagation"])
def test_only_a_directional_tool_tells_an_earth_from_its_mirror_image(name):
    tool, scenes = load_tool(name), EARTH.scenes(TRUTH[None], WELL)
    layers = -scenes.boundaries[:, ::-1], scenes.rh[:, ::-1], scenes.rv[:, ::-1]
    mirrored = Scenes(*layers, -scenes.depth, 180 - scenes.angle)
    gaps = (Simulator(tool).simulate(scenes) - Simulator(tool).simulate(mirrored)).T / tool.noise[
        :, None
    ]
    assert (np.abs(gaps).max() > 0.05) == tool.is_directional


def test_the_solvers_are_compiled_elsewhere_and_run_from_the_cache():
    Simulator(TOOL).load("cpu")
    stats = kernel.coupling_fields.dispatcher.stats
    assert sum(stats.cache_hits.values()) == len(kernel.coupling_fields.dispatcher.signatures) == 1


def test_a_frequency_in_megahertz_is_queried():
    channel = {"reading": "phase", "frequency": 2, "ratios": [["T", "A", "B"]], "noise": 0.1}
    coils = {"T": 1, "A": 0.1, "B": -0.1}
    with pytest.warns(DistinvWarning, match="P.frequency is 2 Hz"):
        parse_tool({"name": "mine", "coils": coils, "channels": {"P": channel}})
