"""Synthetic logs with a small, ordinary error, for calibration.

They are drawn by other rules than the model error's components, which must not be tested on
their own assumptions.
"""

from dataclasses import replace

import numpy as np

from distinv.borehole.layers.earth import WellModel
from distinv.borehole.scenes import Scenes
from distinv.common.arrays import Floats

KINDS = ("tool", "anisotropy", "rough", "folded")
_ZERO, _DRIFT, _GAIN = 3.0, 1.0, 0.03  # two in noise deviations, and a share of the swings
_MOST_ANISOTROPY = 1.5
_PARTS, _DECADES = 4, 0.12
_LAST_BED = 8.0  # metres of the lower half-space that are rough
_FOLD, _WAVELENGTHS = 0.15, (40.0, 200.0)  # metres


def imperfect_data(
    model: WellModel, truth: Floats, kind: str, noise: Floats, rng: np.random.Generator
) -> Floats:
    """What `model` would predict but for one of the `KINDS`. `noise` is (channels,)."""
    scenes, along = model.earth.scenes(truth[None], model.well), model.well.measured_depth
    if kind == "anisotropy":
        scenes = replace(scenes, rv=scenes.rv * rng.uniform(1, _MOST_ANISOTROPY, scenes.rv.shape))
    elif kind == "rough":
        scenes = _rough(scenes, rng)
    elif kind == "folded":
        boundaries = scenes.boundaries + _FOLD * _waves(model.earth.layers - 1, along, rng).T
        rh, rv = (np.repeat(values, len(along), axis=0) for values in (scenes.rh, scenes.rv))
        scenes = Scenes(np.sort(boundaries), rh, rv, scenes.depth.T, scenes.angle.T)
    logs = model.logging_model.load("cpu")(scenes).swapaxes(0, 1).reshape(len(noise), -1)
    if kind == "tool":
        zero, gain = rng.standard_normal((2, len(logs), 1))
        logs += _GAIN * gain * (logs - logs.mean(axis=1, keepdims=True))
        logs += noise[:, None] * (_ZERO * zero + _DRIFT * _waves(len(logs), along / 2, rng))
    return model.data(logs.reshape(1, -1))[0]


def _rough(plain: Scenes, rng: np.random.Generator) -> Scenes:
    (boundaries,), (depth,) = plain.boundaries, plain.depth
    top = np.append(boundaries, depth).min() - 1
    edges = np.array([top, *boundaries, np.append(boundaries, top).max() + _LAST_BED])
    parts = np.interp(np.arange(1, _PARTS * (len(edges) - 1)) / _PARTS, range(len(edges)), edges)
    decades = _DECADES * rng.standard_normal((len(edges) - 1, _PARTS))
    factors = 10 ** (decades - decades.mean(axis=1, keepdims=True))
    rh, rv = ((values.T * factors).reshape(1, -1) for values in (plain.rh, plain.rv))
    return replace(plain, boundaries=parts[None], rh=rh, rv=rv)


def _waves(count: int, along: Floats, rng: np.random.Generator) -> Floats:
    """(count, positions): sums of three sines, with an RMS of 1."""
    low, high = np.log(_WAVELENGTHS)
    wavelengths = np.exp(rng.uniform(low, high, (3, count, 1)))
    phases = 2 * np.pi * (along / wavelengths + rng.random((3, count, 1)))
    return np.sin(phases).sum(axis=0) * np.sqrt(2 / 3)
