import numpy as np
import pytest
import xarray
import yaml
from helpers import QUICK

from distinv import (
    ESMDA,
    CorrelationLocalisation,
    DistanceLocalisation,
    DistinvError,
    FlexIES,
    GaussianField,
    Normal,
    invert,
)

pytestmark = pytest.mark.filterwarnings("ignore::distinv.DistinvWarning")

SIDE, LENGTH, NOISE = 30, 3, 0.2
PLACES = np.indices((SIDE, SIDE)).reshape(2, -1).T
COVARIANCE = np.exp(-np.linalg.norm(PLACES[:, None] - PLACES, axis=2) / LENGTH)
SEEN = np.random.default_rng(0).choice(SIDE**2, 200, replace=False)
FIELD = {"field": GaussianField((SIDE, SIDE), length=LENGTH)}
KINDS = [CorrelationLocalisation(), DistanceLocalisation(3 * LENGTH, PLACES[SEEN])]


def against_theory(prior, covariance, matrix, noise, **settings):
    """Each unknown's error of the mean and its deviation, in exact posterior deviations."""
    rng = np.random.default_rng(1)
    noise_matrix = noise if np.ndim(noise) else noise**2 * np.eye(len(matrix))
    observed = matrix @ np.linalg.cholesky(covariance) @ rng.normal(size=len(covariance))
    observed += np.linalg.cholesky(noise_matrix) @ rng.normal(size=len(matrix))
    gain = np.linalg.solve(matrix @ covariance @ matrix.T + noise_matrix, matrix @ covariance)
    std = np.sqrt(np.diag(covariance - covariance @ matrix.T @ gain))
    found = invert(lambda x: x @ matrix.T, prior, observed, noise, **settings).posterior
    return (found.mean(axis=0) - observed @ gain) / std, found.std(axis=0) / std


@pytest.mark.parametrize("localisation", [None, *KINDS])
@pytest.mark.parametrize("noise", [NOISE, NOISE**2 * COVARIANCE[np.ix_(SEEN, SEEN)] ** 3])
def test_a_field_is_recovered_only_with_localisation(localisation, noise):
    method, matrix = ESMDA(4, localisation=localisation), np.eye(SIDE**2)[SEEN]
    error, spread = against_theory(FIELD, COVARIANCE, matrix, noise, method=method, members=100)
    is_sound = np.sqrt(np.mean(error**2)) < 0.45 and 0.85 < spread.mean() < 1.1
    assert is_sound == bool(localisation)


@pytest.mark.parametrize("localisation", KINDS)
def test_an_unknown_that_acts_everywhere_is_not_overcounted(localisation):
    covariance = np.pad(COVARIANCE, (0, 1))
    covariance[-1, -1] = 9
    matrix = np.hstack([np.eye(SIDE**2)[SEEN], np.ones((200, 1))])
    prior, method = FIELD | {"bias": Normal(0, 3)}, ESMDA(4, localisation=localisation)
    error, spread = against_theory(prior, covariance, matrix, NOISE, method=method, members=100)
    assert np.sqrt(np.mean(error**2)) < 1
    assert abs(error[-1]) < 3
    assert 0.35 < spread[-1] < 1.2  # its own chance correlations remain


def test_a_datum_may_belong_to_no_place():
    matrix = np.vstack([np.eye(SIDE**2)[SEEN], np.full(SIDE**2, 0.1)])
    localisation = DistanceLocalisation(3 * LENGTH, [*PLACES[SEEN], [np.nan, np.nan]])
    method = ESMDA(4, localisation=localisation)
    error, spread = against_theory(FIELD, COVARIANCE, matrix, NOISE, method=method, members=100)
    assert np.sqrt(np.mean(error**2)) < 0.45
    assert 0.85 < spread.mean() < 1.1


@pytest.mark.parametrize("members", [2000, 17_000])
@pytest.mark.parametrize(
    "localisation", [CorrelationLocalisation(), DistanceLocalisation(1e3, np.arange(8))]
)
def test_localisation_does_no_harm_where_none_is_needed(localisation, members):
    matrix = np.random.default_rng(0).normal(size=(8, 5))
    noise = 0.5 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
    settings = {"method": ESMDA(4, localisation=localisation), "members": members}
    prior = {"x": Normal(0, 1, shape=5)}
    error, spread = against_theory(prior, np.eye(5), matrix, noise, **settings)
    assert np.abs(error).max() < 0.15
    np.testing.assert_allclose(spread, 1, atol=0.08)


@pytest.mark.parametrize("members", [100, 17_000])
def test_nothing_beyond_the_radius_moves(members):
    method = FlexIES(2, localisation=DistanceLocalisation([4, 2], [[0, 0]]))
    prior = {"field": GaussianField((6, 6), length=9)}
    result = invert(lambda x: x[:, :1], prior, [2], 0.1, method=method, members=members)
    moved = (result.posterior != result.prior).any(axis=0).reshape(6, 6)
    np.testing.assert_array_equal(np.argwhere(moved), np.argwhere(np.ones((4, 2))))


@pytest.mark.parametrize("members", [2, 50])
@pytest.mark.parametrize("noise", [1e-12, 1])
@pytest.mark.parametrize("localisation", [KINDS[0], DistanceLocalisation(2, [0, 0, 1])])
def test_constant_and_repeated_data_give_finite_answers(members, noise, localisation):
    given = lambda x: x[:, [0, 0, 1]] * [1, 1, 0], {"x": Normal(0, 1, shape=3)}, [1, 1, 0], noise
    result = invert(*given, method=ESMDA(localisation=localisation), members=members)
    assert np.abs(result.posterior).max() < 100


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: "correlation", "must be CorrelationLocalisation"),
        (lambda: DistanceLocalisation(0, PLACES[SEEN]), "radius must be greater"),
        (lambda: DistanceLocalisation([1, 2, 3], PLACES[SEEN]), "each of the 2 axes"),
        (lambda: DistanceLocalisation(5, None), "a row of finite"),
        (lambda: DistanceLocalisation(5, PLACES[:7]), "7 rows"),
        (lambda: DistanceLocalisation(5, SEEN), "no array parameter"),
        (lambda: DistanceLocalisation(5, 25 * PLACES[SEEN]), "would be ignored"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(DistinvError, match=message):
        invert(lambda x: x[:, SEEN], FIELD, np.zeros(200), 1, method=ESMDA(localisation=build()))


def test_localisation_from_config(distinv, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "model.py").write_text("def ends(x):\n    return x[:, [0, 11]]\n")
    (tmp_path / "in" / "places.csv").write_text("x\n0\n11\n")
    case = {
        "forward": {"target": "model.py:ends"},
        "parameters": {"x": {"mean": 0, "std": 1, "shape": [12]}},
        "observations": {"data": [1, -1]},
        "noise": {"absolute": 0.1},
        "method": {"name": "esmda", "radius": 3, "locations": "places.csv"},
    }
    (tmp_path / "in" / "case.yaml").write_text(yaml.safe_dump(case))
    given = ["case=in/case.yaml", *QUICK, "ensemble.size=50"]
    assert "no effect without" in distinv(*given, status=2)
    given += ["method.localisation=distance"]
    np.save("three.npy", [0, 1, 2])
    assert "3 rows" in distinv(*given, "method.locations=three.npy", status=2)
    distinv(*given, "output.dir=a")
    stored = xarray.load_datatree("a/result.nc")
    prior, posterior = (stored[group]["x"].values[0] for group in ("prior", "posterior"))
    assert list((prior != posterior).any(axis=0)) == [True] * 3 + [False] * 6 + [True] * 3
    (tmp_path / "in" / "places.csv").write_text("x\n0\n10\n")
    assert "has changed" in distinv("resume=a", status=2)


def test_a_location_that_is_partly_unknown_is_refused():
    with pytest.raises(DistinvError, match="Row 2 of locations is partly NaN"):
        DistanceLocalisation(8, [[np.nan] * 3, [1, 4, np.nan], [1, 1, 0]])
