import warnings

import numpy as np
import pytest

from distinv import ESMDA, DistinvError, FlexIES, ModelError, Multifidelity, Normal, invert
from distinv.execution.executor import LocalExecutor
from distinv.inference.diagnostics.model_error import dependent_parameters
from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem
from distinv.inference.solve import solve

TIMES, NOISE = np.linspace(0, 1, 40), 0.05
DESIGN = np.array([np.ones(40), TIMES])
WAVES = np.array([0.2 * TIMES**2, 0.1 * np.sin(7 * TIMES)])
PRIOR = {"level": Normal(0, 1), "slope": Normal(0, 1)}
METHODS = [ESMDA(4), Multifidelity(3, samples=1000, chain_runs=0)]


def line(members):
    return members @ DESIGN


def richer(members):
    return members @ np.vstack([DESIGN, WAVES]) + 0.3


def surrogate(members):
    return 1.05 * line(members) + 5 * NOISE


def logged(error=0.0, seed=0):
    return [0.5, -1] @ DESIGN + error + NOISE * np.random.default_rng(seed).standard_normal(40)


def exact_posterior(observed, covariance=0):
    weighed = np.linalg.solve(covariance + NOISE**2 * np.eye(40), DESIGN.T).T
    posterior = np.linalg.inv(np.eye(2) + weighed @ DESIGN.T)
    return posterior @ weighed @ observed, np.sqrt(posterior.diagonal())


def quiet(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return invert(*arguments, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("given", ["samples", "richer"])
def test_a_known_error_gives_the_exact_linear_posterior(method, given):
    observed = logged(0.3 + [1, -1] @ WAVES)
    error = ModelError(samples=0.3 + np.sqrt(1.5) * np.vstack([WAVES, -WAVES]))
    if given == "richer":
        error = ModelError(
            richer=richer, richer_prior={"w": Normal(0, 1, shape=2)}, richer_runs=900
        )
    result = invert(line, PRIOR, observed, NOISE, method=method, model_error=error)
    mean, std = exact_posterior(observed - 0.3, WAVES.T @ WAVES)
    assert (np.abs(result.posterior.mean(axis=0) - mean) < 0.15 * std).all()
    assert result.posterior.std(axis=0) == pytest.approx(std, rel=0.1)
    share = 1 - (exact_posterior(observed)[1] / std) ** 2
    assert result.assessment["error_dependence"][0] == pytest.approx(share, abs=0.1)
    assert not result.warnings and dependent_parameters(result)["slope"].startswith(given)


def test_a_biased_surrogate_is_named_without_the_key_and_corrected_with_it():
    runs, observed = [], logged()

    def exact(members):
        runs.append(len(members))
        return line(members)

    mean, std = exact_posterior(observed)
    biased = quiet(surrogate, PRIOR, observed, NOISE, method=ESMDA(), exact=exact)
    moved = biased.assessment["network_shifts"] * biased.posterior.std(axis=0)
    assert moved == pytest.approx(mean - biased.posterior.mean(axis=0), rel=0.25)
    assert any("would move level by +" in note for note in biased.warnings) and sum(runs) == 8
    runs.clear()
    result = invert(surrogate, PRIOR, observed, NOISE, exact=exact, model_error=ModelError())
    assert result.method == "esmda" and sum(runs) <= 200 and not result.warnings
    assert (np.abs(result.posterior.mean(axis=0) - mean) < 0.3 * std).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_error_is_found_on_its_own_curve_however_the_data_are_ordered(method):
    order, groups = np.random.default_rng(1).permutation(80), np.repeat(["bad", "good"], 40)
    error = np.append(0.3 * np.sin(9 * TIMES), np.zeros(40))
    observed = np.append(logged(), logged(seed=1)) + error
    problem = lambda m: np.tile(line(m), 2)[:, order], PRIOR, observed[order], NOISE
    curves = {"groups": groups[order], "coordinates": np.tile(TIMES, 2)[order], "method": method}
    assert any("model_error.estimate" in note for note in quiet(*problem, **curves).warnings)
    result = invert(*problem, **curves, model_error=ModelError())
    found = result.assessment["error_means"].sum(axis=0)
    assert (np.abs(found - error[order]) < 4 * result.assessment["error_std"]).all()
    assert np.corrcoef(found, error[order])[0, 1] > 0.95 and result.groups == groups[order].tolist()
    assert (np.abs(result.posterior.mean(axis=0) - [0.5, -1]) < 3 * result.posterior.std(0)).all()


def test_structure_is_blamed_on_the_surrogate_only_if_its_error_is_as_large():
    def wavy(members):
        return surrogate(members) + 0.4 * np.sin(20 * TIMES)

    def structure(forward, error):
        result = quiet(forward, PRIOR, logged(error), NOISE, method=ESMDA(4), exact=line)
        assert any("would move level" in note for note in result.warnings)
        return result.history[-1]["residual_structure"]

    assert structure(wavy, 0.1 * np.sin(30 * TIMES)) == 1
    assert structure(surrogate, 0.1 * np.sin(30 * TIMES)) > 1


def test_misfit_that_the_members_do_not_span_is_not_taken_for_a_huge_error():
    places = np.linspace(0, 1, 300)

    def spike(members):
        return 100 * np.exp(-np.abs(places - 0.5 - members[:, :1] / 5) * 60)

    class Ripples:
        def components(self, near):
            return [Component("ripples", np.cos(np.outer(np.arange(100), np.pi * places)) / 70)]

    problem = spike, {"place": Normal(0, 1)}, spike(np.array([[2.2]]))[0], 0.1
    error = ModelError(sources=[Ripples()])
    first, *_ = quiet(*problem, method=ESMDA(1), model_error=error, members=20).history
    assert first["model_error.ripples"] < 10


def test_understated_noise_is_inferred():
    result = invert(line, PRIOR, logged(seed=2), NOISE / 5, model_error=ModelError(), members=200)
    assert result.history[-1]["noise_scale"] == pytest.approx(5, rel=0.3)


def test_a_large_ensemble_in_shards_is_corrected_too():
    options = {"exact": line, "model_error": ModelError(), "method": ESMDA(2), "members": 16_384}
    result = invert(lambda m: line(m) + 5 * NOISE, PRIOR, logged(), NOISE, **options)
    assert result.posterior.mean(axis=0) == pytest.approx(exact_posterior(logged())[0], abs=2e-3)


@pytest.mark.parametrize("method", [ESMDA(4), Multifidelity(5, 2, 1000, chain_runs=0)])
def test_a_resumed_run_gives_the_same_answer(method):
    error = ModelError(richer=richer, richer_prior={"w": Normal(0, 1, shape=2)})
    problem = Problem(
        Prior(PRIOR), Observations(logged(), NOISE), surrogate, line, model_error=error
    )
    options = {"bind": LocalExecutor(1).bind, "members": 100, "seed": 3}
    *earlier, whole = solve(problem, method, **options)
    for stopped in earlier[2:4]:
        *_, resumed = solve(problem, method, resume=stopped, **options)
        assert np.array_equal(resumed.posterior, whole.posterior)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model_error": ModelError(), "method": FlexIES()}, "esmda or multifidelity"),
        ({"model_error": True}, "must be ModelError"),
        ({"model_error": ModelError(np.ones((5, 3)))}, "a column for each of the 40"),
        ({"model_error": ModelError(np.ones(40))}, "two rows or more"),
        ({"model_error": ModelError(richer=lambda m: line(m) * np.nan)}, "richer model failed"),
        ({"groups": ["a", "b"]}, "an entry for each of the 40"),
        ({"coordinates": np.full(40, np.nan)}, "must be finite"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(DistinvError, match=words):
        invert(line, PRIOR, logged(), NOISE, members=20, **options)
