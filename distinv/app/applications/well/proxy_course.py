"""The training of a proxy for the configured tool."""

from __future__ import annotations

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from distinv.app.config.identity import identity_of
from distinv.app.config.schema import Config
from distinv.borehole.layers.earth import PointModel
from distinv.borehole.proxy import Domain, Proxy
from distinv.borehole.proxy.training_set import Samples
from distinv.borehole.scenes import Scenes
from distinv.borehole.simulator import Simulator
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.inference.surrogate.training_set import Simulation

if TYPE_CHECKING:
    from distinv.borehole.proxy.training import Training
    from distinv.inference.surrogate.training import Stage, TrainingPlan


def training_domain(config: Config) -> Domain:
    train = config.train
    ranges: Any = map(tuple, (train.resistivity, train.anisotropy, train.angle))
    return Domain(*ranges)


@dataclass(frozen=True)
class ProxyCourse:
    config: Config
    tool: Tool
    domain: Domain

    file = "proxy.safetensors"
    held_out = 20_000
    defaults: ClassVar = {"samples": 500_000, "batch_size": 2048, "width": 144, "depth": 5}

    @classmethod
    def from_config(cls, config: Config) -> Self:
        return cls(config, parse_tool(config.tool), training_domain(config))

    @property
    def subject(self) -> str:
        return self.tool.name

    def identity(self) -> dict[str, str]:
        return identity_of(self.config, ("seed", "tool", "train"))

    def simulation(self, executor: Executor) -> Simulation:
        evaluate = executor.bind(PointModel(Simulator(self.tool)), len(self.tool.channels))
        return Simulation(
            lambda count, rng: self.domain.sample(count, rng).to_rows(),
            lambda rows: evaluate(rows).predictions.astype(np.float32),
            50_000,
        )

    def fit(self, sets: list[tuple[Floats, Floats]], recipe: TrainingPlan) -> Training:
        from distinv.borehole.proxy.training import Training

        samples, held_out = (
            Samples(Scenes.from_rows(rows), logs).finite(self.tool.channel_names)
            for rows, logs in sets
        )
        return Training(self.tool, samples, held_out, recipe)

    def save(self, fit: Training, last: Stage, command: str, path: Path) -> None:
        fit.proxy(last, self.domain, command).save(path)

    def closing(self, path: Path) -> list[PrintedTable | str]:
        errors = Proxy.open(path, self.tool).card.errors
        rows = [[name, f"{each['r2']:.5f}", each["rms"]] for name, each in errors.items()]
        return [
            PrintedTable(["channel", "R^2", "RMS error / noise"], rows),
            f"Use it with: forward=proxy {shlex.quote(f'forward.weights={path}')}",
        ]
