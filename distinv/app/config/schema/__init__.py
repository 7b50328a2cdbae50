"""Every config key, with its type and default. docs/configuration.md explains them."""

from dataclasses import dataclass, field
from typing import Any

from distinv.app.config.schema.commands import (
    CalibrateConfig,
    FaultConfig,
    OutputConfig,
    TrackingConfig,
    TrainConfig,
)
from distinv.app.config.schema.data import EarthConfig, NoiseConfig, ObservationsConfig, WellConfig
from distinv.app.config.schema.executor import ExecutorConfig
from distinv.app.config.schema.methods import EnsembleConfig, MethodConfig
from distinv.app.config.schema.models import ForwardConfig, ModelErrorConfig, UserModelConfig
from distinv.app.config.schema.parameters import ParameterConfig, PriorConfig
from distinv.app.config.schema.section import (
    FollowConfig,
    GeologyConfig,
    SectionConfig,
    SteeringConfig,
    TypeLogConfig,
)


@dataclass
class Config:
    name: str = "inversion"
    seed: int = 0
    method: MethodConfig = field(default_factory=MethodConfig)
    ensemble: EnsembleConfig = field(default_factory=EnsembleConfig)
    forward: ForwardConfig = field(default_factory=ForwardConfig)
    exact: UserModelConfig = field(default_factory=UserModelConfig)
    derived: UserModelConfig = field(default_factory=UserModelConfig)
    parameters: dict[str, ParameterConfig] = field(default_factory=dict)
    prior: PriorConfig = field(default_factory=PriorConfig)
    earth: EarthConfig = field(default_factory=EarthConfig)
    well: WellConfig = field(default_factory=WellConfig)
    tool: dict[str, Any] = field(default_factory=dict)
    observations: ObservationsConfig = field(default_factory=ObservationsConfig)
    noise: NoiseConfig = field(default_factory=NoiseConfig)
    model_error: ModelErrorConfig = field(default_factory=ModelErrorConfig)
    geology: GeologyConfig = field(default_factory=GeologyConfig)
    section: SectionConfig = field(default_factory=SectionConfig)
    type_log: TypeLogConfig = field(default_factory=TypeLogConfig)
    steering: SteeringConfig = field(default_factory=SteeringConfig)
    follow: FollowConfig = field(default_factory=FollowConfig)
    executor: ExecutorConfig = field(default_factory=ExecutorConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)
    output: OutputConfig = field(default_factory=OutputConfig)
    resume: str | None = None
    train: TrainConfig = field(default_factory=TrainConfig)
    calibrate: CalibrateConfig = field(default_factory=CalibrateConfig)
    fault: FaultConfig = field(default_factory=FaultConfig)
    points: str | None = None
    out: str | None = None
    score: Any = None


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
    "derived.weights",
    "derived.target",
    "prior.run",
    "model_error.samples",
    "model_error.richer.weights",
    "model_error.richer.target",
    "method.locations",
    "points",
    "section.fault_network",
    "follow.plan",
    "type_log.path",
    "type_log.survey",
    "type_log.tops",
)
