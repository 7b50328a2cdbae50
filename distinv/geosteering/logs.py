"""Logs and type logs, read from files or simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distinv.borehole import measured
from distinv.borehole.offset_wells import TypeLogRequest, read_type_logs
from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.section import intake
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.synthetic import Lateral
from distinv.common import settings
from distinv.common.errors import InputError
from distinv.geosteering.tables import (
    GAMMA,
    LIMIT,
    PATH,
    FileName,
    columns_of,
    log_table,
    named_tool,
)

if TYPE_CHECKING:
    import pandas as pd

Tops = FileName | Mapping[str, float] | None


def read_log(
    path: FileName,
    tool: FileName = "reference",
    survey: FileName | None = None,
    **observations: Any,
) -> "pd.DataFrame":
    """Read a log file in any format that the commands read.

    Args:
        path: the log's file.
        tool: the name of a shipped tool, or a YAML file that describes one.
        survey: the well's directional survey. Without it, the log must give its own path.
        observations: the config keys of that name, such as `curves`, `interval` and `step`.

    Returns:
        A table with MD, TVD, INC and a column for each channel that the file has. Its gamma is in
        GR, GR_UP and GR_DOWN. Where a resistivity was off scale, a column named after its channel
        and ending in _LIMIT holds the reading of the limit that it exceeded.
    """
    keys = [key.name for key in fields(measured.LogRequest) if key.name not in ("path", "survey")]
    settings.mapping("read_log", observations, (), keys)
    usual = measured.LogRequest(
        Path(path),
        survey=Path(survey) if survey else None,
        finest_step=intake.FINEST_STEP,
        gamma_is_data=True,
        gamma_suffices=True,
    )
    log = measured.read_log(replace(usual, **observations), named_tool(tool))
    assert log.values is not None and log.resistive_limits is not None
    names = log.tool.channel_names
    curves = dict(zip(names, log.table(log.values), strict=True)) if len(log.values) else {}
    others = [
        *zip(GAMMA, log.gammas.T, strict=False),
        *zip((name + LIMIT for name in names), log.resistive_limits, strict=True),
    ]
    curves |= {name: values for name, values in others if np.isfinite(values).any()}
    table = log_table(log.well, curves, tool)
    table.attrs["apparent"] = list(log.apparent)
    return table


def read_type_log(
    path: FileName | Sequence[FileName],
    survey: FileName | Sequence[FileName | None] | None = None,
    tops: Tops | Sequence[Tops] = None,
    **type_log: Any,
) -> TypeLog:
    """Read the log of a nearby well, to say what the strata are like.

    Args:
        path: the log's file, by vertical or by measured depth. Given a list, the logs are matched
            to each other and averaged, and the other arguments may be lists in step with it.
        survey: that well's directional survey, if it is deviated and its log has no TVD.
        tops: a file of formation tops, or a mapping of their names to the log's own depths, in
            metres.
        type_log: the other config keys of that name, such as `gamma` and `resistivity`.

    Returns:
        The type log against true vertical depth. Several are in the depths of the first.
    """
    others = [key.name for key in fields(TypeLogRequest)][3:]
    settings.mapping("read_type_log", type_log, (), others)
    return read_type_logs(TypeLogRequest(path, survey, tops, **type_log))[0]


def simulate_log(
    path: Any,
    boundaries: ArrayLike,
    rh: ArrayLike,
    rv: ArrayLike | None = None,
    *,
    dip: ArrayLike = 0,
    tool: FileName = "reference",
    noise: float = 1,
    seed: int = 0,
) -> "pd.DataFrame":
    """Simulate the log that a tool records in plane layers.

    The layers may be the same along the whole well, or differ from position to position.

    Args:
        path: the well's path, as a table or a mapping with MD, TVD and INC.
        boundaries: the true vertical depths of the boundaries, from the top down. Their shape is
            (boundaries,) or (positions, boundaries).
        rh: the layers' horizontal resistivities in ohm.m, of shape (layers,) or (positions,
            layers). There is one more layer than there are boundaries.
        rv: their vertical resistivities, in the same form. By default the layers are isotropic.
        dip: the dip in degrees, positive where the beds deepen along the well. It tilts the layers
            at each position, and does not move `boundaries`.
        tool: the name of a shipped tool, or a YAML file that describes one.
        noise: the noise to add, as a multiple of the tool's own.
        seed: the seed of that noise.

    Returns:
        A table with MD, TVD, INC and a column for each channel of the tool.

    >>> path = {"MD": [1000, 1002], "TVD": [900, 900], "INC": [90, 90]}
    >>> simulate_log(path, [901], [20, 2]).columns[:5].tolist()
    ['MD', 'TVD', 'INC', 'ATT_2M', 'PHA_2M']
    """
    (md, tvd, inclination), chosen = columns_of(path, PATH), named_tool(tool)
    try:
        layers = (len(md), np.shape(boundaries)[-1] + 1)
        depths = np.broadcast_to(boundaries, (len(md), layers[1] - 1)) - tvd[:, None]
        resistivity = np.array(
            [np.broadcast_to(r, layers) for r in (rh, rh if rv is None else rv)], float
        )
        tilt = np.broadcast_to(dip, md.shape).astype(float)
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"rh and rv need one more value than boundaries, once or for each position: {error}"
        ) from None
    if not ((resistivity > 0).all() and (np.diff(depths) >= 0).all()):
        raise InputError("Resistivities must be above zero, and boundaries run from the top down.")
    log10_rh, log10_rv = np.log10(resistivity)
    well, none = Trajectory(md, tvd, md - md[0], inclination), np.zeros(0)
    logs = Lateral(well, Profiles(depths, log10_rh, log10_rv, tilt), none, none).logs(chosen)
    deviations = settings.finite("noise", noise) * chosen.noise
    logs += deviations * np.random.default_rng(seed).standard_normal(logs.shape)
    return log_table(well, dict(zip(chosen.channel_names, logs.T, strict=True)), tool)
