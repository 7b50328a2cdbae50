"""A GPU's failures, simulated with torch's own words."""

import numpy as np
import pytest
import torch

from distinv.execution import gpus
from distinv.execution.replica import Replica

MEMBERS = np.arange(16.0).reshape(8, 2)


def raising(error, when=lambda members: True):
    def model(members):
        if when(members):
            raise error
        return members

    return model


def failing_on_fetch(error):
    class Pending(torch.Tensor):
        def cpu(self):
            if len(self) > 2:
                raise error
            return torch.Tensor.cpu(self)

    return lambda members: torch.tensor(members).as_subclass(Pending)


@pytest.mark.parametrize("kind", [raising, failing_on_fetch])
@pytest.mark.parametrize(
    "error",
    [
        RuntimeError("CUDA error: device-side assert triggered\nCompile with TORCH_USE_CUDA_DSA"),
        torch.AcceleratorError("an illegal memory access was encountered"),
        RuntimeError("cuDNN error: CUDNN_STATUS_EXECUTION_FAILED"),
    ],
)
def test_a_fault_of_the_gpu_is_not_blamed_on_members(kind, error):
    with pytest.raises(gpus.DeviceFault, match=str(error).splitlines()[0]):
        Replica(kind(error), "cpu", 1).evaluate(MEMBERS, 2, 8)


def test_any_error_is_a_fault_if_the_device_no_longer_answers():
    # Nothing can be fetched from the meta device, just as from a poisoned GPU.
    with pytest.raises(gpus.DeviceFault, match="singular"):
        Replica(raising(ValueError("singular")), "meta", 1).evaluate(MEMBERS, 2, 8)


def test_running_out_of_memory_is_recognised_wherever_it_surfaces():
    with pytest.raises(RuntimeError) as real:
        torch.empty(2**60, dtype=torch.uint8)
    for error in (real.value, RuntimeError("CUDA error: CUBLAS_STATUS_ALLOC_FAILED")):
        sizes = []

        def is_large(members, sizes=sizes):
            sizes.append(len(members))
            return len(members) > 2

        for model in (raising(error, is_large), failing_on_fetch(error)):
            predictions = Replica(model, "cpu", 1).evaluate(MEMBERS, 2, 8).predictions
            np.testing.assert_array_equal(predictions, MEMBERS)
        assert sizes == [8, 4, 2, 2, 2, 2]


def test_a_replica_on_a_device_turns_tf32_off():
    torch.backends.cudnn.allow_tf32 = torch.backends.cuda.matmul.allow_tf32 = True
    Replica(torch.nn.Linear(2, 2), "meta", 1)
    assert not torch.backends.cudnn.allow_tf32
    assert torch.get_float32_matmul_precision() == "highest"


def test_tf32_stays_off_where_it_was_set_for_all_of_torch():
    backends = torch.backends
    with backends.flags(fp32_precision="tf32"):
        Replica(torch.nn.Linear(2, 2), "meta", 1)
        kinds = backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul
        assert {work.fp32_precision for work in kinds} == {"ieee"}


@pytest.mark.skipif(gpus.find_gpu()[0] != "cpu", reason="needs a machine without a GPU")
def test_a_gpu_counts_only_if_torch_can_run_on_it(monkeypatch):
    assert "CPU build" in gpus.find_gpu()[1]
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    device, reason = gpus.find_gpu()
    assert (device, "CPU build" in reason) == ("cpu", False)
    monkeypatch.undo()
    monkeypatch.setattr(torch.mps, "is_available", lambda: True)
    monkeypatch.setattr(gpus, "_failure_of", lambda device: None)
    assert gpus.find_gpu() == ("mps", None)
