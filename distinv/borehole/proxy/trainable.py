"""The proxy's weights as a torch module, and the values from which training starts."""

import math
from itertools import combinations, pairwise

import torch
from torch import nn

from distinv.borehole.proxy.network import channels_of
from distinv.borehole.proxy.window import ROWS
from distinv.borehole.tools.tool import Tool


class Network(nn.Module):
    """Maps windows (sum(ROWS), batch) to channels (batch, channels)."""

    intervals: torch.Tensor
    output_mean: torch.Tensor
    output_std: torch.Tensor

    def __init__(self, intervals: torch.Tensor, width: int, depth: int, channels: int) -> None:
        super().__init__()
        self.register_buffer("intervals", intervals)
        self.register_buffer("output_mean", torch.zeros(channels))
        self.register_buffer("output_std", torch.ones(channels))
        self.adjustment = nn.Parameter(torch.zeros_like(intervals))
        sizes = [sum(ROWS) + ROWS[0] + 2 * intervals.shape[1], *[width] * depth, channels]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return channels_of(self.state_dict(keep_vars=True), windows)


def initial_intervals(tool: Tool) -> torch.Tensor:
    """Probes (4, count) at, between and far from the coils.

    A probe's centre lies `along cos(angle) + below` under the measure point, and it extends
    `half_height + half_length |cos(angle)|` each way. The rows are those four numbers.
    """
    offsets = sorted(
        {c.offset for pair in tool.couplings for c in (pair.transmitter, pair.receiver)}
    )
    anchors = [0.0]
    for _ in range(3):  # the coils that lie furthest from those already chosen
        anchors.append(max(offsets, key=lambda o: min(abs(o - anchor) for anchor in anchors)))
    span, middle = offsets[-1] - offsets[0], (offsets[-1] + offsets[0]) / 2
    unit = math.sqrt(span) / 4  # a longer tool sees further, though less than in proportion

    def beside(along: float, gap: float, half: float) -> list[tuple[float, ...]]:
        return [(along, side * (gap + half) * unit, half * unit, 0) for side in (-1, 1)]

    probes = beside(0, 0, 0.3) + beside(middle, 2, 5) + beside(middle, 4, 9)
    for anchor in anchors:
        probes += [(anchor, 0, 0.3 * unit, 0), *beside(anchor, 0, 1), *beside(anchor, 0, 3)]
    probes += [
        ((a + b) / 2, 0, 0.1 * unit, abs(a - b) / 2) for a, b in combinations(anchors[1:], 2)
    ]
    probes += [(0, 0, 0.05, 0.5), (middle, 0, 3 * unit, span / 3), (middle, 0, 8 * unit, span / 3)]
    return torch.tensor(probes, dtype=torch.float32).T.contiguous()
