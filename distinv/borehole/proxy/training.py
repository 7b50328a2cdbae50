"""Fitting a proxy's network to simulated samples.

The fit goes in stages, each a task from one checkpoint to the next. So it can run on a worker's
GPU, and a lost worker or driver costs one stage and changes no number.
"""

import io
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from distinv.borehole.proxy.domain import Domain
from distinv.borehole.proxy.model import Card, Proxy
from distinv.borehole.proxy.network import Network, initial_intervals
from distinv.borehole.proxy.soap import Soap
from distinv.borehole.proxy.training_set import Samples
from distinv.borehole.proxy.window import cut_windows
from distinv.borehole.scenes import Scenes
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files import storage

CHECKPOINT_VERSION = 1
_WARM_UP = 100  # steps
_WINDOWS_AT_ONCE = 100_000  # cutting them takes ten times the memory of holding them

Errors = dict[str, dict[str, float]]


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


def errors_by_channel(tool: Tool, predicted: Floats, exact: Floats) -> Errors:
    """R^2, and RMS error in noise deviations, from logs of shape (samples, channels)."""
    squared = np.mean(tool.difference(predicted, exact) ** 2, axis=0, dtype=float)
    variance = np.maximum(_unwrapped(tool, exact).var(axis=0, dtype=float), tool.noise**2)
    r2, rms = 1 - squared / variance, np.sqrt(squared) / tool.noise
    return {
        name: {"r2": float(r2[index]), "rms": float(rms[index])}
        for index, name in enumerate(tool.channel_names)
    }


def _unwrapped(tool: Tool, logs: Floats) -> Floats:
    """With each phase within 180 degrees of its channel's mean direction."""
    logs = logs.copy()
    for column in np.flatnonzero(tool.is_phase):
        mean = np.angle(np.exp(1j * np.radians(logs[:, column])).mean(), deg=True)
        logs[:, column] -= 360 * np.round((logs[:, column] - mean) / 360)
    return logs


@dataclass(frozen=True)
class Training:
    """A worker, for an executor or for this process."""

    tool: Tool
    samples: Samples
    held_out: Samples
    recipe: TrainingPlan
    stage_steps: int = 100

    def load(self, device: str) -> "_Trainer":
        return _Trainer(self, torch.device(device))

    def stages(self, advance: Callable[[bytes | None], Stage], path: Path) -> Iterator[Stage]:
        """Go on from the checkpoint at `path`, if there is one. `advance` is what `load` gives."""
        checkpoint, step = _read_checkpoint(path) if path.exists() else None, 0
        while step < self.recipe.steps:
            stage = advance(checkpoint)
            checkpoint, step = stage.checkpoint, stage.step
            storage.write_bytes(path, checkpoint)
            yield stage

    def proxy(self, last: Stage, domain: Domain, command: str) -> Proxy:
        tool, shape = self.tool, (self.recipe.width, self.recipe.depth)
        card = Card(
            tool.name, tool.physics(), tool.depth_of_detection, domain, *shape, last.errors, command
        )
        network = _opened(last.checkpoint)["network"]
        weights = {name: value.numpy() for name, value in network.items()}
        return Proxy(card, weights, tuple(tool.channel_names))


class _Trainer:
    def __init__(self, training: Training, device: torch.device) -> None:
        self.tool, self.recipe, self.device = training.tool, training.recipe, device
        self.stage_steps = training.stage_steps
        self.windows = self._windows(training.samples.scenes)
        self.held_out = self._windows(training.held_out.scenes), training.held_out.logs
        self.logs = torch.from_numpy(_unwrapped(self.tool, training.samples.logs)).to(device)
        noise = self.logs.new_tensor(self.tool.noise)
        self.is_phase = self.logs.new_tensor(self.tool.is_phase)
        self.mean, self.std = self.logs.mean(dim=0), self.logs.std(dim=0).maximum(noise)
        # Between R^2, which weighs a channel by its spread, and fit, which weighs it by its noise.
        self.scale = (self.std * noise).sqrt()

    def __call__(self, checkpoint: bytes | None) -> Stage:
        network, optimizer, first = self.restored(checkpoint)
        last = max(first, min(first + self.stage_steps, self.recipe.steps))
        losses = [self.step(network, optimizer, step) for step in range(first, last)]
        loss = float(torch.stack(losses).mean()) if losses else None
        if not np.isfinite(loss or 0):
            raise InputError("Training diverged. Lower train.learning_rate.")
        windows, exact = self.held_out
        with torch.no_grad():
            predicted = network(windows.T.contiguous()).cpu().numpy()
        state = {"network": network.state_dict(), "optimizer": optimizer.state_dict()}
        content = io.BytesIO()
        torch.save({"format_version": CHECKPOINT_VERSION, "step": last, **state}, content)
        return Stage(content.getvalue(), last, loss, errors_by_channel(self.tool, predicted, exact))

    def restored(self, checkpoint: bytes | None) -> tuple[Network, Soap, int]:
        recipe = self.recipe
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(recipe.seed)
            intervals = initial_intervals(self.tool)
            network = Network(intervals, recipe.width, recipe.depth, len(self.tool.channels))
        network.to(self.device)
        network.output_mean.copy_(self.mean)
        network.output_std.copy_(self.std)
        optimizer = Soap(network.parameters(), recipe.learning_rate)
        if checkpoint is None:
            return network, optimizer, 0
        state = _opened(checkpoint)
        network.load_state_dict(state["network"])
        optimizer.load_state_dict(state["optimizer"])
        return network, optimizer, state["step"]

    def step(self, network: Network, optimizer: Soap, step: int) -> torch.Tensor:
        """The loss stays on the device, since fetching it would wait for the step to end."""
        recipe, rng = self.recipe, np.random.default_rng([self.recipe.seed, 2, step])
        rows = rng.integers(len(self.logs), size=recipe.batch_size)
        batch = torch.from_numpy(rows).to(self.device)
        ramp = min((step + 1) / _WARM_UP, 1 - step / recipe.steps)
        optimizer.param_groups[0]["lr"] = recipe.learning_rate * ramp
        optimizer.zero_grad()
        predicted, exact = network(self.windows[batch].T.contiguous()), self.logs[batch]
        turns = ((predicted.detach() - exact) / 360).round() * self.is_phase
        by_channel = functional.huber_loss(
            predicted / self.scale, (exact + 360 * turns) / self.scale, reduction="none", delta=1.5
        ).mean(dim=0)
        # A proxy is judged by its worst channel, so the laggards count for more.
        emphasis = by_channel.detach().sqrt()
        loss = by_channel @ (emphasis / emphasis.sum())
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        return loss.detach()

    def _windows(self, scenes: Scenes) -> torch.Tensor:
        """Of shape (samples, features)."""
        starts = range(0, len(scenes), _WINDOWS_AT_ONCE)
        blocks = (scenes[start : start + _WINDOWS_AT_ONCE] for start in starts)
        return torch.cat(
            [cut_windows(block, self.tool.depth_of_detection, self.device).T for block in blocks]
        )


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
