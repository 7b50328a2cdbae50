import iterative_ensemble_smoother as peer
import numpy as np
import pytest
import scoringrules

from distinv.inference import scores
from distinv.inference.likelihood import observations as observations_module
from distinv.inference.likelihood.observations import Observations
from distinv.inference.smoothers.analysis import analysis_step
from distinv.inference.smoothers.spectrum import leading_eigenpairs


def paper_step(M, D, observed, C_D, alpha, s, Z):
    """Appendix A as printed, with a column per member."""
    D_uc = observed[:, None] + np.sqrt(alpha) * np.linalg.cholesky(C_D) @ Z
    E = s * (observed[:, None] - D)
    C_MD = np.cov(M, D)[: len(M), len(M) :]
    return M + C_MD @ np.linalg.inv(np.cov(D) + np.cov(E) + alpha * C_D) @ (D_uc - D - E)


def example(members, data, seed=0):
    rng = np.random.default_rng(seed)
    ensemble = rng.normal(size=(members, 5))
    predictions = np.tanh(ensemble @ rng.normal(size=(5, data)))
    return rng, ensemble, predictions, rng.normal(size=data), rng.normal(size=(members, data))


@pytest.mark.parametrize(("members", "data"), [(60, 20), (20, 60), (2, 3), (9, 1)])
@pytest.mark.parametrize("split", [0, 0.6, 1])
@pytest.mark.parametrize("correlated", [False, True])
def test_fast_step_equals_the_papers(members, data, split, correlated, monkeypatch):
    monkeypatch.setattr(observations_module.blocks, "__defaults__", (50,))  # many blocks
    rng, ensemble, predictions, observed, draws = example(members, data)
    std = rng.uniform(0.1, 1, data)
    lags = np.abs(np.subtract.outer(np.arange(data), np.arange(data)))
    covariance = np.outer(std, std) * (0.7 if correlated else 0) ** lags
    observations = Observations(observed, covariance if correlated else std)
    fast = analysis_step(
        ensemble,
        predictions,
        observations,
        inflation=4,
        split=split,
        truncation=1,
        perturbations=draws,
    )
    naive = paper_step(ensemble.T, predictions.T, observed, covariance, 4, split, draws.T).T
    np.testing.assert_allclose(fast, naive, atol=1e-8)


@pytest.mark.parametrize(("members", "data"), [(400, 250), (250, 400)])
def test_untruncated_step_agrees_with_iterative_ensemble_smoother(members, data):
    _, ensemble, predictions, observed, draws = example(members, data)
    std = np.linspace(0.1, 0.5, data)
    smoother = peer.ESMDA(std**2, observed, alpha=4, seed=0)
    smoother.prepare_assimilation(
        Y=predictions.T, truncation=1.0, observation_perturbations=(draws * std).T
    )
    ours = analysis_step(
        ensemble,
        predictions,
        Observations(observed, std),
        inflation=4,
        split=0,
        truncation=1,
        perturbations=draws,
    )
    np.testing.assert_allclose(ours, smoother.assimilate_batch(X=ensemble.T).T, atol=1e-6)


@pytest.mark.parametrize("share", [0.5, 0.99, 0.9999])
@pytest.mark.parametrize("decay", [0.5, 0.9, 0.99])
def test_partial_solver_finds_the_leading_eigenpairs(share, decay):
    vectors = np.linalg.qr(np.random.default_rng(0).normal(size=(300, 300))).Q
    values = 1e20 * decay ** np.arange(300)
    found, directions = leading_eigenpairs(vectors * values @ vectors.T, share)
    rank = np.argmax(np.cumsum(values) >= share * values.sum() * (1 - 1e-12)) + 1
    assert len(found) in (rank, rank + (share == 0.5 == decay))
    np.testing.assert_allclose(found, values[: len(found)], rtol=1e-9)
    np.testing.assert_allclose(np.abs(np.diag(vectors.T @ directions)), 1, atol=1e-9)


@pytest.mark.parametrize(("members", "data"), [(300, 40), (40, 300)])
def test_rescaling_channels_with_their_noise_changes_nothing(members, data):
    _, ensemble, predictions, observed, _ = example(members, data)

    def step(scale, dtype):
        return analysis_step(
            ensemble,
            ((predictions + 3) * scale).astype(dtype),
            Observations((observed + 3) * scale, 0.3 * scale),
            inflation=2,
            split=0.3,
            truncation=0.99,
            perturbations=np.random.default_rng(1),
        )

    scale = np.logspace(-5, 5, data)
    np.testing.assert_allclose(step(scale, float), step(1, float), atol=1e-8)
    np.testing.assert_allclose(step(scale, np.float32), step(1, float), atol=2e-3)


def test_crps_agrees_with_scoringrules():
    rng = np.random.default_rng(0)
    ensemble, truth = rng.gamma(2, size=(101, 6)), rng.gamma(2, size=6)
    expected = scoringrules.crps_ensemble(truth, ensemble.T, estimator="nrg", backend="numpy")
    np.testing.assert_allclose(scores.crps(ensemble, truth), expected)


def test_intervals_cover_their_share_of_exchangeable_truths():
    draws = np.random.default_rng(0).normal(size=(501, 4000))
    assert scores.covers(draws[1:], draws[0], 0.9).mean() == pytest.approx(0.9, abs=0.02)
    assert scores.rank(draws[1:], draws[0]).std() == pytest.approx(12**-0.5, abs=0.01)


@pytest.mark.parametrize(("members", "data"), [(400, 200), (200, 400)])
@pytest.mark.parametrize("noise", [1e-30, 1e-7, 0.1, 1e30])
@pytest.mark.parametrize("offset", [0, 1e6])  # at 1e6, the spread is a few float32 roundings
def test_float32_predictions_give_the_float64_update(members, data, noise, offset):
    _, ensemble, predictions, observed, draws = example(members, data)
    single = (predictions + offset).astype(np.float32)
    change, expected = (
        analysis_step(
            ensemble,
            given,
            Observations(observed + offset, noise),
            inflation=4,
            split=0.3,
            truncation=0.99,
            perturbations=draws,
        )
        - ensemble
        for given in (single, single.astype(float))
    )
    assert np.linalg.norm(change - expected) <= 2e-3 * np.linalg.norm(expected)
