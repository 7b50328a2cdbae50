"""The proxy's network: learned depth averages of the earth, and a multilayer perceptron.

A raw list of layers makes a network discover by itself that a boundary without contrast means
nothing, and that logs kink where a coil crosses a boundary. *Probes* hand it both: each averages
the earth over a depth interval that can follow a coil as the tool tilts.

It takes arrays or tensors, so a CPU runs it without the seconds that torch takes to load.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distinv.borehole.proxy.window import ROWS
from distinv.common.arrays import namespace


def channels_of(weights: Mapping[str, Any], windows: Any) -> Any:
    """From windows (sum(ROWS), batch) to channels (batch, channels)."""
    # With the batch as the last axis, every elementwise step runs along contiguous memory.
    hidden, count = _features(weights, windows), sum(name.endswith("bias") for name in weights)
    for index in range(count):
        weight, bias = weights[f"layers.{index}.weight"], weights[f"layers.{index}.bias"]
        hidden = _layer(weight, bias, hidden, is_activated=index < count - 1)
    return _add_product(weights["output_mean"], hidden.T, weights["output_std"])


def _features(weights: Mapping[str, Any], windows: Any) -> Any:
    """The constants bring each feature to about zero mean and unit variance."""
    xp, ends = namespace(windows), np.cumsum(ROWS).tolist()
    boundaries, log_rh, log_anisotropy, cosine = (
        windows[end - rows : end] for rows, end in zip(ROWS, ends, strict=True)
    )
    distance, properties = abs(boundaries), xp.stack([xp.exp(-log_rh), log_rh + log_anisotropy])
    conductivity, log_rv = _probed(weights, boundaries, cosine, properties)
    return xp.concatenate(
        [
            1 / (0.5 + distance) - 0.5,
            18 / (6 + distance) - 1.5,
            (log_rh - 2.7) / 1.7,
            1.3 * log_anisotropy - 0.7,
            4 * cosine,
            (xp.log(conductivity.clip(1e-6, np.inf)) + 2) * (1 / 1.4),
            (log_rv - 3.3) * (1 / 1.5),
        ]
    )


def _probed(weights: Mapping[str, Any], boundaries: Any, cosine: Any, properties: Any) -> Any:
    """Means (property, probe, batch) of properties (property, layer, batch)."""
    xp = namespace(boundaries)
    along, below, half_height, half_length = weights["intervals"][..., None]
    slide, sink, heighten, lengthen = weights["adjustment"][..., None]
    centre = _add_product(below + sink * half_height, along + slide * half_height, cosine)
    half = _add_product(half_height * xp.exp(heighten), half_length * xp.exp(lengthen), abs(cosine))
    half_steps = (properties[:, :-1] - properties[:, 1:]) / 2
    means = (properties[:, :1] + properties[:, -1:]) / 2
    for index, boundary in enumerate(boundaries):
        place = ((boundary - centre) / half).clip(-1, 1)
        means = _add_product(means, place, half_steps[:, index : index + 1])
    return means


def _layer(weight: Any, bias: Any, inputs: Any, *, is_activated: bool) -> Any:
    """The activation is hardswish, x clip(x + 3, 0, 6) / 6, which torch has as one kernel."""
    if (xp := namespace(inputs)) is not np:
        outputs = xp.addmm(bias[:, None], weight, inputs)
        return xp.nn.functional.hardswish(outputs, inplace=True) if is_activated else outputs
    outputs = weight @ inputs
    outputs += bias[:, None]
    if is_activated:
        gate = outputs * (1 / 6)
        gate += 0.5
        outputs *= gate.clip(0, 1, out=gate)
    return outputs


def _add_product(term: Any, first: Any, second: Any) -> Any:
    if (xp := namespace(term)) is not np:
        return xp.addcmul(term, first, second)
    product = first * second
    product += term
    return product
