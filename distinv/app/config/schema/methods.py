"""The method, and its ensemble."""

from dataclasses import dataclass
from typing import Any


@dataclass
class MethodConfig:
    """None leaves the method's own default. A method ignores the keys of the others."""

    name: str = "flexies"
    iterations: Any = 8
    truncation: float | None = None
    bounds: str | None = None
    localisation: str | None = None
    radius: Any = None
    locations: Any = None
    starts: int | None = None
    samples: int | None = None
    budget: int | None = None
    chain_runs: int | None = None


@dataclass
class EnsembleConfig:
    size: int = 1000
    max_failed_share: float = 0.1
