"""`pytest -m gpu`: all that needs a real GPU, against the CPU."""

import io
import json

import numpy as np
import pytest
import torch
from helpers import EARTH, QUICK, TOOL, TRUTH, WELL, finished, start, summary

from distinv import ESMDA, RayPool, Uniform, invert
from distinv.borehole.layers.earth import WellModel
from distinv.borehole.proxy import SHIPPED, Proxy
from distinv.execution import shipping
from distinv.execution.executor import LocalExecutor
from distinv.execution.gpus import find_gpu
from distinv.execution.replica import Replica

DEVICE, WHY_NOT = find_gpu()
pytestmark = [pytest.mark.gpu, pytest.mark.skipif(DEVICE == "cpu", reason=str(WHY_NOT))]
MEMBERS = np.random.default_rng(0).normal(size=(64, 32))


def predict(model, device, members=MEMBERS, outputs=28):
    predictions, failure = Replica(model, device, 1).evaluate(members, outputs, 64)
    assert failure is None
    return predictions


def convolution():
    torch.manual_seed(0)
    layers = [torch.nn.Conv1d(1, 64, 3), torch.nn.Tanh(), torch.nn.Conv1d(64, 1, 3)]
    return torch.nn.Sequential(torch.nn.Unflatten(1, (1, 32)), *layers, torch.nn.Flatten())


def test_the_proxy_agrees_with_the_cpu():
    model = WellModel(EARTH, WELL, Proxy.open(SHIPPED, TOOL))
    members = TRUTH * np.random.default_rng(0).uniform(1, 1.1, (100, len(TRUTH)))
    gaps = predict(model, DEVICE, members, 780) - predict(model, "cpu", members, 780)
    assert np.abs(gaps / TOOL.noise.repeat(60)).max() < 0.05


def test_finite_differences_of_a_convolution_are_not_spoilt_by_tf32():
    def slope(module, device):
        return (predict(module, device, MEMBERS + 1e-3) - predict(module, device)) / 1e-3

    exact = slope(convolution().double(), "cpu")
    assert np.abs(slope(convolution(), DEVICE) - exact).max() < 0.02 * np.abs(exact).max()


def test_what_is_saved_on_the_gpu_runs_on_either():
    module, example = convolution().to(DEVICE), torch.ones(4, 32, device=DEVICE)
    program = torch.export.export(module, (example,), dynamic_shapes=[{0: torch.export.Dim.AUTO}])
    torch.export.save(program, file := io.BytesIO())
    for device in ("cpu", DEVICE):
        for model in (module, shipping.load_exported(file.getvalue(), device)):
            np.testing.assert_allclose(
                predict(model, device), predict(convolution(), "cpu"), 0, 1e-5
            )


@pytest.mark.skipif(DEVICE != "cuda", reason="it provokes a fault of CUDA's")
def test_a_fault_costs_its_actor_and_no_member(tmp_path):
    class Faulty(torch.nn.Module):
        def forward(self, members):
            assert members.device.type == DEVICE
            if not (tmp_path / "once").exists():
                (tmp_path / "once").touch()
                return members[torch.full((len(members),), 10**6, device=DEVICE)]
            return members

    given = {"prior": {"a": Uniform(0, 1)}, "observed": [0.3], "noise": 0.1, "method": ESMDA(2)}
    with RayPool(actors=1, gpus=1) as pool:
        result = invert(Faulty(), executor=pool, **given)
    assert ((tmp_path / "once").exists(), result.dropped) == (True, 0)
    np.testing.assert_allclose(result.posterior, invert(np.array, **given).posterior, atol=1e-6)


def test_the_default_inversion_agrees_with_the_cpu(distinv):
    given = ["noise.scale=1", "method.iterations=2"]
    finished(start(*given, "tracking.enabled=false", "executor.gpus=1", "output.dir=gpu"))
    distinv(*given, *QUICK, "output.dir=cpu")
    on_gpu, on_cpu = (summary(folder)["parameters"] for folder in ("gpu", "cpu"))
    for name, expected in on_cpu.items():
        assert abs(on_gpu[name]["median"] - expected["median"]) < 0.2 * expected["std"]


@pytest.mark.parametrize("executor", ["ray", "local"])
def test_training_fits_on_the_gpu(tmp_path, executor):
    small = ["tool=propagation", "train.samples=5000", "train.steps=600", "train.batch_size=256"]
    given = [f"executor={executor}", "executor.gpus=1", "tracking.enabled=false", "output.dir=a"]
    assert "training on a GPU" in finished(start("train", *small, *given))
    metrics = json.loads((tmp_path / "a" / "run.json").read_text())["metrics"]
    assert [value for key, value, *_ in metrics if key == "lowest_r2"][-1] > 0.8


def test_a_large_ensemble_is_analysed_on_the_gpu_as_on_the_cpu():
    prior, module = {"x": Uniform(-1, 1, shape=32)}, convolution()
    observed = predict(module, "cpu")[0] / 2
    given = {"members": 17_000, "method": ESMDA(2, truncation=1)}
    found, expected = (
        invert(module, prior, observed, 0.1, executor=LocalExecutor(1, device), **given).posterior
        for device in (DEVICE, "cpu")
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)
