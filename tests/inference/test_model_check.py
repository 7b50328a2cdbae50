from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from helpers import EARTH, QUICK, TOOL, TRUTH, WELL, summary

from distinv import Fixed, Uniform, invert
from distinv.borehole.layers.earth import WellModel
from distinv.borehole.proxy import SHIPPED, Proxy
from distinv.common.errors import ModelWarning
from distinv.execution.executor import LocalExecutor
from distinv.inference.diagnostics.model_check import model_warnings
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior

UNIT = {"a": Uniform(0, 1), "b": Uniform(0, 1)}
RNG, CALLS = np.random.default_rng(0), count()


def told(model, seed, prior=UNIT, noise=(0.01, 0.01)):
    prior, evaluate = Prior(prior), LocalExecutor(1).bind(model, len(noise))
    observations = Observations(np.zeros(len(noise)), np.array(noise))

    def forward(coordinates):
        return evaluate(prior.with_fixed(prior.values(coordinates)))

    task = SimpleNamespace(prior=prior, observations=observations, forward=forward, seed=seed)
    return " ".join(map(str, model_warnings(task)))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda m: m + RNG.normal(0, 0.02, m.shape), "not repeatable"),
        (lambda m: m + 0.01 * next(CALLS), "not repeatable"),
        (lambda m: 6e6 + m + RNG.normal(0, 0.02, m.shape), "not repeatable"),
        (lambda m: m - m.mean(axis=0), "rest of its batch"),
        (lambda m: m / m.max(axis=0), "rest of its batch"),
        (lambda m: m[::-1], "rest of its batch"),
        (lambda m: m + np.random.default_rng(1).normal(0, 0.1, m.shape), "rest of its batch"),
        (torch.nn.BatchNorm1d(2, track_running_stats=False), "rest of its batch"),
    ],
)
def test_an_unsound_model_is_named(model, words):
    assert all(words in told(model, seed) for seed in range(10))


def test_rounding_failures_and_scatter_below_the_noise_pass():
    net = torch.nn.Sequential(torch.nn.Linear(2, 300), torch.nn.Tanh(), torch.nn.Linear(300, 2))
    for seed in range(10):
        assert not told(net, seed, noise=(1e-12, 1e-12))
        assert not told(lambda m: m + RNG.normal(0, 1e-4, m.shape), seed)
        assert not told(lambda m: np.where(RNG.random(m.shape) < 0.3, np.nan, m), seed)


def test_the_proxy_passes_with_negligible_noise():
    model = WellModel(EARTH, WELL, Proxy.open(SHIPPED, TOOL))
    prior = dict(zip(EARTH.names, map(Fixed, TRUTH), strict=True))
    prior |= {"log10_rh_2": Uniform(0, 2.3), "thickness_1": Uniform(2, 10)}
    assert not any(told(model, seed, prior, 1e-7 * TOOL.noise.repeat(60)) for seed in range(5))


def test_float32_is_named_where_it_cannot_hold_a_parameter():
    prior = {"a": Uniform(0, 1), "northing": Uniform(6_478_550, 6_478_570)}
    assert "holds northing only to about" in told(torch.nn.Linear(2, 2), 0, prior)
    assert not told(torch.nn.Linear(2, 2).double(), 0, prior)


def test_python_and_the_command_both_warn_and_record_it(distinv, toy, tmp_path):
    with pytest.warns(ModelWarning, match="rest of its batch"):
        result = invert(lambda m: m - m.mean(axis=0), UNIT, [0, 0], 0.1, members=50)
    assert "rest of its batch" in result.warnings[0]
    with (tmp_path / "toy.py").open("a") as file:
        file.write("def noisy(m, gate): return curve(m) + np.random.normal(0, 0.05, (len(m), 12))")
    given = [toy, "forward.target=toy.py:noisy", "method.iterations=1", *QUICK, "output.dir=a"]
    assert "not repeatable" in distinv(*given)
    assert "not repeatable" in summary("a")["warnings"][0]
