import warnings

import emcee
import numpy as np
import pytest

from distinv import DistinvWarning, Multifidelity, Normal, Uniform, invert
from distinv.inference.multifidelity.assessment import misfit_temperature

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
    assert sum(misfit_temperature(row) > 1 for row in residuals) <= 2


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
