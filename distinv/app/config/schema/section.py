"""The section of a whole well, finished or being drilled."""

from dataclasses import dataclass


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


@dataclass
class FollowConfig:
    replay: bool = False
    pause: float = 0.0
    plan: str | None = None
    port: int | None = 8050
    stale_after: float = 600.0
    stop_after: float | None = None
