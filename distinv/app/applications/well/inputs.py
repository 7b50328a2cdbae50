"""The `tool`, `well`, `earth` and `observations` keys, read into a borehole problem."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from distinv.app.applications.noise import build_noise
from distinv.app.config.schema import Config, NoiseConfig
from distinv.borehole.layers.earth import LayeredEarth, WellModel, layers_named
from distinv.borehole.layers.jumps import LayerJumps
from distinv.borehole.log import Log
from distinv.borehole.measured import LogRequest, read_log
from distinv.borehole.path import trajectory
from distinv.borehole.path.choice import choose_survey
from distinv.borehole.path.from_survey import from_survey
from distinv.borehole.proxy import SHIPPED, Proxy
from distinv.borehole.scenes import LoggingModel
from distinv.borehole.simulator import Empymod, Simulator
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.files import read_tables


@dataclass(frozen=True)
class Well:
    earth: LayeredEarth
    log: Log
    weights: str | None  # of the proxy

    @cached_property
    def jumps(self) -> LayerJumps:
        depth, detection = self.log.well.vertical_depth, self.log.tool.depth_of_detection
        return LayerJumps(self.earth, (depth.min() - detection / 5, depth.max() + detection / 2))

    def model(self, name: str) -> WellModel:
        log = self.log
        is_complete = len(log.kept) == len(log.tool.channels) * len(log.well)
        model = logging_model(name, log.tool, self.weights)
        return WellModel(self.earth, log.well, model, None if is_complete else log.kept)


def logging_model(name: str, tool: Tool, weights: str | None) -> LoggingModel:
    if settings.choice("The model", name, ("proxy", "simulator", "empymod")) == "proxy":
        return Proxy.open(Path(weights or SHIPPED), tool)
    return Simulator(tool) if name == "simulator" else Empymod(tool)


def build_log(config: Config) -> Log:
    """The user's log, or the empty one of the planned well."""
    tool = parse_tool(config.tool)
    if config.observations.path:
        return read_log(log_request(config), tool)
    channels = list(config.observations.curves) or tool.channel_names
    return Log.complete(tool.select(channels), _planned_path(config))


def log_noise(config: NoiseConfig, scale: float, log: Log, data: Floats) -> Floats:
    """Deviations or a covariance. The tool's noise is the default absolute noise."""
    channels = {name: log.channel_of == n for n, name in enumerate(log.tool.channel_names)}
    default = log.tool.noise[log.channel_of]
    return build_noise(config, scale, default, log.magnitude(data), channels, log.survivors)


def build_well(config: Config) -> Well:
    log = build_log(config)
    layers, datum = config.earth.layers, config.earth.datum
    earth = LayeredEarth(
        layers_named(config.parameters) if layers is None else layers,
        float(log.well.vertical_depth[0]) if datum is None else datum,
    )
    return Well(earth, log, config.forward.weights)


def log_request(config: Config) -> LogRequest:
    survey = config.well.survey
    given: dict[str, Any] = vars(config.observations) | {
        "path": Path(config.observations.path or ""),
        "survey": Path(survey) if survey else None,
        "survey_depth_unit": config.well.depth_unit,
        "survey_table": config.well.table,
    }
    return LogRequest(**{f.name: given[f.name] for f in fields(LogRequest) if f.name in given})


def _planned_path(config: Config) -> trajectory.Trajectory:
    well = config.well
    straight = trajectory.straight_well(
        well.inclination, well.measured_depth, well.vertical_depth, well.step, well.positions
    )
    if well.survey is None:
        return straight
    survey = choose_survey(read_tables(Path(well.survey)), well.table)
    return from_survey(survey, straight.measured_depth, well.depth_unit)
