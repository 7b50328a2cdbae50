import warnings

import emcee
import numpy as np
import pytest
import torch
from scipy import stats

from benchmarks.posteriors import RIDGES, many
from distinv import (
    DistinvWarning,
    Fixed,
    GaussianField,
    LogUniform,
    Multifidelity,
    Normal,
    TruncatedNormal,
    Uniform,
    invert,
)
from distinv.inference.likelihood.structure import residual_temperature

TIMES = np.linspace(0, 3, 40)
PRIOR = {"size": Uniform(0, 5), "rate": Uniform(0.1, 3)}


def exact(members):
    return members[:, :1] * np.exp(-members[:, 1:] * TIMES)


def cheap(members):
    return exact(members) * 1.05 + 0.03 * np.sin(3 * TIMES)


OBSERVED = exact(np.array([[2, 0.7]]))[0] + 0.02 * np.random.default_rng(0).normal(size=40)


@pytest.mark.parametrize("seed", range(3))
def test_two_modes_are_found_with_their_weights(seed):
    # x^2 is 1 at both, but the second is three times as steep, so it holds a quarter of the mass.
    def folded(members):
        x, y = members.T
        return np.column_stack([np.where(x < 0, x**2, 9 * x**2), y])

    prior = {"x": Uniform(-2, 2), "y": Normal(0, 1)}
    result = invert(folded, prior, [1, 0], 0.02, method=Multifidelity(), seed=seed)
    assert np.mean(result.posterior[:, 0] < 0) == pytest.approx(0.75, abs=0.04)
    np.testing.assert_allclose(result.assessment["mode_weights"], [0.75, 0.25], atol=0.04)
    np.testing.assert_allclose(result.assessment["modes"][:, 0], [-1, 1 / 3], atol=0.02)


def test_a_curved_ridge_cut_by_bounds_matches_quadrature():
    prior = {"x": Uniform(0.2, 3), "y": Uniform(0, 2)}
    result = invert(lambda m: m[:, 0] * m[:, 1], prior, [1], 0.02, method=Multifidelity())
    grid = np.stack(np.meshgrid(np.linspace(0.2, 3, 900), np.linspace(0, 2, 900))).reshape(2, -1)
    weights = np.exp(-0.5 * ((grid.prod(axis=0) - 1) / 0.02) ** 2)
    mean, std = np.average(grid, 1, weights), np.sqrt(np.diag(np.cov(grid, aweights=weights)))
    assert np.abs((result.posterior.mean(axis=0) - mean) / std).max() < 0.12
    np.testing.assert_allclose(result.posterior.std(axis=0), std, rtol=0.1)


@pytest.fixture(scope="module")
def chain():
    def log_density(members):
        return -0.5 * np.sum(((exact(members) - OBSERVED) / 0.02) ** 2, axis=1)

    sampler = emcee.EnsembleSampler(32, 2, log_density, vectorize=True)
    start = [2, 0.7] + 0.01 * np.random.default_rng(0).normal(size=(32, 2))
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 1200)
    return sampler.get_chain(discard=200, flat=True)


@pytest.mark.parametrize("budget", [60, 10_000])
def test_the_cheap_models_error_is_removed_within_the_budget(chain, budget):
    runs = []

    def counted(members):
        runs.append(len(members))
        return exact(members)

    method = Multifidelity(budget=budget)
    result = invert(cheap, PRIOR, OBSERVED, 0.02, method=method, exact=counted)
    assert sum(runs) == result.history[-1]["exact_runs"] <= budget
    assert (
        np.abs((result.posterior.mean(axis=0) - chain.mean(axis=0)) / chain.std(axis=0)).max()
        < 0.25
    )
    np.testing.assert_allclose(result.posterior.std(axis=0), chain.std(axis=0), rtol=0.15)
    first = result.posterior[:1]
    np.testing.assert_allclose(result.assessment["model_error"][:1], exact(first) - cheap(first))


def test_data_that_cannot_be_fitted_warn_and_widen(chain):
    biased = OBSERVED + 0.1 * (np.arange(40) // 10 == 1)
    with pytest.warns(DistinvWarning, match="cannot fit the data"):
        result = invert(exact, PRIOR, biased, 0.02, method=Multifidelity())
    assert (result.posterior.std(axis=0) > 3 * chain.std(axis=0)).all()
    for name, truth in (("size", 2), ("rate", 0.7)):
        low, high = result.interval(0.99)[name]
        assert low < truth < high


@pytest.mark.parametrize("size", [1, 12, 780])
def test_plain_noise_is_hardly_ever_taken_for_misfit(size):
    residuals = np.random.default_rng(size).normal(size=(1000, size))
    assert sum(residual_temperature(row) > 1 for row in residuals) <= 2


def test_a_bound_that_prevents_the_fit_is_named():
    observed = exact(np.array([[2, 0.7]]))[0]
    with pytest.warns(DistinvWarning) as caught:
        invert(exact, {**PRIOR, "size": Uniform(0, 1.5)}, observed, 0.01, method=Multifidelity())
    assert any("prior's bounds: size at 1.5. Either" in str(note.message) for note in caught)


@pytest.mark.parametrize(("unknowns", "crowded"), [(2, False), (5, True)])
def test_more_modes_than_it_can_keep_give_a_warning(unknowns, crowded):
    prior = {f"x{n}": Uniform(-2, 2) for n in range(unknowns)}
    with warnings.catch_warnings(action="ignore"):
        result = invert(np.square, prior, np.ones(unknowns), 0.05, method=Multifidelity())
    assert any("there may be more" in note for note in result.warnings) == crowded


@pytest.fixture(scope="module")
def power_law():
    return RIDGES["a (x + c)^b"]()


def test_a_thin_curved_ridge_is_followed_to_its_ends(power_law):
    shift, ratio, told = power_law.errors(0)
    assert (shift < 0.15, ratio < 0.1, told) == (True, True, [])


def test_chains_that_are_stopped_early_say_so():
    known = many(40, 20, 0.01, 0)

    def bent(members):
        return known.forward(members + 0.5 * np.sin(2 * members))

    with pytest.warns(DistinvWarning, match="has not settled.*chain_runs"):
        known.errors(0, forward=bent, method=Multifidelity(chain_runs=6000))


@pytest.mark.parametrize("settings", [(40, 20, 0.1, 0.2), (200, 100, 0.1, 0)])
def test_many_unknowns_match_theory_or_hamiltonian_monte_carlo(settings):
    shift, ratio, told = many(*settings).errors(0)
    assert (shift < 0.25, ratio < 0.2, told) == (True, True, [])


def test_chains_lose_the_cheap_models_error_within_the_budget():
    known, runs = many(80, 60, 0.1, 0), []

    def counted(members):
        runs.append(len(members))
        return known.forward(members)

    def rough(members):
        return 1.2 * known.forward(members + 0.02 * np.sin(members)) + 0.3

    shift, ratio, told = known.errors(0, forward=rough, exact=counted)
    assert (shift < 0.25, ratio < 0.2, told) == (True, True, [])
    assert sum(runs) <= Multifidelity().budget


def test_an_error_that_the_budget_cannot_remove_gives_a_warning():
    def rough(members):
        return exact(members) + 0.05 * np.sin(400 * members[:, :1])

    method = Multifidelity(budget=150, chain_runs=0)
    with pytest.warns(DistinvWarning, match="has not settled"):
        invert(rough, PRIOR, OBSERVED, 0.02, method=method, exact=exact)


@pytest.mark.parametrize("chain_runs", [0, None])
def test_unknowns_that_the_data_do_not_see_keep_their_priors(chain_runs):
    prior = {
        **PRIOR,
        "flat": Uniform(0, 1, shape=18),
        "bell": Normal(3, 2, shape=18),
        "cut": TruncatedNormal(0, 1, low=0),
        "log": LogUniform(1, 2),
    }
    method = Multifidelity(chain_runs=chain_runs)
    result = invert(lambda m: exact(m[:, :2]), prior, OBSERVED, 0.02, method=method)
    expected = [*[12**-0.5] * 18, *[2] * 18, stats.halfnorm.std(), stats.loguniform(1, 2).std()]
    np.testing.assert_allclose(result.posterior.std(axis=0)[2:], expected, rtol=0.12)


def test_modes_keep_their_weights_among_many_unknowns():
    def folded(members):
        x = members[:, :1]
        return np.hstack([np.where(x < 0, x**2, 9 * x**2), members[:, 1:30]])

    prior = {"x": Uniform(-2, 2), "rest": Normal(0, 1, shape=69)}
    result = invert(folded, prior, np.eye(30)[0], 0.02, method=Multifidelity())
    np.testing.assert_allclose(result.assessment["mode_weights"], [0.75, 0.25], atol=0.05)


class Mixing(torch.nn.Module):
    """It counts the members that it is given without being differentiated."""

    plain = 0

    def __init__(self, matrix, hidden):
        super().__init__()
        self.register_buffer("matrix", torch.tensor(matrix, dtype=torch.float32))
        self.hidden = hidden

    def forward(self, members):
        is_traced = members.requires_grad or torch._C._are_functorch_transforms_active()
        Mixing.plain += 0 if is_traced else len(members)
        field = members[:, 1:].log()
        return (0.5 * (field + field.detach()) if self.hidden else field) @ self.matrix


@pytest.mark.parametrize(("data", "hidden"), [(10, False), (80, False), (10, True)])
def test_a_modules_derivatives_are_used_where_they_are_right(data, hidden):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(64, data))
    places = np.array(list(np.ndindex(8, 8)))
    covariance = np.exp(-np.linalg.norm(places[:, None] - places, axis=-1) / 3)
    observed = rng.multivariate_normal(np.zeros(64), covariance) @ matrix
    covariance = np.linalg.inv(np.linalg.inv(covariance) + matrix @ matrix.T)
    mean, std = covariance @ matrix @ observed, np.sqrt(np.diag(covariance))

    Mixing.plain, prior = 0, {"idle": Fixed(1), "k": GaussianField((8, 8), 3, log=True)}
    found = invert(Mixing(matrix, hidden), prior, observed, 1, method=Multifidelity()).posterior
    assert np.abs((np.log(found).mean(axis=0) - mean) / std).max() < 0.25
    np.testing.assert_allclose(np.log(found).std(axis=0), std, rtol=0.2)
    assert (Mixing.plain > 20_000) == hidden


def test_huge_predictions_from_a_wide_prior_do_not_stop_the_search():
    prior = {"size": Uniform(0, 5), "rate": Uniform(-300, 300)}
    with np.errstate(over="ignore"):
        result = invert(exact, prior, OBSERVED, 0.02, method=Multifidelity())
    assert result.median() == pytest.approx({"size": 2, "rate": 0.7}, abs=0.03)
    assert not result.dropped


def test_an_exact_model_that_is_not_repeatable_is_named():
    rng = np.random.default_rng(0)

    def jittery(members):
        return exact(members) + 0.02 * rng.normal(size=(len(members), 40))

    method = Multifidelity(samples=1000, chain_runs=0)
    with pytest.warns(DistinvWarning) as caught:
        invert(exact, PRIOR, OBSERVED, 0.02, method=method, exact=jittery)
    assert any("exact model is not repeatable" in str(note.message) for note in caught)
