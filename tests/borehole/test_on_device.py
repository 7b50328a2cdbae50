"""Device code on torch's meta device. Its tensors hold no data, so a step on the host raises."""

import numpy as np
import torch
from helpers import EARTH, TOOL, TRUTH, WELL
from torch.utils._python_dispatch import TorchDispatchMode

from distinv.borehole.layers.earth import WellModel
from distinv.borehole.proxy import SHIPPED, Domain, Proxy

MEMBERS = TRUTH * np.random.default_rng(0).uniform(1, 1.1, (50, len(TRUTH)))
PHASES = np.arange(60, 120), np.full(60, 90.0)
MODEL = WellModel(EARTH, WELL, Proxy.open(SHIPPED, TOOL), kept=np.arange(3, 700), phases=PHASES)


class Uploads(TorchDispatchMode):
    """Counts the values that go from the host to the device."""

    values = 0

    def __torch_dispatch__(self, function, types, arguments, options=None):
        result = function(*arguments, **options or {})
        if function is torch.ops.aten._to_copy.default and arguments[0].is_cpu and result.is_meta:
            self.values += result.numel()
        return result


def test_only_the_parameters_go_to_the_device_and_the_logs_stay_there(monkeypatch):
    monkeypatch.setattr(Domain, "violations", lambda self, scenes: [])  # it fetches eight numbers
    forward, sent = MODEL.load("meta"), []
    for count in (10, 50):
        with Uploads() as uploads:
            logs = forward(MEMBERS[:count])
        assert (logs.is_meta, logs.shape) == (True, (count, 697))
        sent.append(uploads.values)
    assert sent[1] - sent[0] == 40 * len(TRUTH)


def test_tensors_give_the_logs_that_arrays_do():
    members = MEMBERS + (np.arange(len(TRUTH)) == len(TRUTH) - 1)  # a dip of one degree
    members[0, 9] = -1
    on_torch, on_numpy = (MODEL.logging_model.load(device) for device in ("cpu:0", "cpu"))
    found = on_torch(EARTH.scenes(torch.tensor(members), WELL)).numpy()
    gaps = (found - on_numpy(EARTH.scenes(members, WELL))) / TOOL.noise[:, None]
    assert np.abs(gaps).max() < 0.01
