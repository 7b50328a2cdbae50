"""The well, the observations and their noise."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class EarthConfig:
    layers: int | None = None
    datum: float | None = None


@dataclass
class WellConfig:
    inclination: float = 80.0
    measured_depth: float = 1000.0
    vertical_depth: float = 101.0
    step: float = 2.0
    positions: int = 60
    survey: str | None = None
    depth_unit: str | None = None
    table: str | None = None


@dataclass
class ObservationsConfig:
    source: str = "simulator"
    path: str | None = None
    table: str | None = None
    curves: dict[str, str] = field(default_factory=dict)
    unit: str | None = None
    interval: list[float] | None = None
    step: float | None = None
    depth: str | None = None
    depth_unit: str | None = None
    inclination: str | None = None
    vertical_depth: str | None = None
    null_value: float | None = None
    resistivity_range: list[float] = field(default_factory=lambda: [0.1, 1000.0])
    gamma: str | None = None
    gamma_up: str | None = None
    gamma_down: str | None = None
    gamma_sectors: list[str] | None = None
    high_side: float | None = None
    column: str | None = None
    data: list[float] | None = None
    groups: Any = None
    coordinates: Any = None
    error: str | None = None


@dataclass
class NoiseConfig:
    scale: float | None = None
    absolute: Any = None
    relative: Any = None
    covariance: str | None = None
    estimate: bool | None = None
