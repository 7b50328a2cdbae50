from types import SimpleNamespace

import numpy as np
import pytest

from distinv import ESMDA, Multifidelity, Normal, Uniform, invert
from distinv.execution.replica import Replica

pytestmark = pytest.mark.filterwarnings("ignore::distinv.DistinvWarning")


def test_failed_members_are_kept_with_their_cause_and_located():
    def model(members):
        if (members[:, 1] > 0.95).any():
            raise ValueError("too steep")
        return members

    prior = {"a": Uniform(0, 1), "slope": Uniform(0, 1)}
    result = invert(model, prior, [0.5, 0.3], 0.05, method=ESMDA(2), members=400)
    assert len(result.failed) == result.dropped > 10
    assert (result.failed[:, 1] > 0.95).all()
    assert set(result.failure_causes) == {"ValueError: too steep"}
    (warning,) = result.warnings
    assert "Most have slope from 0.95" in warning
    assert "a from" not in warning


def test_multifidelity_goes_on_where_the_exact_model_fails_at_the_mode_alone():
    def exact(members):
        return np.where(np.abs(members - 1).max(axis=1, keepdims=True) < 0.05, np.nan, members)

    prior, method = {"x": Normal(1, 1, shape=2)}, Multifidelity(iterations=3, starts=2)
    result = invert(lambda x: x, prior, [1, 1], 0.1, exact=exact, method=method)
    drawn = 1 + np.random.default_rng(0).normal(size=(20_000, 2)) / np.sqrt(101)
    drawn = drawn[np.isfinite(exact(drawn)[:, 0])]
    assert result.posterior.mean(axis=0) == pytest.approx(1, abs=0.015)
    assert result.posterior.std(axis=0) == pytest.approx(drawn.std(axis=0), rel=0.08)
    assert (np.abs(result.failed - 1) < 0.05).all()
    assert any("A model failed at" in warning for warning in result.warnings)


def test_each_member_that_raises_keeps_its_own_exception():
    def model(members):
        if len(odd := members[members[:, 0] % 2 == 1, 0]):
            raise ValueError(f"member {odd[0]:g}")
        return members

    failure = (
        Replica(SimpleNamespace(load=lambda device: model), "cpu", 1)
        .evaluate(np.arange(6.0)[:, None], 1, 4)
        .failure
    )
    assert {row: words[-1] for row, words in failure.by_row.items()} == {1: "1", 3: "3", 5: "5"}
