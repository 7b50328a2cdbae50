"""SOAP (Vyas et al. 2024, arXiv:2409.11321): Adam in the eigenbasis of Shampoo's preconditioner.

On smooth regression it reaches a given error in far fewer steps than Adam, and torch lacks it.
"""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _MEMORY = 0.95, 0.99
_REFRESH_EVERY = 20  # steps between eigendecompositions


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[torch.Tensor], learning_rate: float) -> None:
        super().__init__(parameters, {"lr": learning_rate})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for parameter in group["params"]:
                direction = _direction(torch.atleast_2d(parameter.grad), self.state[parameter])
                parameter.sub_(direction.view_as(parameter), alpha=group["lr"])


def _direction(gradient: torch.Tensor, state: dict[str, Any]) -> torch.Tensor:
    if not state:
        state.update(step=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
        for side, size in zip(("left", "right"), gradient.shape, strict=True):
            state[f"{side}_gram"] = gradient.new_zeros(size, size)
    state["left_gram"].addmm_(gradient, gradient.T, beta=_MEMORY, alpha=1 - _MEMORY)
    state["right_gram"].addmm_(gradient.T, gradient, beta=_MEMORY, alpha=1 - _MEMORY)
    if state["step"] % _REFRESH_EVERY == 0:
        # Eigenvectors come sorted, so the second moments stay with matching directions.
        for side in ("left", "right"):
            gram = state[f"{side}_gram"]
            gram = gram.cpu() if gram.is_mps else gram  # Apple's GPU has no float64
            state[side] = torch.linalg.eigh(gram.double())[1].float().to(gradient.device)
    state["step"] += 1

    left, right = state["left"], state["right"]
    state["mean"].lerp_(gradient, 1 - _MOMENTUM)
    state["square"].lerp_((left.T @ gradient @ right).square_(), 1 - _MEMORY)
    scale = (state["square"] / (1 - _MEMORY ** state["step"])).sqrt_().add_(1e-10)
    rotated = left.T @ state["mean"] @ right / (1 - _MOMENTUM ** state["step"])
    return left @ (rotated / scale).clamp_(-3, 3) @ right.T
