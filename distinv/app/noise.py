"""The `noise` keys, read into standard deviations or a covariance."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from distinv import settings
from distinv.app.schema import NoiseConfig
from distinv.app.validation import typed
from distinv.arrays import Floats
from distinv.borehole.log import Log
from distinv.errors import InputError
from distinv.text import read_text


def build_noise(config: NoiseConfig, scale: float, data: Floats, log: Log | None) -> Floats:
    """Absolute and relative noise add in quadrature. The tool's is the default absolute noise."""
    settings.positive("noise.scale", scale)
    if config.covariance:
        if config.absolute is not None or config.relative is not None:
            raise InputError("noise.covariance replaces noise.absolute and noise.relative.")
        return scale**2 * _covariance(Path(config.covariance))
    if log is None and config.absolute is None and config.relative is None:
        raise InputError("Your own model needs noise.absolute, noise.relative or noise.covariance.")
    tool_noise = log.tool.noise[log.channel_of] if log else np.zeros(len(data))
    absolute = _by_datum("noise.absolute", config.absolute, tool_noise, log)
    relative = _by_datum("noise.relative", config.relative, np.zeros(len(data)), log)
    return scale * np.hypot(absolute, relative * (log.magnitude(data) if log else np.abs(data)))


def _by_datum(key: str, given: Any, default: Floats, log: Log | None) -> Floats:
    values = default.copy()
    if isinstance(given, Mapping) and log:
        for name, value in given.items():
            settings.choice(f"A channel in {key}", name, log.tool.channel_names)
            values[log.channel_of == log.tool.channel_names.index(name)] = _number(key, value)
    elif isinstance(given, list):
        if len(given) != len(values):
            raise InputError(f"{key} has {len(given)} values for {len(values)} observations.")
        values[:] = [_number(key, value) for value in given]
    elif given is not None:
        values[:] = _number(key, given)
    return values


def _number(key: str, value: Any) -> float:
    number = settings.finite(key, typed(value, float, key))
    if number < 0:
        raise InputError(f"{key} cannot be negative, but is {value}.")
    return number


def _covariance(path: Path) -> Floats:
    try:
        if path.suffix == ".npy":
            return np.atleast_2d(np.load(path))
        return np.loadtxt(read_text(path).replace(",", " ").splitlines(), ndmin=2)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"noise.covariance must be a square table of numbers: {error}") from None
