"""What torch is asked to do within a block, and what that would cost on an assumed GPU."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

FLOPS = 2.5e12  # in float32: half of 5e12, to allow as much again for windowing
SECONDS_EACH = {
    "float32 operations": 1 / FLOPS,
    "float64 operations": 32 / FLOPS,
    "bytes read and written": 1 / 200e9,
    "bytes to and from the host": 1 / 10e9,
    "kernels": 10e-6,
    "transfers": 20e-6,
}
_PRODUCTS = ("mm", "bmm", "mv")


class DeviceWork(TorchDispatchMode):
    def __init__(self) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()
        self.seconds_here = 0.0  # that this thread spent in the GPU's place
        self.calls = 0

    @property
    def seconds_there(self) -> float:
        """As if nothing overlapped."""
        return sum(count * SECONDS_EACH[name] for name, count in self.counts.items())

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        started = time.thread_time()
        result = function(*arguments, **options or {})
        if not function.is_view:
            tensors = [t for t in tree_leaves((arguments, result)) if torch.is_tensor(t)]
            operations = max(t.numel() for t in tensors)
            if function.overloadpacket.__name__ in _PRODUCTS:
                operations = 2 * result.numel() * arguments[0].shape[-1]
            bits = 64 if any(t.dtype == torch.float64 for t in tensors) else 32
            self.counts[f"float{bits} operations"] += operations
            self.counts["bytes read and written"] += sum(t.nbytes for t in tensors)
            self.counts["kernels"] += 1
        self.calls += 1
        self.seconds_here += time.thread_time() - started
        return result

    @contextmanager
    def counting(self) -> Iterator[None]:
        def transferred(tensor: torch.Tensor) -> torch.Tensor:
            self.counts.update({"transfers": 1, "bytes to and from the host": tensor.nbytes})
            return tensor

        def sent(*arguments, **options) -> torch.Tensor:
            return transferred(send(*arguments, **options))

        send = torch.as_tensor
        with (
            patch("torch.as_tensor", sent),
            patch("torch.Tensor.cpu", lambda t: transferred(t)),
            self,
        ):
            yield


def seconds_to_count_a_call() -> float:
    """What `DeviceWork` adds to a call of torch, beyond its `seconds_here`."""

    def seconds(counted: bool) -> float:
        work, tensor, started = DeviceWork(), torch.ones(1), time.thread_time()
        with work if counted else nullcontext():
            for _ in range(200):
                tensor.view(1)
        return (time.thread_time() - started - work.seconds_here) / 200

    return min(seconds(True) for _ in range(5)) - min(seconds(False) for _ in range(5))
