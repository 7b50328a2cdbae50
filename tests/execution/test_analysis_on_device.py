"""The path that a GPU's replica takes. To it, torch's "cpu:0" is a device like any other."""

import numpy as np
import pytest
import torch

from distinv import ESMDA, CorrelationLocalisation, FlexIES, Uniform, invert
from distinv.execution import gpus
from distinv.execution.executor import LocalExecutor
from distinv.inference.likelihood.observations import LowRankNoise

MEMBERS, DATA = 16_384, 60
LAGS = np.abs(np.subtract.outer(np.arange(DATA), np.arange(DATA)))


class Waves(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.frequencies = torch.nn.Parameter(torch.arange(DATA) / 19)

    def forward(self, members):
        waves = torch.sin(members[:, :1] * self.frequencies + members[:, 1:])
        return waves.where(members[:, :1] < 0.999, torch.nan)


@pytest.mark.filterwarnings("ignore::distinv.DistinvWarning")
@pytest.mark.parametrize(
    ("method", "noise"),
    [
        (FlexIES(2), 0.1),
        (FlexIES(2), 0.01 * 0.7**LAGS),
        (ESMDA(2), LowRankNoise(0.1, np.full((1, DATA), 0.05))),
        (ESMDA(2, localisation=CorrelationLocalisation()), 0.1),
    ],
)
def test_tensors_give_the_posterior_of_arrays_and_stay_where_they_are(monkeypatch, method, noise):
    def run(device):
        prior = {"a": Uniform(0, 1), "b": Uniform(0, 1)}
        observed = np.sin(0.4 * np.arange(DATA) / 19 + 0.6)
        given = {"members": MEMBERS, "method": method, "executor": LocalExecutor(1, device)}
        return invert(Waves(), prior, observed, noise, **given)

    def refuse(*arguments, **named):
        pytest.fail("NumPy was handed a tensor, which fails on a GPU")

    def fetch(tensor):
        fetched.append(tensor.numel())
        return tensor.clone()

    expected, fetched = run("cpu"), []
    monkeypatch.setattr(torch.Tensor, "cpu", fetch)
    monkeypatch.setattr("distinv.execution.replica._as_array", lambda tensor: tensor.numpy())
    monkeypatch.setattr(torch.Tensor, "__array__", refuse)
    found = run("cpu:0")
    np.testing.assert_allclose(found.posterior, expected.posterior, atol=1e-3)
    assert found.dropped == expected.dropped > 0
    # The result shows 5000 members' predictions twice. Three passes make five times as many.
    assert 2 * 5000 * DATA < sum(fetched) < 0.4 * 3 * MEMBERS * DATA


def test_predictions_leave_half_of_a_gpu_to_the_model(monkeypatch):
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda: (600, 1000))
    monkeypatch.setattr(torch.cuda, "memory_reserved", lambda: 300)
    monkeypatch.setattr(torch.cuda, "memory_allocated", lambda: 100)
    assert [gpus.can_keep("cuda", size) for size in (299, 301)] == [True, False]
    assert not gpus.can_keep("mps", 1)
