"""The mixture alone, as in a well, where no chains follow it."""

import numpy as np
import pytest

from benchmarks.posteriors import RIDGES
from distinv import Multifidelity, Uniform
from distinv.execution.executor import LocalExecutor
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem
from distinv.inference.solve import solve


def test_the_mixture_follows_a_curved_ridge_on_every_seed():
    known = RIDGES["a (x + c)^b"]()
    for seed in range(5):
        _, ratio, told = known.errors(seed, method=Multifidelity(chain_runs=0))
        assert (ratio < 0.2, told) == (True, [])


@pytest.mark.parametrize("seed", range(3))
def test_a_mode_that_only_a_jump_reaches_gets_its_weight(seed):
    # The needle at -1 is as deep as the bowl at 1, and half as wide along one axis.
    def forward(members):
        in_needle = np.abs(members + 1).max(axis=1, keepdims=True) < 0.1
        return np.where(in_needle, (members + 1) * [2, 1, 1, 1], members - 1)

    prior = Prior({"x": Uniform(-3, 3, shape=4)})
    problem = Problem(prior, Observations(np.zeros(4), 0.01), forward, jumps=lambda m, _: -m)
    method = Multifidelity(iterations=2, chain_runs=0)  # one round of search, which never jumps
    *_, result = solve(problem, method, LocalExecutor(1).bind, members=1000, seed=seed)
    assert np.mean(result.posterior[:, 0] < 0) == pytest.approx(1 / 3, abs=0.04)
