"""The `geology`, `section` and data keys, read into a section's problem."""

import warnings
from dataclasses import asdict, replace

import numpy as np

from distinv.app.applications.well.inputs import log_noise, log_request
from distinv.app.config.identity import flat, identity_of
from distinv.app.config.schema import Config, PriorConfig
from distinv.borehole.log import Log
from distinv.borehole.measured import read_log
from distinv.borehole.path.trajectory import MAX_POSITIONS, require_length
from distinv.borehole.section import intake
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import Options
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.synthetic import Lateral, graded, miscalibrated, random_lateral
from distinv.borehole.tools.description import parse_tool
from distinv.common import settings
from distinv.common.errors import InputError, InputWarning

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
        warnings.warn(message, InputWarning, stacklevel=2)
    geology = Geology(**{k: v for k, v in asdict(config.geology).items() if v is not None})
    own = config.section
    return geology, Options(own.rounds, own.samples, own.contrast, config.seed, own.searches)


def identity(config: Config, geology: Geology) -> dict[str, str]:
    found = identity_of(config, ("seed", "section", "observations", "noise", "well", "tool"))
    return found | flat({"geology": asdict(geology)}) | {"method.name": "section"}


def measured_log(config: Config) -> Log:
    request = replace(log_request(config), finest_step=intake.FINEST_STEP)
    return read_log(request, parse_tool(config.tool))


def synthetic_log(
    config: Config, rng: np.random.Generator, is_gradual: bool = False, is_calibrated: bool = True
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
    return intake.stretch_of(log, log_noise(config.noise, scale, log, log.values))
