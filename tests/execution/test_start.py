import pytest
import ray

from distinv import DistinvError, RayPool


def test_a_head_that_fails_to_start_is_retried_and_then_explained(monkeypatch):
    attempts = []

    def time_out(**options):
        attempts.append(options["address"])
        raise Exception("The current node timed out during startup.")

    monkeypatch.setattr(ray, "init", time_out)
    with pytest.raises(DistinvError, match=r"timed out.*executor=local"), RayPool():
        pass
    assert attempts == ["local"] * 3
