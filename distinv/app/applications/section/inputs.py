"""The `geology`, `section`, `type_log`, `steering` and data keys, read into a section's problem."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from distinv.app.applications.well.inputs import log_noise, log_request
from distinv.app.config.identity import flat, identity_of
from distinv.app.config.schema import Config, PriorConfig
from distinv.borehole.faults.network import FaultNetwork
from distinv.borehole.faults.physics import FaultPhysics
from distinv.borehole.log import Log
from distinv.borehole.measured import LogRequest, read_log
from distinv.borehole.offset_wells import TypeLogRequest, read_type_logs
from distinv.borehole.path.trajectory import MAX_POSITIONS, require_length
from distinv.borehole.section import intake
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import Options
from distinv.borehole.section.steering import Steering
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.synthetic import Lateral, graded, miscalibrated, random_lateral
from distinv.borehole.section.type_well import type_well
from distinv.borehole.tools.description import parse_tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, warn_of_input

_LONGEST_LATERAL_METRES = 200_000.0  # a random one's geology is drawn along all of it


def build_settings(config: Config) -> tuple[Geology, Options]:
    if config.forward.name not in ("proxy", "simulator") or config.forward.target:
        raise InputError(
            f"A section runs on the simulator, and not on forward={config.forward.name}."
        )
    if config.noise.estimate is False:
        raise InputError("A section always estimates the noise. Leave out noise.estimate=false.")
    if config.parameters or config.prior != PriorConfig():
        message = "A section ignores `parameters` and `prior`. Its prior is under `geology`."
        warn_of_input(message)
    geology = Geology(**{k: v for k, v in asdict(config.geology).items() if v is not None})
    own = config.section
    network = FaultNetwork.open(Path(own.fault_network)) if own.fault_network else None
    if network:
        tool = parse_tool(config.tool)
        FaultPhysics.of(
            tool.select(list(config.observations.curves) or tool.channel_names), network
        )
    options = Options(own.rounds, own.samples, own.contrast, config.seed, own.searches, network)
    return geology, options


def build_steering(config: Config, type_log: TypeLog | None) -> Steering:
    steering = Steering(**asdict(config.steering))
    steering.check_sensors(parse_tool(config.tool))
    steering.target_depths(type_log)
    return steering


def read_type_log(config: Config) -> tuple[TypeLog | None, list[str]]:
    """The user's, and what was read of it in words. A random lateral brings its own."""
    keys = asdict(config.type_log)
    is_synthetic = keys.pop("synthetic")
    if keys["path"] is not None:
        return read_type_logs(TypeLogRequest(**keys))
    if given := [key for key, value in keys.items() if value is not None]:
        raise InputError(f"type_log.{given[0]} needs a type log. Set type_log.path.")
    if is_synthetic and config.observations.path:
        raise InputError(
            "type_log.synthetic makes the type log of a random lateral. For your own log, set "
            "type_log.path."
        )
    return None, []


def identity(config: Config, geology: Geology) -> dict[str, str]:
    """The settings that a resumed run must keep. `steering` may change during drilling."""
    sections = ("seed", "section", "observations", "noise", "well", "tool", "type_log")
    found = identity_of(config, sections)
    return found | flat({"geology": asdict(geology)}) | {"method.name": "section"}


def section_request(config: Config) -> LogRequest:
    return replace(
        log_request(config),
        finest_step=intake.FINEST_STEP,
        gamma_is_data=config.section.gamma,
        gamma_suffices=config.section.gamma and config.type_log.path is not None,
    )


@dataclass(frozen=True)
class WellInputs:
    """A finished log and its type log. Of a random lateral, the truth is known too."""

    log: Log
    type_log: TypeLog | None
    truth: Lateral | None = None
    type_depth: Floats | None = None

    @classmethod
    def measured(cls, config: Config, log: Log | None = None) -> Self:
        type_log, account = read_type_log(config)
        log = log or read_log(section_request(config), parse_tool(config.tool))
        return cls(replace(log, account=[*log.account, *account]), type_log)

    @classmethod
    def synthetic(cls, config: Config, trial: int | None = None) -> Self:
        """Trials take turns: blocky or gradual strata, and a perfect or an imperfect tool."""
        rng = np.random.default_rng([config.seed, *((2,) if trial is None else (3, trial))])
        kind = (trial or 0) % 4
        # A type log is for rock that has a character. Uniform beds all look alike in one.
        is_gradual = kind in (1, 3) or (trial is None and bool(config.type_log.synthetic))
        log, truth = _random_log(config, rng, is_gradual, kind in (0, 3))
        given = cls.measured(config, log)
        if not config.type_log.synthetic:
            return replace(given, truth=truth)
        nearby = type_well(truth, rng)
        total, up, down = nearby.gamma.T
        log = replace(given.log, gamma=total, gamma_up=up, gamma_down=down)
        if given.type_log:
            return cls(log, given.type_log, truth)
        return cls(log, nearby.type_log, truth, nearby.type_depth)


def _random_log(
    config: Config, rng: np.random.Generator, is_gradual: bool, is_calibrated: bool
) -> tuple[Log, Lateral]:
    tool, step = parse_tool(config.tool), settings.positive("well.step", config.well.step)
    tool = tool.select(list(config.observations.curves) or tool.channel_names)
    positions = settings.count("well.positions", config.well.positions, 2, MAX_POSITIONS)
    require_length(step, positions, _LONGEST_LATERAL_METRES)
    lateral = random_lateral(step * (positions - 0.5), step, rng)
    lateral = graded(lateral, rng) if is_gradual else lateral
    clean = lateral.logs(tool).T.ravel()
    log = replace(Log.complete(tool, lateral.well), values=clean)
    noise = stretch_of(config, log).noise.T.ravel()
    if not is_calibrated:
        clean = miscalibrated(log.table(clean).T, log.table(noise).T, lateral.well, rng).T.ravel()
    log.account.append(
        f"A random lateral of {step * positions:g} m. For your own, set observations.path."
    )
    return replace(log, values=clean + noise * rng.standard_normal(len(noise))), lateral


def stretch_of(config: Config, log: Log) -> Stretch:
    assert log.values is not None
    scale = 1.0 if config.noise.scale is None else config.noise.scale
    well = intake.stretch_of(log, log_noise(config.noise, scale, log, log.values))
    return well if config.section.gamma else replace(well, gamma=well.gamma[:, :0])
