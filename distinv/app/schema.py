"""Every config key, with its type and default. docs/configuration.md explains them."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class MethodConfig:
    """None leaves the method's own default. A method ignores the keys of the others."""

    name: str = "flexies"
    iterations: Any = 8
    truncation: float | None = None
    starts: int | None = None
    samples: int | None = None
    budget: int | None = None


@dataclass
class EnsembleConfig:
    size: int = 1000
    max_failed_share: float = 0.1


@dataclass
class UserModelConfig:
    target: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    weights: str | None = None


@dataclass
class ForwardConfig(UserModelConfig):
    name: str = "proxy"


@dataclass
class ParameterConfig:
    distribution: str | None = None
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    std: float | None = None
    value: float | None = None
    width: float | None = None
    centre: float | None = None
    truth: float | None = None


@dataclass
class PriorConfig:
    width: float = 1.0
    shift: float = 0.0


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


@dataclass
class ObservationsConfig:
    source: str = "simulator"
    path: str | None = None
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
    column: str | None = None
    data: list[float] | None = None


@dataclass
class NoiseConfig:
    scale: float | None = None
    absolute: Any = None
    relative: Any = None
    covariance: str | None = None


@dataclass
class ExecutorConfig:
    name: str = "ray"
    address: str | None = None
    actors: int | None = None
    threads: int | None = None
    gpus: float | None = None
    batch_size: int | None = None
    jobs: int | None = None
    shard_timeout: float = 600.0
    actor_timeout: float = 600.0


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
    samples: int = 500_000
    steps: int = 2000
    batch_size: int = 2048
    learning_rate: float = 0.012
    width: int = 144
    depth: int = 5
    resistivity: list[float] = field(default_factory=lambda: [0.8, 280.0])
    anisotropy: list[float] = field(default_factory=lambda: [1.0, 10.0])
    angle: list[float] = field(default_factory=lambda: [60.0, 120.0])


@dataclass
class CalibrateConfig:
    truths: int = 50


@dataclass
class Config:
    name: str = "inversion"
    seed: int = 0
    method: MethodConfig = field(default_factory=MethodConfig)
    ensemble: EnsembleConfig = field(default_factory=EnsembleConfig)
    forward: ForwardConfig = field(default_factory=ForwardConfig)
    exact: UserModelConfig = field(default_factory=UserModelConfig)
    parameters: dict[str, ParameterConfig] = field(default_factory=dict)
    prior: PriorConfig = field(default_factory=PriorConfig)
    earth: EarthConfig = field(default_factory=EarthConfig)
    well: WellConfig = field(default_factory=WellConfig)
    tool: dict[str, Any] = field(default_factory=dict)
    observations: ObservationsConfig = field(default_factory=ObservationsConfig)
    noise: NoiseConfig = field(default_factory=NoiseConfig)
    executor: ExecutorConfig = field(default_factory=ExecutorConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)
    output: OutputConfig = field(default_factory=OutputConfig)
    resume: str | None = None
    train: TrainConfig = field(default_factory=TrainConfig)
    calibrate: CalibrateConfig = field(default_factory=CalibrateConfig)
    points: str | None = None
    out: str | None = None


GROUPS = ("case", "tool", "method", "forward", "executor", "sweep")
# Keys that name a file to read. A target may end in `:name`, or be a module rather than a file.
INPUT_FILES = (
    "observations.path",
    "well.survey",
    "noise.covariance",
    "forward.weights",
    "forward.target",
    "exact.weights",
    "exact.target",
    "points",
)
