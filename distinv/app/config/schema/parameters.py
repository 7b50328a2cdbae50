"""The unknowns, and their priors."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

# Keys that take a number, a list, or the name of a file that holds an array.
ARRAY_KEYS = ("low", "high", "mean", "std", "value", "truth", "covariance", "ensemble", "locations")


@dataclass
class ParameterConfig:
    distribution: str | None = None
    low: Any = None
    high: Any = None
    mean: Any = None
    std: Any = None
    value: Any = None
    width: float | None = None
    centre: float | None = None
    truth: Any = None
    shape: Any = None
    spacing: Any = None
    locations: Any = None
    length: Any = None
    covariance: Any = None
    ensemble: str | None = None
    log: bool | None = None

    def __post_init__(self) -> None:
        for key in (*ARRAY_KEYS, "spacing", "length"):
            setattr(self, key, _with_floats(getattr(self, key)))


def _with_floats(value: Any) -> Any:
    """The value with its numbers as floats, so that 1, 1.0 and '1e0' are one setting."""
    if isinstance(value, list):
        return [_with_floats(item) for item in value]
    if type(value) in (int, str):
        with suppress(ValueError, OverflowError):
            return float(value)
    return value


def names_array_file(key: str, value: str) -> bool:
    """Whether a dotted key's value names a file of numbers, which has an ending such as .npy."""
    is_array = re.fullmatch(rf"parameters\..+\.({'|'.join(ARRAY_KEYS)})", key)
    return bool(is_array and re.search(r"\.(?![eE]\d)[A-Za-z]\w*['\"]?$", value))


@dataclass
class PriorConfig:
    width: float = 1.0
    shift: float = 0.0
    run: str | None = None
