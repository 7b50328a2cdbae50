"""Modules as users have them: traced, exported, reparametrized, and saved on other devices."""

import io
import zipfile

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils import parametrizations, prune

from distinv import ESMDA, Uniform, invert
from distinv.execution import shipping
from distinv.execution.modules import ModuleFunction
from distinv.execution.replica import Replica

MEMBERS = np.random.default_rng(0).normal(size=(6, 2))


class Net(nn.Module):
    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.first, self.norm, self.last = nn.Linear(2, 8), nn.BatchNorm1d(8), nn.Linear(8, 3)
        self.norm.running_mean.normal_()
        self.dropout, self.offset = nn.Dropout(0.3), torch.arange(3.0)

    def forward(self, x):
        hidden = functional.dropout(self.dropout(self.norm(self.first(x))), 0.3, self.training)
        return self.last(hidden) + self.offset + torch.ones(3, device=x.device)


def export(net):
    return torch.export.export(
        net, (torch.ones(4, 2),), dynamic_shapes=[{0: torch.export.Dim.AUTO}]
    )


def altered(change):
    def apply(net):
        change(net.first)
        return net

    return apply


FORMS = {
    "traced": torch.fx.symbolic_trace,
    "exported": lambda net: export(net).module(),
    "nested": lambda net: nn.Sequential(export(net).module(), nn.Dropout()),
    "scripted": torch.jit.script,
    "weight_norm": altered(nn.utils.weight_norm),
    "parametrized": altered(parametrizations.weight_norm),
    "pruned": altered(lambda layer: prune.identity(layer, "weight")),
}


def predict(model, device="cpu"):
    predictions, failure = Replica(model, device, 1).evaluate(MEMBERS, 3, 4)
    assert failure is None
    return predictions


@pytest.fixture(scope="module")
def expected():
    return Net().eval()(torch.tensor(MEMBERS).float()).detach().numpy()


@pytest.fixture
def saved_on_a_gpu(monkeypatch):
    """While it is in force, torch labels what it saves as from the ninth GPU."""
    with monkeypatch.context() as patch:
        patch.setattr(torch.serialization, "location_tag", lambda storage: "cuda:8")
        yield patch


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_a_module_runs_in_evaluation_mode(form, expected):
    module = FORMS[form](Net())
    before = {name: value.clone() for name, value in module.state_dict().items()}
    np.testing.assert_allclose(predict(module), expected, atol=1e-5)
    assert module.training
    torch.testing.assert_close(module.state_dict(), before)


@pytest.mark.parametrize("form", ["traced", "scripted", "weight_norm", "parametrized", "pruned"])
def test_a_module_can_be_sent_to_a_worker(form, expected):
    arrived = shipping.loads(shipping.dumps(FORMS[form](Net())))
    np.testing.assert_allclose(predict(arrived), expected, atol=1e-5)


@pytest.mark.parametrize("form", ["weight_norm", "parametrized", "pruned"])
def test_every_tensor_of_a_module_follows_it_to_the_device(form):
    assert ModuleFunction(FORMS[form](Net()), "meta")(MEMBERS).is_meta


def test_a_module_without_weights_keeps_a_northing():
    northing = 6_478_563.1
    prior = {"northing": Uniform(northing - 3, northing + 2)}
    result = invert(nn.Identity(), prior, [northing], 0.02, method=ESMDA(bounds="clip"))
    assert result.median()["northing"] == pytest.approx(northing, abs=0.005, rel=0)
    assert result.posterior.std() == pytest.approx(0.02, rel=0.1)


def test_a_module_without_weights_that_needs_float32_gets_it():
    class Product(nn.Module):
        def forward(self, x):
            return x @ torch.ones(2, 3)

    np.testing.assert_allclose(predict(Product())[:, 0], MEMBERS.sum(axis=1), atol=1e-6)


def test_a_module_from_a_gpu_loads_without_one(saved_on_a_gpu, expected):
    class FromFile:
        def load(self, device):
            return torch.load(io.BytesIO(file.getvalue()), weights_only=False)

    net = nn.Linear(2, 3)
    torch.save(net, file := io.BytesIO())
    pickled = shipping.dumps(Net())
    saved_on_a_gpu.undo()
    assert b"cuda:8" in pickled and b"cuda:8" in file.getvalue()
    np.testing.assert_allclose(predict(shipping.loads(pickled)), expected, atol=1e-5)
    np.testing.assert_array_equal(predict(FromFile()), predict(net))


def test_a_program_exported_on_a_gpu_loads_on_any_device(saved_on_a_gpu, expected):
    torch.export.save(export(Net().eval()), plain := io.BytesIO())
    saved_on_a_gpu.undo()
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, data.replace(b'"cpu", "index": null', b'"cuda", "index": 8'))
    assert b'"cuda"' in file.getvalue()
    module = shipping.load_exported(file.getvalue(), "cpu")
    np.testing.assert_allclose(predict(module), expected, atol=1e-5)
    assert ModuleFunction(shipping.load_exported(file.getvalue(), "meta"), "meta")(MEMBERS).is_meta
