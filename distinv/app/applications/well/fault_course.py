"""The training of a network for a fault's effect on the configured tool."""

from __future__ import annotations

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from distinv.app.applications.well.proxy_course import training_domain
from distinv.app.config.identity import identity_of
from distinv.app.config.schema import Config
from distinv.borehole.faults.features import deep_part
from distinv.borehole.faults.network import FaultNetwork
from distinv.borehole.faults.simulator import FaultSimulator
from distinv.borehole.faults.training_set import POSITIONS, EarthModel, random_earth
from distinv.borehole.proxy import Domain
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.inference.surrogate.training_set import Simulation

if TYPE_CHECKING:
    from distinv.borehole.faults.training import EffectFit
    from distinv.inference.surrogate.training import Stage, TrainingPlan

_BASIS = 36  # functions: its error is a tenth of a network's, at half of the usual cost


@dataclass(frozen=True)
class FaultCourse:
    """A sample is one earth, with all of its positions."""

    config: Config
    tool: Tool  # its deep channels
    domain: Domain

    file = "faults.safetensors"
    held_out = 400
    defaults: ClassVar = {"samples": 12_000, "batch_size": 2048, "width": 128, "depth": 4}

    @classmethod
    def from_config(cls, config: Config) -> Self:
        tool = deep_part(parse_tool(config.tool))
        if not tool.channels:
            raise InputError(
                f"The tool '{tool.name}' has no spacing long enough to feel a fault from afar, "
                "so it needs no network for faults."
            )
        return cls(config, tool, training_domain(config))

    @property
    def subject(self) -> str:
        return self.tool.name

    def identity(self) -> dict[str, str]:
        return identity_of(self.config, ("seed", "tool", "train"))

    def simulation(self, executor: Executor) -> Simulation:
        tool, ranges = self.tool, (self.domain.resistivity, self.domain.anisotropy)
        evaluate = executor.bind(
            EarthModel(FaultSimulator(tool, _BASIS)), POSITIONS * len(tool.channels)
        )
        return Simulation(
            lambda count, rng: np.array(
                [random_earth(tool, *ranges, rng).row() for _ in range(count)]
            ),
            lambda rows: evaluate(rows).predictions.astype(np.float32),
            1000,
        )

    def fit(self, sets: list[tuple[Floats, Floats]], recipe: TrainingPlan) -> EffectFit:
        from distinv.borehole.faults.training import EffectFit

        return EffectFit(self.tool, sets[0], sets[1], recipe)

    def save(self, fit: EffectFit, last: Stage, command: str, path: Path) -> None:
        fit.network(last, command).save(path)

    def closing(self, path: Path) -> list[PrintedTable | str]:
        errors = FaultNetwork.open(path).card.errors
        rows = [[name, f"{each['r2']:.4f}", each["rms"]] for name, each in errors.items()]
        return [
            PrintedTable(["channel", "R^2", "RMS error / noise"], rows),
            f"Use it with: distinv section {shlex.quote(f'section.fault_network={path}')}",
        ]
