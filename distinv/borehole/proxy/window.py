"""Cutting the seven layers around the tool out of each earth, at each position."""

from typing import Any

import numpy as np

from distinv.borehole.proxy.domain import FAR, SIDE
from distinv.borehole.scenes import Scenes
from distinv.common.arrays import beside, namespace

# Rows of a window: boundary depths below the tool, ln Rh, ln(Rv / Rh), and the angle's cosine.
ROWS = (2 * SIDE, 2 * SIDE + 1, 2 * SIDE + 1, 1)
# A bed this share of the depth of detection thick hides all but 1/e of what is behind it. Chosen
# on random wells, where it removes a third of the error of cutting the window off.
_BLEND_SHARE = 0.2


def precise(values: Any, weight: Any) -> Any:
    """Values for work in float64: beside a `weight` on a GPU, but left to NumPy on a CPU, where it
    is quicker, and on Apple's GPU, which has no float64."""
    is_on_host = isinstance(weight, np.ndarray) or weight.device.type in ("cpu", "mps")
    return values if is_on_host else beside(weight, values)


def cut_windows(scenes: Scenes, reach: float, weight: Any) -> Any:
    """Windows of shape (sum(ROWS), earths * positions). Short earths end in half-spaces.

    A window's outermost layers stand for all that lies beyond them, to a tool that sees `reach` m.
    The scenes may hold arrays or tensors. The windows are of `weight`'s kind, and on its device.
    """

    def on_device(values: Any) -> Any:
        return beside(weight, xp.asarray(values, dtype=xp.float32))

    scenes = Scenes(*(precise(values, weight) for values in vars(scenes).values()))
    xp, rh, (earths, layers) = namespace(scenes.rh), scenes.rh, scenes.rh.shape
    origin = scenes.depth[:, :1]  # float32 cannot hold millimetres at kilometres of depth
    boundaries, depth = on_device(scenes.boundaries - origin), on_device(scenes.depth - origin)
    padded = np.arange(-SIDE, layers + SIDE)
    table = xp.full((5, earths, len(padded)), np.inf, dtype=xp.float32, device=rh.device)
    table[0, :, :SIDE] = -np.inf
    table[0, :, SIDE : SIDE + layers - 1] = scenes.boundaries - origin
    opacity = 1 - xp.exp(-xp.diff(scenes.boundaries) / (_BLEND_SHARE * reach))
    upward = _blended(rh, opacity)
    downward = xp.fliplr(_blended(xp.fliplr(rh), xp.fliplr(opacity)))
    properties = xp.log(xp.stack([rh, scenes.rv / rh, upward, downward]))
    table[1:] = properties[..., padded.clip(0, layers - 1)]

    own, device = namespace(weight), weight.device
    first = (boundaries[:, :, None] < depth[:, None]).sum(1)
    first += len(padded) * own.arange(earths, device=device)[:, None]
    index = first.reshape(-1) + own.arange(2 * SIDE + 1, device=device)[:, None]
    flat = on_device(table).reshape(5, -1)
    bottoms, log_rh, log_anisotropy = (row.take(index) for row in flat[:3])
    log_rh[0], log_rh[-1] = flat[3].take(index[0]), flat[4].take(index[-1])
    below_tool = (bottoms[:-1] - depth.reshape(-1)).clip(-FAR, FAR)
    cosine = own.cos(own.deg2rad(on_device(scenes.angle).reshape(1, -1)))
    return own.concatenate([below_tool, log_rh, log_anisotropy, cosine])


def _blended(rh: np.ndarray, opacity: np.ndarray) -> np.ndarray:
    """Each layer's Rh, with what shows through it from the layers before mixed in."""
    conductivity = 1 / rh
    for layer, share in enumerate(opacity.T, start=1):
        conductivity[:, layer] += (1 - share) * (
            conductivity[:, layer - 1] - conductivity[:, layer]
        )
    return 1 / conductivity
