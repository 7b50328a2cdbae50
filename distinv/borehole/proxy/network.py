"""The proxy's network: learned depth averages of the earth, and a multilayer perceptron.

A raw list of layers makes a network discover by itself that a boundary without contrast means
nothing, and that logs kink where a coil crosses a boundary. *Probes* hand it both: each averages
the earth over a depth interval that can follow a coil as the tool tilts.
"""

import math
from itertools import combinations, pairwise

import torch
from torch import nn
from torch.nn import functional

from distinv.borehole.proxy.window import ROWS
from distinv.borehole.tools.tool import Tool

_FUSED_LINEAR = getattr(torch.ops.mkldnn, "_linear_pointwise", None)  # not in every build
_AVX512 = torch.backends.cpu.get_cpu_capability() == "AVX512"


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
        # With the batch as the last axis, every elementwise step runs along contiguous memory.
        hidden = self._features(windows).T
        *inner, last = self.layers
        for layer in inner:
            hidden = _applied(layer, hidden, activated=True)
        standardised = _applied(last, hidden, activated=False)
        return torch.addcmul(self.output_mean, standardised, self.output_std)

    def _features(self, windows: torch.Tensor) -> torch.Tensor:
        """The constants bring each feature to about zero mean and unit variance."""
        boundaries, log_rh, log_anisotropy, cosine = windows.split(list(ROWS))
        distance = boundaries.abs()
        conductivity, log_rv = self._probe(
            boundaries, cosine, torch.stack([(-log_rh).exp(), log_rh + log_anisotropy])
        )
        return torch.cat(
            [
                1 / (0.5 + distance) - 0.5,
                18 / (6 + distance) - 1.5,
                (log_rh - 2.7) / 1.7,
                1.3 * log_anisotropy - 0.7,
                4 * cosine,
                conductivity.clamp_min(1e-6).log().add_(2).mul_(1 / 1.4),
                (log_rv - 3.3).mul_(1 / 1.5),
            ]
        )

    def _probe(
        self, boundaries: torch.Tensor, cosine: torch.Tensor, properties: torch.Tensor
    ) -> torch.Tensor:
        """Means (property, probe, batch) of properties (property, layer, batch)."""
        along, below, half_height, half_length = self.intervals[..., None]
        slide, sink, heighten, lengthen = self.adjustment[..., None]
        centre = torch.addcmul(below + sink * half_height, along + slide * half_height, cosine)
        steepness = torch.addcmul(
            half_height * heighten.exp(), half_length * lengthen.exp(), cosine.abs()
        ).reciprocal()
        offset = -centre * steepness
        half_steps = (properties[:, :-1] - properties[:, 1:]) / 2
        means = ((properties[:, :1] + properties[:, -1:]) / 2).repeat(1, len(along), 1)
        for index, boundary in enumerate(boundaries):
            place = functional.hardtanh(torch.addcmul(offset, steepness, boundary), inplace=True)
            means.addcmul_(place, half_steps[:, index : index + 1])
        return means


def _applied(layer: nn.Linear, inputs: torch.Tensor, *, activated: bool) -> torch.Tensor:
    # oneDNN uses AVX-512 on AMD too, unlike torch's default. Without it, the default is faster.
    # The fused product has no gradient.
    if _AVX512 and _FUSED_LINEAR and inputs.is_cpu and not torch.is_grad_enabled():
        activation = "hardswish" if activated else "none"
        return _FUSED_LINEAR(inputs, layer.weight, layer.bias, activation, [], "")
    return functional.hardswish(layer(inputs), inplace=True) if activated else layer(inputs)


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
