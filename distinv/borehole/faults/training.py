"""The fit of a network to the simulated effects of faults."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from distinv.borehole.faults.features import Features
from distinv.borehole.faults.network import FaultCard, FaultNetwork
from distinv.borehole.faults.simulator import FaultSimulator
from distinv.borehole.faults.training_set import POSITIONS, FaultedEarth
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


class EffectNetwork(nn.Module):
    """Residual blocks with gates (Dauphin et al. 2017), since an effect is roughly a product: of
    the change in the rock, and of the tool's sensitivity to it."""

    sizes: torch.Tensor

    def __init__(self, features: int, width: int, depth: int, sizes: torch.Tensor) -> None:
        super().__init__()
        self.register_buffer("sizes", sizes)
        self.first, self.last = nn.Linear(features, width), nn.Linear(width, len(sizes))
        self.gates = nn.ModuleList(nn.Linear(width, 2 * width) for _ in range(depth))
        self.mixes = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        hidden = self.first(features)
        for gates, mix in zip(self.gates, self.mixes, strict=True):
            value, gate = gates(hidden).chunk(2, dim=1)
            hidden = hidden + mix(value * (2 * torch.sigmoid(2 * gate)))
        return self.last(hidden) * features[:, :1] * self.sizes


@dataclass(frozen=True)
class EffectFit(StagedFit):
    """A fit whose samples are earths, each as one row, and their effects."""

    tool: Tool
    samples: tuple[Floats, Floats]
    held_out: tuple[Floats, Floats]
    recipe: TrainingPlan
    stage_steps: int = 200

    def load(self, device: str) -> Trainer:
        return _EffectTrainer(self, device)

    def network(self, last: Stage, command: str) -> FaultNetwork:
        tool, features = self.tool, Features.of(self.tool)
        effects = self.held_out[1].reshape(-1, len(tool.channels)) / tool.noise
        error = np.mean([each["rms"] ** 2 for each in last.errors.values()])
        card = FaultCard(
            tool.name,
            tool.physics(),
            list(features.offsets),
            features.spacing,
            last.errors,
            float(np.sqrt(error / np.nanmean(effects**2))),
            command,
        )
        return FaultNetwork(card, last.weights())


class _EffectTrainer(Trainer):
    def __init__(self, fit: EffectFit, device: str) -> None:
        self.tool = tool = fit.tool
        inputs, outputs = _examples(tool, *fit.samples, _parities(tool, fit.samples[0][0]))
        super().__init__(fit, outputs, tool.noise, device)
        self.inputs = torch.from_numpy(inputs).to(self.device)
        self.held_out = _examples(tool, *fit.held_out, None)
        self.scale = self.outputs.new_tensor(2 * tool.noise)  # all channels alike, as in a fit

    def untrained(self) -> EffectNetwork:
        shape = self.inputs.shape[1], self.recipe.width, self.recipe.depth
        return EffectNetwork(*shape, self.std.cpu() / self.inputs[:, 0].float().mean().cpu())

    def compared(
        self, network: EffectNetwork, rows: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        return network(self.inputs[rows].float()), self.outputs[rows]

    def errors(self, network: EffectNetwork) -> Errors:
        inputs, exact = self.held_out
        misses = network(torch.from_numpy(inputs).to(self.device).float()).cpu().numpy() - exact
        return errors_by_name(self.tool.channel_names, misses, exact, self.tool.noise)


def _examples(
    tool: Tool, rows: Floats, effects: Floats, parities: Floats | None
) -> tuple[Floats, Floats]:
    """Features and effects, by position. With `parities`, each earth also serves upside down."""
    features, earths = Features.of(tool), [FaultedEarth.from_row(row) for row in rows]
    outputs = effects.reshape(len(rows) * POSITIONS, -1)
    if parities is not None:
        earths += [earth.mirrored() for earth in earths]
        outputs = np.vstack([outputs, outputs * parities])
    inputs = np.vstack([features(*earth).astype(np.float16) for earth in earths])
    is_finite = np.isfinite(outputs).all(axis=1)
    return inputs[is_finite], outputs[is_finite].astype(np.float32)


def _parities(tool: Tool, row: Floats) -> Floats | None:
    """The sign that each channel takes when the earth is upside down, if all take only a sign."""
    earth, simulator = FaultedEarth.from_row(row), FaultSimulator(tool)
    upright, mirrored = (each.effects(simulator) for each in (earth, earth.mirrored()))
    signs = np.sign((upright * mirrored).sum(axis=0))
    is_alike = np.abs(upright * signs - mirrored) <= 0.01 * np.abs(upright).max(axis=0)
    return signs if is_alike.all() else None
