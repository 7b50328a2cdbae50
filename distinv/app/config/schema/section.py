"""The section of a whole well, finished or being drilled."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class GeologyConfig:
    """None leaves the default of `Geology`."""

    resistivity: list[float] | None = None
    anisotropy: list[float] | None = None
    thickness: float | None = None
    lateral_scale: float | None = None
    fault_spacing: float | None = None
    throw: float | None = None


@dataclass
class SectionConfig:
    searches: int = 6
    rounds: int = 3
    samples: int = 200
    contrast: float = 3.0
    hold_out: int | None = None
    fault_network: str | None = None
    gamma: bool = True


@dataclass
class TypeLogConfig:
    """But for `synthetic`, each is one value, or a list in step with a list of paths."""

    path: Any = None
    survey: Any = None
    tops: Any = None
    gamma: Any = None
    resistivity: Any = None
    depth: Any = None
    depth_unit: Any = None
    null_value: Any = None
    table: Any = None
    survey_depth_unit: Any = None
    survey_table: Any = None
    synthetic: bool | None = None


@dataclass
class SteeringConfig:
    target: Any = None
    dogleg: float = 3.0
    behind_bit: dict[str, float] = field(default_factory=dict)


@dataclass
class FollowConfig:
    replay: bool = False
    pause: float = 0.0
    plan: str | None = None
    port: int | None = 8050
    stale_after: float = 600.0
    stop_after: float | None = None
