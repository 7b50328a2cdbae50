"""A module's own derivatives, as a forward model that any executor can run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import ForwardModelError
from distinv.common.forward import ForwardModel
from distinv.inference.method import Task

Differentiator = Callable[[Floats], Floats]  # from coordinates to (members, unknowns, data)

_FEWEST_UNKNOWNS = 20  # below it, finite differences cost less than loading a second model
_ROWS = 2048  # that a module gets at once


@dataclass(frozen=True)
class Differentiated:
    """From (members, parameters) to flat (parameters, data) Jacobians, or NaN without a module."""

    model: Any
    data: int

    @property
    def uses_gpu(self) -> bool:
        return bool(getattr(self.model, "uses_gpu", _is_module(self.model)))

    def load(self, device: str) -> Any:
        model, data = self.model if callable(self.model) else self.model.load(device), self.data
        if not _is_module(model):
            return lambda members: np.full((len(members), members.shape[1] * data), np.nan)
        import torch

        class Jacobian(torch.nn.Module):
            def __init__(self) -> None:
                super().__init__()
                self.module = model

            def forward(self, members: Any) -> Any:
                pieces = members.split(max(1, _ROWS // min(members.shape[1], data)))
                return torch.cat([_jacobians(self.module, piece, data) for piece in pieces])

        return Jacobian()


def _is_module(model: Any) -> bool:
    return hasattr(model, "named_parameters")


def _jacobians(module: Any, members: Any, data: int) -> Any:
    """Members are independent, so copies of each can carry one direction apiece in one batch."""
    import torch

    count, parameters = members.shape
    copies = min(parameters, data)
    rows = members.repeat_interleave(copies, dim=0)
    directions = torch.eye(copies, dtype=members.dtype, device=members.device).repeat(count, 1)
    if parameters < data:
        return torch.func.jvp(module, (rows,), (directions,))[1].reshape(count, -1)
    with torch.enable_grad():
        outputs = module(rows.requires_grad_()).reshape(directions.shape)
        (gradients,) = torch.autograd.grad(outputs, rows, directions.to(outputs.dtype))
    return gradients.reshape(count, data, parameters).mT.reshape(count, -1)


def own_jacobians(task: Task, model: ForwardModel) -> Differentiator | None:
    """The derivatives of `model`'s predictions, if it may be a module. They are NaN if it fails."""
    prior, data = task.prior, len(task.observations)
    is_opaque = getattr(model, "per_member", False) or (callable(model) and not _is_module(model))
    if is_opaque or prior.size < _FEWEST_UNKNOWNS or prior.columns > 4 * prior.size:
        return None
    evaluate = task.bind(Differentiated(model, data), prior.columns * data)

    def differentiate(coordinates: Floats) -> Floats:
        values = prior.values(coordinates)
        try:
            flat = evaluate(prior.with_fixed(values)).predictions
        except ForwardModelError:
            return np.full((*values.shape, data), np.nan)
        by_value = prior.without_fixed(flat.reshape(len(values), -1, data).mT).mT
        return by_value * np.where(prior.is_log, np.log(10) * values, 1)[..., None]

    return differentiate
