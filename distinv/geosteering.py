"""Sections from Python, with neither Hydra nor MLflow.

A log is a pandas table with MD, TVD and INC in metres and degrees, and a column for each channel
of its tool, in dB, degrees or as a plain ratio. A tool is a shipped one's name, or a YAML file.
"""

import os
import warnings
from collections import deque
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distinv.borehole import measured
from distinv.borehole.drilling import bit, holes
from distinv.borehole.drilling.health import Health, section_concerns
from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.section import dataset, findings, intake
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.following import Following, Known
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import Options, SectionProblem
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, InputWarning, PosteriorWarning
from distinv.execution.executor import Executor, LocalExecutor
from distinv.files.text import read_yaml

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FileName = str | os.PathLike[str]
_PATH = ("MD", "TVD", "INC")


def read_log(
    path: FileName,
    tool: FileName = "reference",
    survey: FileName | None = None,
    **observations: Any,
) -> "pd.DataFrame":
    """Read a log file. `observations` are those config keys, such as `curves` and `step`."""
    keys = [
        key for key in measured.LogRequest.__dataclass_fields__ if key not in ("path", "survey")
    ]
    settings.mapping("read_log", observations, (), keys)
    request = measured.LogRequest(
        Path(path),
        survey=Path(survey) if survey else None,
        **{"finest_step": intake.FINEST_STEP, **observations},
    )
    log = measured.read_log(request, _tool(tool))
    assert log.values is not None
    curves = dict(zip(log.tool.channel_names, log.table(log.values), strict=True))
    table = _table(log.well, curves if log.gamma is None else curves | {"GR": log.gamma}, tool)
    table.attrs["apparent"] = list(log.apparent)
    return table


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
    """The log that a tool records in plane layers, which may differ from position to position.

    Args:
        path: a table or mapping with MD, TVD and INC.
        boundaries: ascending true vertical depths, (boundaries,) or (positions, boundaries).
        rh, rv: ohm.m, (layers,) or (positions, layers). Without `rv`, the layers are isotropic.
        dip: degrees, positive where the beds deepen along the well. It tilts the layers at each
            position, and does not move `boundaries`.
        noise: times the tool's own.

    >>> path = {"MD": [1000, 1002], "TVD": [900, 900], "INC": [90, 90]}
    >>> simulate_log(path, [901], [20, 2]).columns[:5].tolist()
    ['MD', 'TVD', 'INC', 'ATT_2M', 'PHA_2M']
    """
    (md, tvd, inclination), chosen = _columns(path, _PATH), _tool(tool)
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
    return _table(well, dict(zip(chosen.channel_names, logs.T, strict=True)), tool)


def invert_section(
    log: Any,
    tool: FileName | None = None,
    *,
    geology: Geology | None = None,
    noise: Mapping[str, float] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> "xr.Dataset":
    """The variables of `section.nc`, and the joint samples of `samples.nc`.

    Args:
        log: a table, or a mapping of columns.
        tool: by default the one that the log was read or simulated with, or else the reference.
        geology: the prior.
        noise: deviations by channel, in place of the tool's. They are the floor of the estimate.
        executor: a running `RayPool`. By default the work is done in this process.
        options: `seed`, and the keys `searches`, `rounds`, `samples` and `contrast` of `section`.
    """
    tool = tool or getattr(log, "attrs", {}).get("tool", "reference")
    well, chosen = _stretch(log, _tool(tool), noise)
    problem = SectionProblem(well, chosen, geology or Geology(), _options(options))
    (done,) = deque(problem.solve((executor or LocalExecutor()).map), maxlen=1)
    section = dataset.section_dataset(problem, dataset.statistics(done.assessment, chosen))
    for doubt in findings.doubts(section):
        warnings.warn(doubt, PosteriorWarning, stacklevel=2)
    samples = dataset.samples_dataset(problem, done.assessment).drop_vars("tvd")
    return section.assign(samples.astype(np.float32).data_vars)


class Follower:
    """Keeps a section current as rows arrive. The arguments are those of `invert_section`."""

    def __init__(
        self,
        tool: FileName = "reference",
        *,
        geology: Geology | None = None,
        noise: Mapping[str, float] | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> None:
        self._tool, self._noise, self._executor = _tool(tool), noise, executor or LocalExecutor()
        self._following = Following(self._tool, geology or Geology(), _options(options))
        self._known, self._log = Known(), None
        self._health = Health()

    def update(self, rows: Any, plan: Any = None, settle: bool = False) -> "xr.Dataset":
        """Take new rows, and return the section.

        Args:
            rows: a table, in the order of arrival. A value at a depth that is already known
                replaces the old one, a sidetrack is followed, and a stray depth is set aside.
            plan: a table with MD and INC, for a forecast along it and not straight on.
            settle: refit all that is recent, as happens by itself every few tens of metres.
        """
        import pandas as pd

        arrived = pd.concat([self._log, pd.DataFrame(rows)])
        arrived.attrs = getattr(rows, "attrs", {}) or getattr(self._log, "attrs", {})
        (depth,), names = _columns(arrived, _PATH[:1]), (*_PATH[1:], *self._tool.channel_names)
        columns = _columns(arrived.reindex(columns=names), names, complete=False).T
        in_order = holes.Rows(depth, columns[:, :2], columns[:, 2:])
        hole = holes.trace(in_order, has_stopped=settle)
        log = arrived.iloc[hole.rows].groupby("MD", as_index=False).last()
        log.attrs = arrived.attrs
        well, tool = _stretch(log, self._tool, self._noise)
        following = Following(tool, self._following.geology, self._following.options)
        planned = None if plan is None else tuple(_columns(plan, ("MD", "INC")))
        planned, of_plan = bit.checked_plan(planned, well)
        self._known = following.updated(self._executor.map, self._known, well, planned, settle)
        self._following, self._log = following, arrived
        section, of_rows = following.section(self._known), bit.hole_concerns(in_order, hole)
        before, self._health = (
            self._health,
            Health.of(*section_concerns(section, tool), *of_rows, *of_plan),
        )
        for concern in self._health.concerns:
            if concern not in before.concerns:
                warnings.warn(concern.text, PosteriorWarning, stacklevel=2)
        return section

    @property
    def ahead(self) -> "xr.Dataset":
        """The variables of `ahead.nc`. Its attribute `health` says how far to trust them."""
        if self._log is None:
            raise InputError("There is no forecast before the first update.")
        return self._following.ahead(self._known).assign_attrs(health=str(self._health))


def _options(given: dict[str, Any]) -> Options:
    return Options(**settings.mapping("A section", given, (), list(Options.__dataclass_fields__)))


def _tool(name: FileName) -> Tool:
    path = Path(name)
    if path.suffix not in (".yaml", ".yml"):
        folder = Path(str(files("distinv.conf") / "tool"))
        shipped = {file.stem: file for file in folder.iterdir()}
        path = shipped[settings.choice("The tool", str(name), sorted(shipped))]
    return parse_tool(read_yaml(path))


def _table(well: Trajectory, curves: dict[str, Floats], tool: FileName) -> "pd.DataFrame":
    import pandas as pd

    path = well.measured_depth, well.vertical_depth, well.inclination
    table = pd.DataFrame(dict(zip(_PATH, path, strict=True)) | curves)
    table.attrs["tool"] = os.fspath(tool)
    return table


def _columns(table: Any, names: tuple[str, ...], complete: bool = True) -> Floats:
    if absent := [name for name in names if name not in table]:
        raise InputError(f"The table has no column {', '.join(absent)}.")
    try:
        columns = np.array([table[name] for name in names], float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{', '.join(names)} must be columns of numbers, all of one length: {error}"
        ) from None
    if columns.ndim != 2 or not columns.size or (complete and not np.isfinite(columns).all()):
        raise InputError(f"{', '.join(names)} must have a value in each of one or more rows.")
    return columns


def _stretch(log: Any, tool: Tool, noise: Mapping[str, float] | None) -> tuple[Stretch, Tool]:
    md, tvd, inclination = _columns(log, _PATH)
    if (np.diff(md) <= 0).any():
        raise InputError("MD must rise from row to row. Sort the log, and drop repeated depths.")
    given = settings.mapping("noise", noise or {}, (), tool.channel_names)
    if not (names := [name for name in tool.channel_names if name in log]):
        raise InputError(f"The log has no column named after a channel of the tool '{tool.name}'.")
    tool, data = tool.select(names), _columns(log, tuple(names), complete=False).T
    deviations = [
        settings.positive(f"noise[{c.name}]", given.get(c.name, c.noise)) for c in tool.channels
    ]
    data[~np.isfinite(data)] = np.nan
    logged = Stretch(md, tvd, inclination, data, np.tile(deviations, (len(md), 1)), data[:, :0])
    well, notes = intake.usable(logged, tool)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return well, tool
