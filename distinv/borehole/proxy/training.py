"""Fitting a proxy's network to simulated logs."""

from dataclasses import dataclass

import numpy as np
import torch

from distinv.borehole.proxy.domain import Domain
from distinv.borehole.proxy.model import Card, Proxy
from distinv.borehole.proxy.trainable import Network, initial_intervals
from distinv.borehole.proxy.training_set import Samples
from distinv.borehole.proxy.window import cut_windows
from distinv.borehole.scenes import Scenes
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.inference.surrogate.training import (
    Errors,
    Stage,
    StagedFit,
    Trainer,
    TrainingPlan,
    errors_by_name,
)

_WINDOWS_AT_ONCE = 100_000  # cutting them takes ten times the memory of holding them


def errors_by_channel(tool: Tool, predicted: Floats, exact: Floats) -> Errors:
    """R^2, and RMS error in noise deviations, from logs of shape (samples, channels)."""
    misses = tool.difference(predicted, exact)
    return errors_by_name(tool.channel_names, misses, _unwrapped(tool, exact), tool.noise)


def _unwrapped(tool: Tool, logs: Floats) -> Floats:
    """The logs, with each phase within 180 degrees of its channel's mean direction."""
    logs = logs.copy()
    for column in np.flatnonzero(tool.is_phase):
        mean = np.angle(np.exp(1j * np.radians(logs[:, column])).mean(), deg=True)
        logs[:, column] -= 360 * np.round((logs[:, column] - mean) / 360)
    return logs


@dataclass(frozen=True)
class Training(StagedFit):
    tool: Tool
    samples: Samples
    held_out: Samples
    recipe: TrainingPlan
    stage_steps: int = 100

    def load(self, device: str) -> Trainer:
        return _ProxyTrainer(self, device)

    def proxy(self, last: Stage, domain: Domain, command: str) -> Proxy:
        tool, shape = self.tool, (self.recipe.width, self.recipe.depth)
        card = Card(
            tool.name, tool.physics(), tool.depth_of_detection, domain, *shape, last.errors, command
        )
        return Proxy(card, last.weights(), tuple(tool.channel_names))


class _ProxyTrainer(Trainer):
    def __init__(self, training: Training, device: str) -> None:
        self.tool = tool = training.tool
        super().__init__(training, _unwrapped(tool, training.samples.logs), tool.noise, device)
        self.windows = self._windows(training.samples.scenes)
        self.held_out = self._windows(training.held_out.scenes), training.held_out.logs
        self.is_phase = self.outputs.new_tensor(tool.is_phase)

    def untrained(self) -> Network:
        shape = self.recipe.width, self.recipe.depth
        network = Network(initial_intervals(self.tool), *shape, len(self.tool.channels))
        network.to(self.device)
        network.output_mean.copy_(self.mean)
        network.output_std.copy_(self.std)
        return network

    def compared(self, network: Network, rows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        predicted, exact = network(self.windows[rows].T.contiguous()), self.outputs[rows]
        turns = ((predicted.detach() - exact) / 360).round() * self.is_phase
        return predicted, exact + 360 * turns

    def errors(self, network: Network) -> Errors:
        windows, exact = self.held_out
        return errors_by_channel(self.tool, network(windows.T.contiguous()).cpu().numpy(), exact)

    def _windows(self, scenes: Scenes) -> torch.Tensor:
        """The network's inputs, of shape (samples, features)."""
        starts = range(0, len(scenes), _WINDOWS_AT_ONCE)
        blocks = (scenes[start : start + _WINDOWS_AT_ONCE] for start in starts)
        return torch.cat(
            [cut_windows(block, self.tool.depth_of_detection, self.mean).T for block in blocks]
        )
