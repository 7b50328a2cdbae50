"""The forward models."""

from dataclasses import dataclass, field
from typing import Any

from distinv.app.config.schema.parameters import ParameterConfig


@dataclass
class UserModelConfig:
    target: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    weights: str | None = None
    per_member: bool | None = None


@dataclass
class ForwardConfig(UserModelConfig):
    name: str = "proxy"


@dataclass
class ModelErrorConfig:
    estimate: bool | None = None
    samples: str | None = None
    richer: UserModelConfig = field(default_factory=UserModelConfig)
    richer_prior: dict[str, ParameterConfig] = field(default_factory=dict)
    richer_runs: int | None = None
    exact_runs: int | None = None
