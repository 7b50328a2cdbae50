"""Fitting a network to simulated samples.

The fit goes in stages, each a task from one checkpoint to the next. So it can run on a worker's
GPU, and a lost worker or driver costs one stage and changes no number.
"""

import io
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files import storage
from distinv.inference.surrogate.soap import Soap

CHECKPOINT_VERSION = 1
_WARM_UP = 100  # steps

Errors = dict[str, dict[str, float]]  # by output: r2, and rms in noise deviations


@dataclass(frozen=True)
class TrainingPlan:
    steps: int
    batch_size: int
    learning_rate: float
    width: int
    depth: int
    seed: int


@dataclass(frozen=True)
class Stage:
    checkpoint: bytes
    step: int
    loss: float | None  # the mean, or None if no step was left to take
    errors: Errors  # on the held-out samples

    def weights(self) -> dict[str, Floats]:
        return {name: value.numpy() for name, value in _opened(self.checkpoint)["network"].items()}


class StagedFit(ABC):
    """A `Worker` that takes a fit from one checkpoint to the next, here or on an actor."""

    recipe: TrainingPlan
    stage_steps: int

    @abstractmethod
    def load(self, device: str) -> "Trainer": ...

    def stages(self, advance: Callable[[bytes | None], Stage], path: Path) -> Iterator[Stage]:
        """Go on from the checkpoint at `path`, if there is one. `advance` is what `load` gives."""
        checkpoint, step = _read_checkpoint(path) if path.exists() else None, 0
        while step < self.recipe.steps:
            stage = advance(checkpoint)
            checkpoint, step = stage.checkpoint, stage.step
            storage.write_bytes(path, checkpoint)
            yield stage


class Trainer(ABC):
    """Holds the `outputs` (samples, channels) to be learnt, on the device that learns them."""

    def __init__(self, fit: StagedFit, outputs: Floats, noise: Floats, device: str) -> None:
        self.recipe, self.stage_steps = fit.recipe, fit.stage_steps
        self.device = torch.device(device)
        self.outputs = torch.from_numpy(outputs).to(self.device)
        floor = self.outputs.new_tensor(noise)
        self.mean, self.std = self.outputs.mean(dim=0), self.outputs.std(dim=0).maximum(floor)
        # Between R^2, which weighs a channel by its spread, and fit, which weighs it by its noise.
        self.scale = (self.std * floor).sqrt()

    @abstractmethod
    def untrained(self) -> Any:
        """A new network."""

    @abstractmethod
    def compared(self, network: Any, rows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """What the network predicts for some of the samples, and what it should."""

    @abstractmethod
    def errors(self, network: Any) -> Errors:
        """On the held-out samples."""

    def __call__(self, checkpoint: bytes | None) -> Stage:
        network, optimizer, first = self.restored(checkpoint)
        last = max(first, min(first + self.stage_steps, self.recipe.steps))
        losses = [self.step(network, optimizer, step) for step in range(first, last)]
        loss = float(torch.stack(losses).mean()) if losses else None
        if not np.isfinite(loss or 0):
            raise InputError("Training diverged. Lower train.learning_rate.")
        with torch.no_grad():
            errors = self.errors(network)
        state = {"network": network.state_dict(), "optimizer": optimizer.state_dict()}
        content = io.BytesIO()
        torch.save({"format_version": CHECKPOINT_VERSION, "step": last, **state}, content)
        return Stage(content.getvalue(), last, loss, errors)

    def restored(self, checkpoint: bytes | None) -> tuple[Any, Soap, int]:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.recipe.seed)
            network = self.untrained().to(self.device)
        optimizer = Soap(network.parameters(), self.recipe.learning_rate)
        if checkpoint is None:
            return network, optimizer, 0
        state = _opened(checkpoint)
        network.load_state_dict(state["network"])
        optimizer.load_state_dict(state["optimizer"])
        return network, optimizer, state["step"]

    def step(self, network: Any, optimizer: Soap, step: int) -> torch.Tensor:
        """The loss stays on the device, since fetching it would wait for the step to end."""
        recipe, rng = self.recipe, np.random.default_rng([self.recipe.seed, 2, step])
        rows = rng.integers(len(self.outputs), size=recipe.batch_size)
        ramp = min((step + 1) / _WARM_UP, 1 - step / recipe.steps)
        optimizer.param_groups[0]["lr"] = recipe.learning_rate * ramp
        optimizer.zero_grad()
        predicted, exact = self.compared(network, torch.from_numpy(rows).to(self.device))
        by_channel = functional.huber_loss(
            predicted / self.scale, exact / self.scale, reduction="none", delta=1.5
        ).mean(dim=0)
        # A network is judged by its worst channel, so the laggards count for more.
        emphasis = by_channel.detach().sqrt()
        loss = by_channel @ (emphasis / emphasis.sum())
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        return loss.detach()


def errors_by_name(names: list[str], misses: Floats, exact: Floats, noise: Floats) -> Errors:
    """`misses` are predicted minus `exact`, both of shape (samples, channels)."""
    squared = np.mean(misses**2, axis=0, dtype=float)
    r2 = 1 - squared / np.maximum(exact.var(axis=0, dtype=float), noise**2)
    rows = zip(names, r2.tolist(), (np.sqrt(squared) / noise).tolist(), strict=True)
    return {name: {"r2": explained, "rms": rms} for name, explained, rms in rows}


def _opened(checkpoint: bytes) -> dict[str, Any]:
    return torch.load(io.BytesIO(checkpoint), "cpu", weights_only=True)


def _read_checkpoint(path: Path) -> bytes:
    try:
        state = _opened(checkpoint := path.read_bytes())
    except (OSError, RuntimeError, EOFError, ValueError, pickle.UnpicklingError):
        raise InputError(
            f"{path} is damaged. Delete it to fit again from the saved samples."
        ) from None
    storage.require_version(path, state["format_version"], CHECKPOINT_VERSION)
    return checkpoint
