import numpy as np
import pytest
from scipy import stats

from distinv import (
    ESMDA,
    FlexIES,
    LogNormal,
    Multifidelity,
    MultivariateNormal,
    Normal,
    TruncatedNormal,
    Uniform,
    invert,
)
from distinv.inference.multifidelity import posterior
from distinv.inference.priors.density import log_density

pytestmark = pytest.mark.filterwarnings("ignore::distinv.DistinvWarning")
QUICK = Multifidelity(iterations=2, starts=2, samples=2000)


def same(members):
    return members


@pytest.mark.parametrize("by_chains", [False, True])
def test_the_evidence_of_a_linear_problem_is_the_density_of_its_data(by_chains, monkeypatch):
    if by_chains:
        monkeypatch.setattr(posterior, "MOST_FOR_IMPORTANCE", 0)
    rng = np.random.default_rng(0)
    matrix, covariance = rng.normal(size=(3, 6)), np.array([[2, 1], [1, 3]])
    noise = 0.04 * 0.5 ** np.abs(np.subtract.outer(*[np.arange(6)] * 2))
    prior = {"a": Normal(1, 0.5), "b": MultivariateNormal([0, 0], covariance)}
    whole = np.block([[0.25, np.zeros(2)], [np.zeros((2, 1)), covariance]])
    data = stats.multivariate_normal(matrix[0], matrix.T @ whole @ matrix + noise)
    observed = data.rvs(random_state=rng)
    found = invert(
        lambda x: x @ matrix + 0.1, prior, observed, noise, exact=lambda x: x @ matrix, method=QUICK
    ).history[-1]
    assert found["log_evidence"] == pytest.approx(data.logpdf(observed), abs=0.1)
    assert found["log_evidence_error"] < 0.05


@pytest.mark.parametrize(
    ("prior", "peer"),
    [
        (Uniform(0, 3), stats.uniform(0, 3)),
        (TruncatedNormal(0, 2, low=0.5), stats.truncnorm(0.25, np.inf, 0, 2)),
        (LogNormal(0, 1), stats.lognorm(1)),
    ],
)
def test_density_and_evidence_of_other_priors_match_quadrature(prior, peer):
    values = np.linspace(1e-3, 5, 5000)
    exact = np.trapezoid(peer.pdf(values) * stats.norm.pdf(0.6, values, 0.3), values)
    found = invert(same, {"x": prior}, [0.6], 0.3, method=QUICK).history[-1]
    assert found["log_evidence"] == pytest.approx(np.log(exact), abs=0.1)
    coordinates, stretch = (np.log10(values), values * np.log(10)) if prior.is_log else (values, 1)
    density = np.exp(log_density(prior, coordinates[:, None])) / stretch
    assert density == pytest.approx(peer.pdf(values))


@pytest.mark.parametrize("method", [ESMDA(), FlexIES(), QUICK])
def test_a_prior_that_conflicts_with_its_data_is_named_and_a_sound_one_is_not(method):
    prior = {"depth": Normal(100, 12), "other": Normal(0, 1)}
    result = invert(same, prior, [195, 0.5], [21, 0.5], method=method)
    assert result.conflicts == ["depth"]
    assert any("The prior of depth conflicts with the data" in text for text in result.warnings)
    assert not invert(same, prior, [135, 1.5], [21, 0.5], method=method).conflicts


@pytest.mark.parametrize("observed", [195, 300])
def test_a_conflict_is_not_taken_for_noise(observed):
    result = invert(same, {"depth": Normal(100, 12)}, [observed], 21, method=QUICK)
    mean = 100 + (observed - 100) * 12**2 / (12**2 + 21**2)
    assert result.posterior.mean() == pytest.approx(mean, abs=1)
    exact = stats.norm.logpdf(observed, 100, np.hypot(12, 21))
    assert result.history[-1]["log_evidence"] == pytest.approx(exact, abs=0.1)
