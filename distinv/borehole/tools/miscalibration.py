"""The errors of a tool that is slightly out of calibration, as components of the model error."""

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.components import Component, smooth_basis

# The usual sizes, about which the real ones are inferred.
ZERO, DRIFT = 2.0, 1.0  # noise deviations
GAIN = 0.02
_DRIFT_LENGTH = 50.0  # metres
_MOST_DRIFT_LENGTHS = 12  # in a log, so that a long one has no more unknowns than it needs


def tool_components(measured_depth: Floats, logs: Floats, noise: Floats) -> list[Component]:
    """Each channel's zero error, drift and gain.

    `logs` is (positions, channels), with NaN where nothing was recorded, and `noise` broadcasts to
    it. A factor's columns are those of `logs.ravel()`, and are zero where it is NaN. Its rows run
    through the channels: one each for the zero and the gain, and several each for the drift.
    The gain scales a channel's swings about its mean, since the zero error holds the rest.
    """
    is_logged = np.isfinite(logs)
    counts = np.maximum(is_logged.sum(axis=0), 1)
    swings = logs - np.where(is_logged, logs, 0).sum(axis=0) / counts
    # A geometric mean, since a spike may have been given an enormous noise.
    deviations = np.exp(np.log(np.where(is_logged, noise, 1)).sum(axis=0) / counts)
    length = max(_DRIFT_LENGTH, float(np.ptp(measured_depth)) / _MOST_DRIFT_LENGTHS)
    shapes = {
        "tool zero": ZERO * deviations * np.ones((1, *logs.shape)),
        "tool drift": DRIFT * deviations * smooth_basis(measured_depth, length)[..., None],
        "tool gain": GAIN * swings[None],
    }
    own_channel = np.eye(logs.shape[1])[:, None, None]
    return [
        Component(name, (own_channel * np.where(is_logged, shape, 0)).reshape(-1, logs.size))
        for name, shape in shapes.items()
    ]
