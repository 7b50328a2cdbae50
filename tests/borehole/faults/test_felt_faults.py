import numpy as np
import pandas as pd
import pytest
from helpers import DATA, TOOL, load_tool

from distinv import Follower, Geology, invert_section, simulate_log
from distinv.borehole.faults.features import deep_part
from distinv.borehole.faults.network import SHIPPED, FaultNetwork
from distinv.borehole.faults.physics import FaultPhysics
from distinv.borehole.faults.simulator import FaultSimulator, Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.faults.training_set import random_earth
from distinv.borehole.section import lookahead
from distinv.borehole.section.findings import faults
from distinv.borehole.section.tasks import Search, Window, model_of
from distinv.common.errors import InputError
from distinv.geosteering.tables import stretch_of
from distinv.results.reports.section import wording
from distinv.results.reports.section.view import SectionView

DEEP = deep_part(TOOL)
LOG = pd.read_csv(DATA / "faults" / "fault_2.csv")  # the beds drop by 4.86 m at 3067 m
pytestmark = pytest.mark.filterwarnings("ignore::distinv.common.errors.PosteriorWarning")


def simulated(count, tool=DEEP):
    rng = np.random.default_rng(7)
    earths = [random_earth(tool, (1, 200), (1, 4), rng) for _ in range(count)]
    return earths, np.array([earth.effects(FaultSimulator(tool, 30)) for earth in earths])


def test_the_shipped_network_is_as_good_as_its_card_says():
    network, (earths, exact) = FaultNetwork.open(SHIPPED), simulated(6)
    missed = np.array([network.effects(*earth) for earth in earths]) - exact
    share = np.linalg.norm(missed / DEEP.noise) / np.linalg.norm(exact / DEEP.noise)
    assert share < 1.5 * network.card.share < 0.4
    assert not network.effects(earths[0].stack, 0.0, earths[0].at).any()


def test_a_trained_network_gives_from_its_file_what_it_gave_in_training(tmp_path):
    from distinv.borehole.faults.training import EffectFit
    from distinv.inference.surrogate.training import TrainingPlan

    tool = DEEP.select(["DPHA_20K", "DIM_20K"])
    earths, exact = simulated(3, tool)
    samples = np.array([earth.row() for earth in earths]), exact.reshape(3, -1)
    fit = EffectFit(tool, samples, samples, TrainingPlan(150, 64, 0.02, 12, 1, 0))
    fit.network(fit.load("cpu")(None), "").save(tmp_path / "net")
    network = FaultNetwork.open(tmp_path / "net")
    missed = (np.array([network.effects(*earth) for earth in earths]) - exact) / tool.noise
    stated = [each["rms"] for each in network.card.errors.values()]
    np.testing.assert_allclose(np.sqrt((missed**2).mean(axis=(0, 1))), stated, rtol=0.02)
    assert network.card.share < 0.6
    with pytest.raises(InputError, match="does not model DATT_20K"):
        FaultPhysics.of(TOOL, network)


def test_without_a_network_the_effect_is_an_error_of_about_its_size():
    names = {name: FaultPhysics.of(load_tool(name)).name for name in ("propagation", "ultradeep")}
    assert names == {"propagation": "none", "ultradeep": "simulator"}
    physics, (earths, exact) = FaultPhysics(DEEP, None), simulated(4)
    errors = []
    for stack, throw, at in earths:
        assert not physics.quick(stack, throw + 0 * at.past, at).any()
        errors.append(physics.error(stack, throw, at, 0 * exact[0], is_exact=False))
    assert 0.3 < np.std(exact / np.hypot(errors, DEEP.noise)) < 2


def test_a_fault_that_is_felt_is_listed_once_with_its_throw_and_strength():
    section = invert_section(LOG[4:44], searches=2, rounds=2, samples=20)
    (fault,) = faults(section)
    assert fault["md"] == 3067 and abs(fault["throw"] - 4.86) < 0.5
    assert 0.8 < section.fault_strength.sel(md=3068) < 1.2
    assert section.attrs["fault_physics"] == "network"
    said = wording.verdict(wording.summarise(SectionView(section, {})))
    assert "has 1 fault." in said[0] and "understate its error" in said[1]


def test_without_a_network_a_large_fault_is_found_once_and_placed_by_the_simulator():
    tool = load_tool("ultradeep")
    tool = tool.select([name for name in tool.channel_names if name.endswith("-24kHz")])
    md, fault, throw = np.arange(0.0, 160, 5), 97.5, -16.0
    well = pd.DataFrame({"MD": md, "TVD": md * np.cos(np.radians(87)), "INC": 87.0})
    rh = np.array([2.0, 30, 2, 30, 2])
    stack = Stack(np.array([-4.0, 10, 17, 26]), rh, rh)
    in_the_strata = well.assign(TVD=well.TVD - throw * (md > fault))
    plane = simulate_log(in_the_strata, stack.boundaries, rh, tool="ultradeep")[tool.channel_names]
    at = Passage(md - fault, well.TVD.to_numpy(), well.INC.to_numpy())
    log = well.join(plane + FaultSimulator(tool).effects(stack, stack.lowered(throw), at))
    window = Window(stretch_of(log, tool, None, False, False)[0], Geology())
    fit = Search(window, (0,), len(md) - 1).fit(model_of(tool))
    # The two sands are alike, so the throw has more than one answer.
    np.testing.assert_allclose(fit.strata.faults, [fault], atol=2)
    assert abs(fit.strata.throws[0]) > 3 * Geology().throw and not fit.is_troubled.any()


@pytest.mark.parametrize(("last", "is_near"), [(3058, True), (3030, False)])
def test_a_fault_is_foreseen_only_when_it_is_near(last, is_near):
    follower = Follower(searches=1, samples=20)
    follower.update(LOG[LOG.MD.between(last - 40, last)])
    chances = follower.ahead.fault_probability
    assert (chances.sum() > 0.9) if is_near else (chances.sum() < 0.2)
    if is_near:
        assert abs(chances.idxmax() - 3067) <= 3 and follower.ahead.throw.sel(quantile=0.1) > 0


def test_faults_are_drawn_by_their_chances():
    chances, rng = np.zeros((50, len(lookahead.THROWS))), np.random.default_rng(0)
    chances[4, -1], chances[40, 0] = 0.9, 0.3
    steps, throws = np.array(
        [f for _ in range(500) for f in lookahead.drawn_faults(chances, rng)]
    ).T
    np.testing.assert_allclose([np.sum(steps == 4), np.sum(steps == 40)], [450, 150], atol=35)
    assert throws[steps == 4].min() > 1.8 and throws[steps == 40].max() < -1.8
