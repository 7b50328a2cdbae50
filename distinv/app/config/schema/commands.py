"""Where runs are recorded, and the keys of single commands."""

from dataclasses import dataclass, field


@dataclass
class TrackingConfig:
    enabled: bool = True
    uri: str | None = None
    experiment: str = "distinv"


@dataclass
class OutputConfig:
    dir: str | None = None


@dataclass
class TrainConfig:
    """The `train` keys. None means the default, which differs between a tool and a user's model."""

    network: str = "logs"  # or "faults", for a fault's effect on them
    samples: int | None = None
    steps: int = 2000
    batch_size: int | None = None
    learning_rate: float = 0.012
    width: int | None = None
    depth: int | None = None
    resistivity: list[float] = field(default_factory=lambda: [0.8, 280.0])
    anisotropy: list[float] = field(default_factory=lambda: [1.0, 10.0])
    angle: list[float] = field(default_factory=lambda: [60.0, 120.0])


@dataclass
class FaultConfig:
    """A fault across the well, for `distinv simulate`."""

    md: float | None = None
    throw: float | None = None
    skew: float = 0.0


@dataclass
class CalibrateConfig:
    truths: int = 50
