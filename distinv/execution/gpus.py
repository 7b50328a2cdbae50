"""The GPU that torch can use, the models that gain from one, and the ways in which it fails."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic

from distinv.common.errors import DistinvError, ForwardModelError, first_line
from distinv.common.forward import Outcome, Task, Worker
from distinv.execution.modules import is_module, torch_if_imported

_OUT_OF_MEMORY = re.compile(
    r"out of memory|(can't|cannot|failed to) allocate|not enough memory|ALLOC_FAILED|bad_alloc",
    re.IGNORECASE,
)
_DRIVER_FAULT = re.compile(r"\b(CUDA|HIP|XPU|cuDNN) error|\bCU(BLAS|DNN|SOLVER)_STATUS_")


class DeviceFault(ForwardModelError):
    """The GPU has failed in a way that only a new process can recover from."""


def find_gpu() -> tuple[str, str | None]:
    """torch's name for the GPU, or else "cpu" and the reason.

    Ray counts any maker's cards, whatever the build of torch, and a card that torch lists may
    still be too old or too new for its kernels. Only running something settles it.
    """
    import torch

    kinds = [kind for kind in ("cuda", "xpu", "mps") if getattr(torch, kind).is_available()]
    unsuited = "it is a CPU build, or does not suit the card or its driver"
    if (cause := _failure_of(kinds[0]) if kinds else unsuited) is None:
        return kinds[0], None
    return "cpu", f"PyTorch {torch.__version__} can use no GPU here: {cause}."


def uses_gpu(model: object) -> bool:
    """Whether a model gains from a GPU. A torch module does, and others may set `uses_gpu`."""
    return bool(getattr(model, "uses_gpu", is_module(model)))


def declared_use(model: Any) -> bool:
    """A wrapper's `uses_gpu`. It raises AttributeError if the wrapped model does not say."""
    return model.uses_gpu if hasattr(model, "uses_gpu") or not is_module(model) else True


def use_full_precision() -> None:
    """Turn off TF32. It keeps three digits, and a finite difference changes the fourth."""
    import torch

    torch.backends.cudnn.allow_tf32 = False
    torch.backends.cuda.matmul.allow_tf32 = False
    # Those switches leave each kind of work to inherit a precision that is set for all of torch.
    for work in (torch.backends.cudnn.conv, torch.backends.cudnn.rnn, torch.backends.cuda.matmul):
        work.fp32_precision = "ieee"


def can_keep(device: str, size: int) -> bool:
    """Whether `size` bytes can stay on the GPU, with half of its memory left for the model."""
    if device in ("cpu", "mps") or not (torch := torch_if_imported()):  # Apple's has no float64
        return False
    if not hasattr(kind := getattr(torch, torch.device(device).type), "mem_get_info"):
        return True
    free, total = kind.mem_get_info()
    return free + kind.memory_reserved() - kind.memory_allocated() - size > total / 2


def is_out_of_memory(error: Exception) -> bool:
    """Whether memory ran out. Outside CUDA, torch says so only in its message."""
    if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryError":
        return True
    return isinstance(error, RuntimeError) and bool(_OUT_OF_MEMORY.search(str(error)))


def require_sound(device: str, error: Exception) -> None:
    """Raise `DeviceFault` if `error` came from the GPU itself, or has left it unusable."""
    if is_out_of_memory(error):
        return
    from_driver = type(error).__name__ == "AcceleratorError" or _DRIVER_FAULT.search(str(error))
    if from_driver or (device != "cpu" and _failure_of(device)):
        raise DeviceFault(
            f"The GPU failed: {first_line(error)}. If it recurs, try executor.gpus=0, since on "
            "a CPU the same fault in a model fails only its member."
        ) from error


@dataclass(frozen=True)
class OnGpu(Generic[Task, Outcome]):
    """Wraps a worker so that it gets a GPU, and its failures there are explained."""

    worker: Worker[Task, Outcome]

    uses_gpu = True

    def load(self, device: str) -> Callable[[Task], Outcome]:
        with _explained(device):
            return _explained(device)(self.worker.load(device))


@contextmanager
def _explained(device: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, MemoryError) as error:
        require_sound(device, error)
        if is_out_of_memory(error):
            message = f"{first_line(error)}. Make the work smaller, or set executor.gpus=0."
            raise DistinvError(message) from error
        raise


def _failure_of(device: str) -> str | None:
    import torch

    try:
        torch.ones(1, device=device).add(1).cpu()
    except Exception as error:
        return first_line(error)
    return None
