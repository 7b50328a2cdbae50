"""Models that were written for one member at a time."""

from dataclasses import dataclass
from typing import Any

from distinv.common.forward import ForwardModel
from distinv.execution.gpus import declared_use


def loaded(model: Any, device: str) -> Any:
    return model.load(device) if hasattr(model, "load") and not callable(model) else model


@dataclass(frozen=True)
class PerMember:
    """Wraps a model that is written for one member, so that it can be inverted.

    distinv calls the model once for each member, and still spreads the members over the pool.

    Args:
        model: a function or `torch.nn.Module` that maps parameters of shape (parameters,) to data
            of shape (data,).
    """

    model: ForwardModel

    per_member = True

    @property
    def uses_gpu(self) -> bool:
        return declared_use(self.model)

    def load(self, device: str) -> Any:
        return loaded(self.model, device)
