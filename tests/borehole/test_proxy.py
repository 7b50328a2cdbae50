import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import EARTH, TOOL, TRUTH, WELL, load_tool

from distinv import DistinvError
from distinv.borehole.layers.jumps import LayerJumps
from distinv.borehole.proxy import SHIPPED, Domain, Proxy
from distinv.borehole.proxy.domain import FAR
from distinv.borehole.proxy.trainable import Network
from distinv.borehole.proxy.training import errors_by_channel
from distinv.borehole.proxy.window import cut_windows
from distinv.borehole.scenes import Scenes
from distinv.borehole.simulator import Simulator
from distinv.common.errors import ModelWarning

PROXY = Proxy.open(SHIPPED, TOOL)
REFERENCE = EARTH.scenes(TRUTH[None], WELL)


def test_shipped_proxy_is_accurate_on_fresh_earths():
    scenes = Domain().sample(10_000, np.random.default_rng(2026))
    logs = PROXY.load("cpu")(scenes)[..., 0], Simulator(TOOL).simulate(scenes)[..., 0]
    for name, error in errors_by_channel(TOOL, *logs).items():
        assert error["r2"] >= 0.997
        assert error["rms"] == pytest.approx(PROXY.card.errors[name]["rms"], rel=0.25)
    assert SHIPPED.stat().st_size < 5e6


@pytest.mark.parametrize("weight", [np.zeros(1), torch.zeros(1)])
@pytest.mark.parametrize("layers", [1, 2, 7, 12])
def test_windows_equal_those_cut_one_at_a_time(layers, weight):
    rng = np.random.default_rng(layers)
    boundaries = 3000 + np.cumsum(rng.uniform(0.3, 4, (3, layers - 1)), axis=1)
    rh, ratio = rng.uniform(1, 100, (2, 3, layers))
    scenes = Scenes(
        boundaries, rh, rh * ratio, rng.uniform(2998, 3030, (3, 9)), np.full((3, 9), 60)
    )
    windows = cut_windows(scenes, 1e-3, weight).T.reshape(3, 9, -1)
    for earth, position in np.ndindex(3, 9):
        depth = scenes.depth[earth, position]
        host = np.sum(boundaries[earth] < depth)
        padded = [-FAR] * 3 + list(boundaries[earth] - depth) + [FAR] * 3
        near = np.clip(np.arange(host - 3, host + 4), 0, layers - 1)
        expected = [*padded[host : host + 6], *np.log(rh[earth, near]), *np.log(ratio[earth, near])]
        np.testing.assert_allclose(windows[earth, position], [*expected, 0.5], atol=1e-5)


def test_shipped_proxy_is_within_two_deviations_on_wells_from_the_informed_prior():
    rng, members = np.random.default_rng(2026), np.tile(TRUTH, (200, 1))
    members[:, :6] = rng.uniform(0, 2.34, (200, 6))
    members[:, 7:13] = rng.uniform([2, 0.3, 0.3, 7, 2, 4], [10, 4, 4, 11, 7, 10], (200, 6))
    scenes = EARTH.scenes(members, WELL)
    errors = (PROXY.load("cpu")(scenes) - Simulator(TOOL).simulate(scenes)) / TOOL.noise[:, None]
    assert np.sqrt(np.mean(errors**2)) < 2


def test_proxy_refuses_another_tool_and_serves_a_subset_of_its_own():
    with pytest.raises(DistinvError, match="trained for the tool 'reference'"):
        Proxy.open(SHIPPED, load_tool("propagation"))
    misread = replace(TOOL, channels=(replace(TOOL.channels[0], reading="phase"),))
    with pytest.raises(DistinvError, match="ATT_2M"):
        Proxy.open(SHIPPED, misread)
    subset = Proxy.open(SHIPPED, TOOL.select(["DIM_50K", "PHA_2M"])).load("cpu")
    np.testing.assert_array_equal(subset(REFERENCE), PROXY.load("cpu")(REFERENCE)[:, [12, 1]])


def test_proxy_warns_once_outside_its_ranges():
    predict = PROXY.load("cpu")
    with warnings.catch_warnings(record=True, action="always") as caught:
        predict(REFERENCE)
        assert not caught
        for _ in range(2):
            predict(replace(REFERENCE, angle=REFERENCE.angle - 40))
    assert [warning.category for warning in caught] == [ModelWarning]
    assert "angle" in str(caught[0].message)


def test_numpy_gives_what_the_differentiable_network_does():
    weights, card = {name: torch.tensor(w) for name, w in PROXY.weights.items()}, PROXY.card
    network = Network(weights["intervals"], card.width, card.depth, len(card.physics))
    network.load_state_dict(weights)
    scenes = card.domain.sample(3000, np.random.default_rng(0))
    logs = network(cut_windows(scenes, card.sight, network.intervals))
    logs.sum().backward()
    assert all(each.grad.abs().max() > 0 for each in network.parameters())
    gaps = (PROXY.load("cpu")(scenes)[..., 0] - logs.detach().numpy()) / TOOL.noise
    assert np.abs(gaps).max() < 0.02


def test_a_cpu_runs_the_proxy_without_torch():
    code = """
import pickle, sys
proxy, scenes = pickle.load(sys.stdin.buffer)
assert proxy.load("cpu")(scenes).any() and "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps((PROXY, REFERENCE)), check=True)


def test_jumps_keep_layers_in_order_and_often_keep_the_profile():
    doubled = TRUTH.copy()
    doubled[1] = doubled[0]  # a boundary that no log can see
    moved = LayerJumps(EARTH, (99, 128))(np.tile(doubled, (200, 1)), np.random.default_rng(0))
    assert (EARTH.split(moved)[1][:, 1:] >= 0).all()
    assert (moved[:, 6] == TRUTH[6]).all()
    depths = np.arange(100, 125, 0.25)
    change = np.abs(EARTH.profile(moved, depths) - EARTH.profile(doubled[None], depths))
    renumbered = np.abs(moved[:, 1] - doubled[2]) < 1e-9
    assert np.mean(renumbered & (change.mean(axis=1) < 0.05)) > 0.1
