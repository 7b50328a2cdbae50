import numpy as np
import pytest
from scipy import stats

from distinv import ESMDA, LogUniform, LowRankNoise, Normal, TruncatedNormal, Uniform, invert
from distinv.inference.likelihood import observations as observations_module
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.priors.normal_scores import NormalScores
from distinv.inference.smoothers.analysis import analysis_step


@pytest.mark.parametrize(("members", "data"), [(60, 20), (20, 60)])
def test_low_rank_noise_acts_as_its_dense_covariance(members, data, monkeypatch):
    monkeypatch.setattr(observations_module.blocks, "__defaults__", (50,))  # many blocks
    rng = np.random.default_rng(0)
    std, factor = rng.uniform(0.1, 1, data), rng.normal(size=(3, data)) * [[100], [1], [0.1]]
    observed, ensemble = rng.normal(size=data), rng.normal(size=(members, 5))
    predictions, draws = np.tanh(ensemble @ rng.normal(size=(5, data))), np.zeros((members, data))
    low = Observations(observed, LowRankNoise(std, factor))
    dense = Observations(observed, np.diag(std**2) + factor.T @ factor)
    assert low.chi2(predictions) == pytest.approx(dense.chi2(predictions))
    assert low.correlation() == pytest.approx(dense.correlation())
    volume = np.linalg.slogdet(np.diag(std**2) + factor.T @ factor)[1]
    assert [low.log_determinant, dense.log_determinant] == pytest.approx([volume, volume])
    assert low.colour(low.whiten(predictions)) == pytest.approx(predictions)
    options = {"inflation": 4, "split": 0.3, "truncation": 1, "perturbations": draws}
    steps = [analysis_step(ensemble, predictions, each, **options) for each in (low, dense)]
    assert steps[0] == pytest.approx(steps[1], abs=1e-6)


def test_a_shared_offset_in_100_000_observations_sets_the_posteriors_width():
    ones = np.ones((1, 100_000))
    noise, method = LowRankNoise(1, 0.5 * ones), ESMDA(1)
    result = invert(
        lambda x: x * ones, {"x": Normal(0, 1)}, ones[0], noise, method=method, members=150
    )
    assert result.posterior.mean() == pytest.approx(0.8, abs=0.12)
    assert result.posterior.std() == pytest.approx(np.sqrt(0.2), rel=0.2)


def test_normal_scores_of_any_bounded_prior_are_standard_normal_and_invert():
    cut = [
        TruncatedNormal(0, 1, low=0),
        TruncatedNormal(0, 1, 3, 4),
        TruncatedNormal(2, 3, high=-9),
    ]
    prior = Prior(dict(zip("abcde", [Uniform(2, 5), LogUniform(1, 9), *cut], strict=True)))
    members, stretch = prior.sample(2000, np.random.default_rng(1)), NormalScores(prior)
    scores = stretch.scores(members)
    assert stats.kstest(scores, "norm").pvalue.min() > 1e-3
    assert stretch.coordinates(scores) == pytest.approx(members)


def test_only_the_papers_rule_puts_members_on_a_bound():
    prior, exact = {"x": TruncatedNormal(0, 1, low=0)}, stats.halfnorm(scale=0.3 / np.hypot(1, 0.3))
    scored, clipped = (
        invert(lambda x: x, prior, [0.0], 0.3, method=ESMDA(bounds=rule), members=4000).posterior
        for rule in ("scores", "clip")
    )
    assert scored.min() > 0 and np.mean(clipped == 0) > 0.05
    assert [scored.mean(), scored.std()] == pytest.approx([exact.mean(), exact.std()], rel=0.1)
