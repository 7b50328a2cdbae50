import pickle

import numpy as np
import pandas
import pytest
import xarray
from scipy import stats

from distinv import (
    ESMDA,
    DistinvError,
    Fixed,
    GaussianField,
    LogNormal,
    LogUniform,
    MultivariateNormal,
    Normal,
    PriorEnsemble,
    TruncatedNormal,
    Uniform,
    invert,
)
from distinv.inference.priors import Prior

COVARIANCE = np.array([[4, 1.8, 0], [1.8, 1, 0], [0, 0, 0.25]])
MEMBERS = np.random.default_rng(0).normal(size=(30, 2, 3))


def drawn(distribution, count=20_000):
    prior = pickle.loads(pickle.dumps(Prior({"x": distribution})))
    return prior.values(prior.sample(count, np.random.default_rng(1)))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (LogNormal(1, 0.5), stats.lognorm(0.5, scale=np.e)),
        (TruncatedNormal(1, 2, 0, 3), stats.truncnorm(-0.5, 1, 1, 2)),
        (TruncatedNormal(0, 1, low=9), stats.truncnorm(9, np.inf)),
        (TruncatedNormal(0, 1e7, 1, 2), stats.uniform(1, 1)),
        (Uniform([5, 0], [6, 2]), stats.uniform(0, 2)),
        (LogUniform(1, 100, shape=(2, 2)), stats.loguniform(1, 100)),
        (GaussianField(4, 2, mean=1, std=0.5, log=True), stats.lognorm(0.5, scale=np.e)),
    ],
)
def test_marginals_are_scipys(ours, theirs):
    values, prior = drawn(ours, 5000), Prior({"x": ours})
    assert stats.kstest(values[:, -1], theirs.cdf).pvalue > 1e-3
    np.testing.assert_allclose(prior.coordinates(values).std(axis=0), prior.std, rtol=0.06)


@pytest.mark.parametrize(
    ("name", "correlation"),
    [
        ("exponential", lambda h: np.exp(-h)),
        ("gaussian", lambda h: np.exp(-(h**2))),
        ("matern", lambda h: (1 + 3**0.5 * h) * np.exp(-(3**0.5) * h)),
        ("spherical", lambda h: 1 - 1.5 * h.clip(0, 1) + 0.5 * h.clip(0, 1) ** 3),
    ],
)
@pytest.mark.parametrize(("shape", "length"), [((40,), 6), ((5, 7), (3, 14)), ((2, 1, 3), 3)])
def test_a_fields_covariance_is_the_stated_one(name, correlation, shape, length):
    places = np.array(list(np.ndindex(shape))) * 2 / np.array(length)
    expected = correlation(np.linalg.norm(places[:, None] - places, axis=-1))
    found = drawn(GaussianField(shape, length, std=3, covariance=name, spacing=2), 2000)
    assert np.abs(np.cov(found.T) / 9 - expected).max() < 0.13
    assert abs(np.corrcoef(found[::2, 0], found[1::2, 0])[0, 1]) < 0.13


def test_arrays_and_numbers_together_reach_the_linear_gaussian_posterior():
    prior = {
        "a": Normal(1, 2),
        "known": Fixed([3, 4]),
        "m": MultivariateNormal([0, 1, 2], COVARIANCE),
        "grid": Normal(0, [1, 2], shape=(2, 2)),
    }
    rng = np.random.default_rng(0)
    matrix, observed = rng.normal(size=(10, 5)), rng.normal(size=5)
    mean, covariance = np.array([1, 3, 4, 0, 1, 2, 0, 0, 0, 0.0]), np.zeros((10, 10))
    covariance[np.diag_indices(10)] = [4, 0, 0, 0, 0, 0, 1, 4, 1, 4]
    covariance[3:6, 3:6] = COVARIANCE
    gain = covariance @ matrix @ np.linalg.inv(matrix.T @ covariance @ matrix + np.eye(5))
    mean += gain @ (observed - mean @ matrix)
    std = np.sqrt(np.diag(covariance - gain @ matrix.T @ covariance))

    truth = {"a": 1, "m": [0, 1, 2], "grid": np.eye(2)}
    result = invert(
        lambda m: m @ matrix, prior, observed, 1, method=ESMDA(2, 1), members=10_000, truth=truth
    )
    assert result.names == ["a", "m", "grid"]
    assert result.labels([0, 3, 6]) == ["a", "m[2]", "grid[1,0]"]
    np.testing.assert_allclose(result.median()["grid"], mean[6:].reshape(2, 2), atol=0.12)
    np.testing.assert_allclose(result.samples()["m"].std(axis=0), std[3:6], rtol=0.05)
    assert result.crps()["grid"].shape == result.interval()["grid"][1].shape == (2, 2)


def test_prior_ensembles_keep_their_members_together():
    prior = Prior({"a": PriorEnsemble(MEMBERS), "b": PriorEnsemble(MEMBERS[:, 0, 0])})
    rng = np.random.default_rng(0)
    np.testing.assert_array_equal(prior.sample(5, rng, 10)[:, :6], MEMBERS[10:15].reshape(5, 6))
    some = prior.sample(20, rng)
    np.testing.assert_array_equal(some[:, 0], some[:, 6])
    assert len(np.unique(some[:, 0])) == 20
    with pytest.raises(DistinvError, match="Set it to 30 or fewer"):
        invert(lambda m: m[:, :1], prior.distributions, [0], 1)


@pytest.mark.parametrize(
    ("file", "write"),
    [
        ("a.npy", lambda path: np.save(path, MEMBERS)),
        ("a.npz", lambda path: np.savez(path, other=[1], k=MEMBERS)),
        ("a.nc", lambda path: xarray.DataArray(MEMBERS).to_netcdf(path, engine="h5netcdf")),
        ("old.nc", lambda path: xarray.DataArray(MEMBERS).to_netcdf(path, engine="scipy")),
        ("a.txt", lambda path: np.savetxt(path, MEMBERS.reshape(30, 6), "%25.17f", header="k")),
        ("a.csv", lambda path: pandas.DataFrame(MEMBERS.reshape(30, 6)).to_csv(path)),
        ("b.csv", lambda path: pandas.DataFrame(MEMBERS.reshape(30, 6)).to_csv(path, index=False)),
        (
            "c.csv",
            lambda path: pandas.DataFrame(MEMBERS.reshape(30, 6), columns=list("abcdef")).to_csv(
                path, sep=";", decimal=",", index=False
            ),
        ),
    ],
)
def test_a_prior_ensemble_is_read_from_a_file(file, write):
    write(file)
    variable = None if file == "c.csv" else "k"  # a name that matches none of its own is refused
    np.testing.assert_allclose(PriorEnsemble(file, variable, shape=(2, 3)).members, MEMBERS)


def test_only_arrays_in_the_datas_space_have_locations():
    prior = Prior(
        {
            "a": Normal(0, 1),
            "grid": GaussianField((2, 2), 5, spacing=(10, 20)),
            "wells": Normal(0, 1, shape=2, locations=[[1, 2], [3, 4]]),
            "latent": Normal(0, 1, shape=1),
        }
    )
    nowhere, grid = [np.nan] * 2, [[0, 0], [0, 20], [10, 0], [10, 20]]
    np.testing.assert_array_equal(prior.locations(2), [nowhere, *grid, [1, 2], [3, 4], nowhere])


@pytest.mark.parametrize(
    "distribution",
    [
        Normal([0, 1], 2),
        MultivariateNormal(1, COVARIANCE),
        PriorEnsemble(np.exp(MEMBERS), log=True),
    ],
)
def test_array_priors_are_widened_and_shifted(distribution):
    before, after = (Prior({"x": d}) for d in (distribution, distribution.adjusted(3, 0.5)))
    np.testing.assert_allclose(after.std, 3 * before.std)
    np.testing.assert_allclose(after.mean, before.mean + 0.5 * before.width)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Normal([0, 1], [1, 1, 1]), r"mean has \(2,\) and std has \(3,\)"),
        (lambda: Normal([0, 1], 1, shape=3), "shape is"),
        (lambda: Normal(0, [1, 0]), r"greater than zero, but is 0 at \[1\]"),
        (lambda: Normal(0, 1, shape=2.5), "whole number"),
        (lambda: Uniform([0, 2], 1), "reversed"),
        (lambda: LogNormal(1000, 100), "natural logarithm"),
        (lambda: TruncatedNormal(0, 1, 2, 1), "reversed"),
        (lambda: MultivariateNormal(0, [[1, 2], [2, 1]]), "not positive semi-definite"),
        (lambda: MultivariateNormal(0, [[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: MultivariateNormal([0, 0], np.eye(3)), "must be 2 x 2"),
        (lambda: GaussianField((5, 5), [1, 2, 3]), "each of the 2 axes"),
        (lambda: GaussianField((5, 5), 1, covariance="exponental"), "Did you mean"),
        (lambda: PriorEnsemble("absent.npy"), "Cannot read"),
        (lambda: PriorEnsemble(MEMBERS, shape=(3, 2)), "of shape"),
        (lambda: PriorEnsemble(MEMBERS, log=True), "greater than zero"),
    ],
)
def test_bad_priors_are_named(build, message):
    with pytest.raises(DistinvError, match=message):
        build()
