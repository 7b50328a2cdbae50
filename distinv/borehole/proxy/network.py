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
from distinv.common.arrays import Floats, namespace


def channels_of(weights: Mapping[str, Any], windows: Any) -> Any:
    """From windows (sum(ROWS), batch) to channels (batch, channels)."""
    # With the batch as the last axis, every elementwise step runs along contiguous memory.
    features, count = _features(weights, windows), sum(name.endswith("bias") for name in weights)
    layers = [(weights[f"layers.{n}.weight"], weights[f"layers.{n}.bias"]) for n in range(count)]
    perceptron = _perceptron_of_arrays if namespace(windows) is np else _perceptron_of_tensors
    return _add_product(
        weights["output_mean"], perceptron(layers, features).T, weights["output_std"]
    )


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


def _perceptron_of_tensors(layers: list[tuple[Any, Any]], hidden: Any) -> Any:
    torch = namespace(hidden)
    *inner, (last_weight, last_bias) = layers
    for weight, bias in inner:
        hidden = torch.addmm(bias[:, None], weight, hidden)
        torch.nn.functional.hardswish(hidden, inplace=True)
    return torch.addmm(last_bias[:, None], last_weight, hidden)


def _perceptron_of_arrays(layers: list[tuple[Floats, Floats]], features: Floats) -> Floats:
    """NumPy makes a pass over memory for each step, so the matrix product does all that it can.

    The activation, hardswish, is 6 (u - 1/2) clip(u, 0, 1) with u = x / 6 + 1/2. The weights take
    the factors, and a last row of ones carries the bias.
    """
    *inner, (last_weight, last_bias) = layers
    hidden, factor = np.concatenate([features, np.ones_like(features[:1])]), 1
    for weight, bias in inner:
        u = np.column_stack([weight * (factor / 6), bias / 6 + 0.5]) @ hidden
        hidden, factor = np.empty_like(u, shape=(len(u) + 1, u.shape[1])), 6
        hidden[-1] = 1
        u.clip(0, 1, out=hidden[:-1])
        u -= 0.5
        hidden[:-1] *= u
    return np.column_stack([last_weight * factor, last_bias]) @ hidden


def _add_product(term: Any, first: Any, second: Any) -> Any:
    if (xp := namespace(term)) is not np:
        return xp.addcmul(term, first, second)
    product = first * second
    product += term
    return product
