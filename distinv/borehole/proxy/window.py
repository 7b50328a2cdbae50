"""Cutting the seven layers around the tool out of each earth, at each position."""

import numpy as np
import torch

from distinv.borehole.proxy.domain import FAR, SIDE
from distinv.borehole.scenes import Scenes

# Rows of a window: boundary depths below the tool, ln Rh, ln(Rv / Rh), and the angle's cosine.
ROWS = (2 * SIDE, 2 * SIDE + 1, 2 * SIDE + 1, 1)


def cut_windows(scenes: Scenes, device: torch.device) -> torch.Tensor:
    """Windows of shape (sum(ROWS), earths * positions). Short earths end in half-spaces."""

    def on_device(values: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(values.astype(np.float32, order="C")).to(device)

    origin = scenes.depth[:, :1]  # float32 cannot hold millimetres at kilometres of depth
    boundaries, depth = on_device(scenes.boundaries - origin), on_device(scenes.depth - origin)
    earths, layers = scenes.rh.shape
    padded = np.arange(-SIDE, layers + SIDE)
    table = np.empty((3, earths, len(padded)))
    table[0] = np.where(padded < 0, -np.inf, np.inf)
    table[0, :, SIDE : SIDE + layers - 1] = scenes.boundaries - origin
    table[1:] = np.log([scenes.rh, scenes.rv / scenes.rh])[..., padded.clip(0, layers - 1)]

    first = torch.searchsorted(boundaries, depth)
    first += len(padded) * torch.arange(earths, device=device)[:, None]
    index = first.view(-1) + torch.arange(2 * SIDE + 1, device=device)[:, None]
    cut = on_device(table).view(3, -1).gather(1, index.view(1, -1).expand(3, -1))
    bottoms, log_rh, log_anisotropy = cut.view(3, *index.shape)
    below_tool = (bottoms[:-1] - depth.view(-1)).clamp_(-FAR, FAR)
    cosine = on_device(scenes.angle).view(1, -1).deg2rad().cos()
    return torch.cat([below_tool, log_rh, log_anisotropy, cosine])
