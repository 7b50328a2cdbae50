import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
import torch

from distinv import (
    ESMDA,
    DistinvError,
    DistinvWarning,
    Fixed,
    FlexIES,
    LogUniform,
    Multifidelity,
    Normal,
    Uniform,
    invert,
)

MATRIX = np.random.default_rng(0).normal(size=(3, 8))
PRIOR = {"a": Normal(1, 2), "b": Normal(0, 1), "c": Normal(-1, 0.5)}
OBSERVED = np.array([2, -1, -0.5]) @ MATRIX
METHODS = [ESMDA(), FlexIES(), Multifidelity(samples=1000)]


def linear(members):
    return members @ MATRIX


@pytest.mark.parametrize(
    "method", [ESMDA(8, 1), ESMDA(1, 1), ESMDA([8, 4, 2, 1], 1), Multifidelity()]
)
def test_the_linear_gaussian_posterior_is_reached(method):
    noise = 0.5 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
    precision = np.diag([1 / 4, 1, 4])
    covariance = np.linalg.inv(precision + MATRIX @ np.linalg.solve(noise, MATRIX.T))
    mean = covariance @ (precision @ [1, 0, -1] + MATRIX @ np.linalg.solve(noise, OBSERVED))
    found = invert(linear, PRIOR, OBSERVED, noise, method=method, members=20_000).posterior
    std = np.sqrt(np.diag(covariance))
    assert np.abs((found.mean(axis=0) - mean) / std).max() < 0.06
    assert np.abs((np.cov(found.T) - covariance) / np.outer(std, std)).max() < 0.08


def test_split_parameter_follows_its_recurrence_on_a_perfect_linear_model():
    splits = invert(linear, PRIOR, OBSERVED, 1e-9, method=FlexIES(6, 1)).split_parameter
    for before, after in pairwise(splits):
        assert after == pytest.approx(before * (1 + before) / (1 + before**2), rel=1e-6)


def test_bounds_hold_and_fixed_parameters_reach_the_model():
    prior = {"a": Uniform(0, 1), "b": Fixed(-1), "c": LogUniform(0.01, 100)}
    with pytest.warns(DistinvWarning, match="No prior member comes near 1 of the 3"):
        result = invert(lambda members: members, prior, [3, -1, 5], 0.1, method=ESMDA())
    assert result.names == ["a", "c"]
    assert 0.95 < result.median()["a"] <= result.posterior[:, 0].max() <= 1
    assert result.median()["c"] == pytest.approx(5, abs=0.1)
    assert np.median(result.prior[:, 1]) == pytest.approx(1, rel=0.5)


def test_a_torch_module_is_inverted_in_evaluation_mode_and_left_alone():
    module = torch.nn.Sequential(torch.nn.Linear(3, 8, bias=False), torch.nn.Dropout(0.5))
    module[0].weight.data = torch.tensor(MATRIX.T, dtype=torch.float32)
    result = invert(
        module, PRIOR, OBSERVED, 1e-3, method=ESMDA(), truth={"a": 2, "b": -1, "c": -0.5}
    )
    assert max(result.crps().values()) < 0.01
    assert module.training


def test_importing_and_asking_for_help_load_nothing_heavy():
    code = (
        "import sys; from distinv import *; from distinv.app.cli import main; main(['--help']);"
        "assert not {'torch', 'ray', 'mlflow', 'hydra', 'numba'} & set(sys.modules)"
    )
    assert "distinv train" in subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e19, 1e300, "raise"])
@pytest.mark.parametrize("method", [ESMDA(), Multifidelity(samples=1000)])
def test_failing_members_are_dropped_and_the_answer_is_right(fault, method):
    def model(members):
        bad = members[:, 0] < -4
        if fault == "raise" and bad.any():
            raise ValueError("no convergence")
        return np.where(bad[:, None], 0 if fault == "raise" else fault, linear(members))

    with pytest.warns(DistinvWarning, match="Dropped") as caught:
        result = invert(model, PRIOR, OBSERVED, 0.01, method=method)
    assert 0 < result.dropped < 20
    assert ("no convergence" in str(caught[0].message)) == (fault == "raise")
    np.testing.assert_allclose(list(result.median().values()), [2, -1, -0.5], atol=0.01)


def test_running_out_of_memory_halves_the_batch_for_good():
    sizes = []

    def model(members):
        sizes.append(len(members))
        if len(members) > 10:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return linear(members)

    result = invert(model, PRIOR, OBSERVED, 0.1)
    assert [size for size in sizes if size > 10] == [63, 32, 16]
    np.testing.assert_allclose(result.posterior, invert(linear, PRIOR, OBSERVED, 0.1).posterior)


@pytest.mark.parametrize("method", METHODS)
def test_degenerate_problems_give_finite_answers_and_say_so(method):
    with pytest.warns(DistinvWarning, match="too few"):
        assert np.isfinite(
            invert(linear, PRIOR, OBSERVED, 1, method=method, members=2).posterior
        ).all()
    with pytest.warns(DistinvWarning, match="same data for every member"):
        result = invert(lambda m: np.ones((len(m), 2)), PRIOR, [1, 1], 1, method=method)
    np.testing.assert_allclose(result.posterior.std(axis=0), [2, 1, 0.5], rtol=0.15)
    single = invert(lambda members: members[:, 0], PRIOR, [2], 0.01, method=method)
    assert single.median()["a"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": 0}, "greater than zero"),
        ({"noise": -np.ones(8)}, "greater than zero"),
        ({"noise": np.ones((8, 8))}, "not positive definite"),
        ({"noise": np.triu(np.ones((8, 8)))}, "not symmetric"),
        ({"noise": np.ones(3)}, "8 standard deviations"),
        ({"observed": [np.nan] * 8}, "must be finite"),
        ({"prior": {"a": Fixed(1)}}, "no unknowns"),
        ({"prior": {"a": (0, 1)}}, "must be Uniform"),
        ({"members": 1}, "at least 2"),
        ({"members": 10**9}, "the limit is"),
        ({"truth": {"a": 1}}, "needs a value for 'b'"),
        ({"forward": lambda m: np.nan * linear(m)}, "1000 of 1000 members.*NaN"),
        ({"forward": lambda m: 1 / 0}, "ZeroDivisionError"),
        ({"forward": lambda m: linear(m).T}, r"shape \(8, \d+\)"),
        ({"forward": lambda m: None}, "must return real numbers"),
    ],
)
def test_bad_input_is_named(changes, message):
    given = {"forward": linear, "prior": PRIOR, "observed": OBSERVED, "noise": 1} | changes
    with pytest.raises(DistinvError, match=message):
        invert(**given)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Uniform(2, 1), "reversed"),
        (lambda: LogUniform(0, 1), "greater than zero"),
        (lambda: Normal(0, 0), "greater than zero"),
        (lambda: ESMDA([2, 0]), "inflation weight"),
        (lambda: ESMDA(0), "at least 1"),
        (lambda: FlexIES(truncation=99), "at most 1"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(DistinvError, match=message):
        build()


def test_misused_arguments_of_invert_are_named():
    given = np.square, {"a": Uniform(0, 1)}
    for method in ("esmda", ESMDA):
        with pytest.raises(DistinvError, match="method must be"):
            invert(*given, [0.5], 0.1, method=method)
    with pytest.raises(DistinvError, match="masked"):
        invert(*given, np.ma.masked_equal([-999], -999), 0.1)
    result = invert(*given, [0.5], 0.1, exact=np.square)
    with pytest.raises(DistinvError, match="is a share"):
        result.interval(90)
