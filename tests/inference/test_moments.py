from functools import reduce

import numpy as np
import pytest

from distinv import FlexIES, Normal
from distinv.execution.executor import LocalExecutor
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem
from distinv.inference.result import Result
from distinv.inference.smoothers.analysis import analysis_step
from distinv.inference.smoothers.moments import Moments, Subspace, Update
from distinv.inference.solve import solve
from distinv.results.stored import checkpoint


@pytest.mark.parametrize("precision", [float, np.float32])
@pytest.mark.parametrize("correlation", [0, 0.7])
@pytest.mark.parametrize("truncation", [0.9, 1])
def test_the_step_from_shards_is_the_step_of_the_whole(precision, correlation, truncation):
    rng = np.random.default_rng(0)
    standard = np.sort(rng.normal(size=(3000, 5)), axis=0)  # so that the shards' means differ
    standard[:, 1:] = rng.permuted(standard[:, 1:], axis=0)
    ensemble = standard * np.logspace(-6, 2, 5) + 1e3
    predictions = (100 + np.tanh(standard @ rng.normal(size=(5, 20)))).astype(precision)
    lags = np.abs(np.subtract.outer(np.arange(20), np.arange(20)))
    observations = Observations(100 + rng.normal(size=20), correlation**lags if correlation else 1)

    cuts = slice(0, 700), slice(700, 700), slice(700, 701), slice(701, None)
    parts = (Moments.of(ensemble[c], predictions[c], observations, truncation) for c in cuts)
    gain = Subspace.of(observations, truncation, reduce(Moments.merged, parts)).gain(4, 0.3)
    update = Update.of(gain, 4, 0.3)

    def change(noise):
        settings = {"inflation": 4, "split": 0.3, "truncation": truncation, "perturbations": noise}
        return analysis_step(ensemble, predictions, observations, **settings) - ensemble

    scale, still = np.logspace(-6, 2, 5), change(np.zeros((3000, 20)))
    pulled = observations.residuals(predictions) @ update.pull
    np.testing.assert_allclose(pulled / scale, still / scale, atol=2e-3)
    noise = (change(np.eye(3000, 20)) - still) / scale
    root = update.noise / scale
    np.testing.assert_allclose(root.T @ root, noise.T @ noise, atol=2e-3)


@pytest.mark.filterwarnings("ignore::distinv.DistinvWarning")
def test_a_run_in_shards_resumes_to_the_same_posterior(tmp_path):
    problem = Problem(Prior({"a": Normal(0, 1, shape=2)}), Observations([0.3, 0.5], 0.1), np.tanh)
    given = problem, FlexIES(3), LocalExecutor().bind
    *midway, whole = solve(*given, members=17_000, seed=1)
    checkpoint.save(tmp_path, midway[1])
    *_, resumed = solve(*given, members=17_000, seed=1, resume=checkpoint.load(tmp_path, Result))
    np.testing.assert_array_equal(resumed.posterior, whole.posterior)
    np.testing.assert_array_equal(resumed.posterior_predictions, np.tanh(whole.posterior[:5000]))
