"""A tracer pulse carried down a river: the solution of the advection-dispersion equation."""

import numpy as np
import torch

HOURS = np.linspace(0.5, 12, 24)


class Breakthrough(torch.nn.Module):
    """Concentration at a station `distance` km downstream, from (members, 3) parameters."""

    def __init__(self, distance: float) -> None:
        super().__init__()
        self.distance = distance
        self.register_buffer("hours", torch.tensor(HOURS, dtype=torch.float32))

    def forward(self, parameters: torch.Tensor) -> torch.Tensor:
        mass, speed, dispersion = parameters.T[..., None]
        spread = 4 * dispersion * self.hours
        lag = self.distance - speed * self.hours
        return mass * torch.exp(-(lag**2) / spread) / torch.sqrt(torch.pi * spread)
