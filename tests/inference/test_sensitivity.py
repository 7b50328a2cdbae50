import numpy as np
import pytest
from scipy import stats

from distinv import ESMDA, LogUniform, Multifidelity, Normal, Uniform, invert
from distinv.inference.priors import Prior
from distinv.inference.sensitivity import probes
from distinv.inference.sensitivity.belief import Belief
from distinv.inference.sensitivity.comparing import Trial, add_moves, contractions
from distinv.inference.sensitivity.pareto import smoothed
from distinv.inference.sensitivity.probes import local_findings
from distinv.inference.sensitivity.reweighting import reweighted
from distinv.inference.sensitivity.verdicts import decide, sensitivity

pytestmark = pytest.mark.filterwarnings("ignore::distinv.DistinvWarning")
SAMPLER = Multifidelity(iterations=2, starts=2)
SUM = {"a": Normal(0, 0.1), "b": Normal(0, 10), "c": Uniform(0, 9), "idle": LogUniform(1, 100)}


def summed(members):
    return np.column_stack([members[:, 0] + members[:, 1], members[:, 2]])


def belief_of(forward, prior, data, noise, method, seed=0):
    return Belief.of(invert(forward, prior, data, noise, method=method, seed=seed), Prior(prior))


def judged(forward, prior, data, noise, method, seed=0):
    def invert_all(variants):
        changes = [(prior | v.priors, noise / v.power**0.5, seed + v.seed_offset) for v in variants]
        return [
            belief_of(forward, p, data, n, method, s).measured_like([Prior(prior)])
            for p, n, s in changes
        ]

    belief = belief_of(forward, prior, data, noise, method, seed).measured_like([Prior(prior)])
    findings = local_findings(belief, invert_all)
    decide(findings, prior, ())
    return findings


def exact_sensitivities(mean, std, datum, noise):
    """ArviZ's, on the quantiles of the exact posterior."""
    import arviz

    variance = 1 / (std**-2 + noise**-2)
    centre = variance * (mean / std**2 + datum / noise**2)
    x = stats.norm.ppf((np.arange(4000) + 0.625) / 4000.25, centre, variance**0.5)[None]
    stored = arviz.from_dict({"x": x}, log_likelihood={"y": stats.norm.logpdf(datum, x, noise)})
    stored.add_groups(log_prior={"x": stats.norm.logpdf(x, mean, std)})
    return [float(arviz.psens(stored, component=part).x) for part in ("prior", "likelihood")]


@pytest.mark.parametrize("method", [SAMPLER, ESMDA(4)])
@pytest.mark.parametrize("problem", [(100, 12, 195, 21), (0, 3, 2, 0.5)])
def test_conjugate_sensitivities_are_arvizs_on_the_exact_posterior(problem, method):
    mean, std, datum, noise = problem
    found = judged(lambda x: x, {"x": Normal(mean, std)}, [datum], noise, method)["x"]
    assert [found.prior, found.likelihood] == pytest.approx(exact_sensitivities(*problem), rel=0.1)


def test_weighing_the_draws_agrees_with_the_closed_form(monkeypatch):
    prior = {"x": Normal(0, 1), "y": Normal(1, 0.5)}
    belief = belief_of(lambda x: x @ [[1, 0.5], [1, -1]], prior, [3, 1], 0.7, SAMPLER)
    closed = local_findings(belief)
    monkeypatch.setattr(probes, "exact_changes", lambda belief: {})
    for name, found in local_findings(belief).items():
        exact = [closed[name].prior, closed[name].likelihood]
        assert [found.prior, found.likelihood] == pytest.approx(exact, rel=0.1)
        assert found.prior != exact[0]


@pytest.mark.parametrize("method", [SAMPLER, ESMDA(4)])
def test_one_run_shows_whose_prior_each_parameter_rests_on(method):
    findings = judged(summed, SUM, [1, 4], 0.1, method)
    assert {name: (each.verdict, each.depends_on) for name, each in findings.items()} == {
        "a": ("prior", ["a"]),
        "b": ("mixed", ["a"]),
        "c": ("data", []),
        "idle": ("prior", ["idle"]),
    }
    assert findings["idle"].prior == pytest.approx(sensitivity(np.array([[0], [0.5]])), rel=0.25)


def test_of_priors_that_change_together_only_the_one_behind_a_move_is_named():
    other = SUM | {"a": Normal(2, 0.1), "b": Normal(1, 12), "c": Uniform(1, 12)}
    trials = [
        Trial(belief_of(summed, prior, [1, 4], 0.1, ESMDA(4), seed), seed=seed)
        for prior in (SUM, other)
        for seed in (0, 1)
    ]
    findings = contractions(trials)
    assert add_moves(findings, trials) == ["a", "b", "c"]
    decide(findings, SUM, ())
    assert (findings["b"].depends_on, findings["c"].verdict) == (["a"], "data")
    assert findings["b"].largest.shift == pytest.approx(2 / 0.02**0.5, rel=0.1)


def test_draws_are_reweighted_only_where_they_can_be():
    prior = {"x": Normal(0, 1), "y": Uniform(0, 1)}
    belief = belief_of(lambda x: x, prior, [1, 0.5], 1, SAMPLER)
    near = reweighted(belief, Prior(prior | {"x": Normal(0.5, 0.8)}))
    exact = (0.5 / 0.64 + 1) / (1 / 0.64 + 1)
    assert near.belief.outlines["x"][0] == pytest.approx(exact, abs=0.03)
    factor = stats.norm.logpdf(1, 0.5, 1.64**0.5) - stats.norm.logpdf(1, 0, 2**0.5)
    assert near.log_bayes_factor == pytest.approx(factor, abs=0.03)
    assert reweighted(belief, Prior(prior | {"x": Normal(9, 1)})).why_not == "Pareto k"
    assert reweighted(belief, Prior(prior | {"y": Uniform(0, 2)})).why_not == "wider support"


@pytest.mark.parametrize("spread", [0.3, 1, 3])
def test_smoothed_weights_are_arvizs(spread):
    import arviz

    log_weights = spread * np.random.default_rng(0).normal(size=2000)
    theirs, shape = arviz.psislw(log_weights)
    weights, found = smoothed(log_weights)
    assert found == pytest.approx(shape)
    assert weights == pytest.approx(np.exp(theirs))
