"""The network for any model: a multilayer perceptron beside a plane, and its fit."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from distinv.common.arrays import Floats
from distinv.inference.surrogate.training import (
    Errors,
    StagedFit,
    Trainer,
    TrainingPlan,
    errors_by_name,
)


class Perceptron(nn.Module):
    """A network from standardised unknowns to standardised data. It is smooth, for the descents."""

    def __init__(self, unknowns: int, width: int, depth: int, data: int) -> None:
        super().__init__()
        sizes = [unknowns, *[width] * depth]
        hidden = [part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.SiLU())]
        self.layers = nn.Sequential(*hidden, nn.Linear(width, data))
        self.plane = nn.Linear(unknowns, data, bias=False)
        nn.init.zeros_(self.plane.weight)

    def forward(self, standardised: torch.Tensor) -> torch.Tensor:
        return self.layers(standardised) + self.plane(standardised)


class StandIn(nn.Module):
    """A trained perceptron as a forward model. It works in float64, for finite differences."""

    def __init__(self, perceptron: Perceptron, scalings: dict[str, np.ndarray]) -> None:
        super().__init__()
        self.perceptron = perceptron.double()
        for name, values in scalings.items():
            self.register_buffer(name, torch.tensor(values))

    def forward(self, parameters: torch.Tensor) -> torch.Tensor:
        values = parameters[:, self.unknowns]
        coordinates = torch.where(self.is_log, values.where(self.is_log, 1).log10(), values)
        standardised = self.perceptron((coordinates - self.input_mean) / self.input_std)
        return self.output_mean + standardised * self.output_std


@dataclass(frozen=True)
class PerceptronFit(StagedFit):
    """Samples are (inputs, outputs), standardised like `noise`, and in float32."""

    samples: tuple[Floats, Floats]
    held_out: tuple[Floats, Floats]
    noise: Floats
    recipe: TrainingPlan
    stage_steps: int = 100

    def load(self, device: str) -> Trainer:
        return _PerceptronTrainer(self, device)


class _PerceptronTrainer(Trainer):
    def __init__(self, fit: PerceptronFit, device: str) -> None:
        super().__init__(fit, fit.samples[1], fit.noise, device)
        self.fit, self.inputs = fit, torch.from_numpy(fit.samples[0]).to(self.device)

    def untrained(self) -> Perceptron:
        shape = self.recipe.width, self.recipe.depth
        return Perceptron(self.inputs.shape[1], *shape, self.outputs.shape[1])

    def compared(
        self, network: Perceptron, rows: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        return network(self.inputs[rows]), self.outputs[rows]

    def errors(self, network: Perceptron) -> Errors:
        inputs, exact = self.fit.held_out
        misses = network(torch.from_numpy(inputs).to(self.device)).cpu().numpy() - exact
        names = [str(number + 1) for number in range(exact.shape[1])]
        return errors_by_name(names, misses, exact, self.fit.noise)
