"""The section of a finished log, and of one that grows."""

import warnings
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling import bit, holes
from distinv.borehole.drilling.health import Health, section_concerns
from distinv.borehole.section import dataset, findings
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.following import Following
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.known import Known
from distinv.borehole.section.method import Options, SectionProblem
from distinv.borehole.section.steering import Steering
from distinv.common import settings
from distinv.common.errors import InputError, PosteriorWarning
from distinv.execution.executor import Executor, LocalExecutor
from distinv.geosteering.tables import (
    GAMMA,
    PATH,
    FileName,
    columns_of,
    named_tool,
    sparse_columns,
    stretch_of,
)

if TYPE_CHECKING:
    import xarray as xr


def invert_section(
    log: Any,
    tool: FileName | None = None,
    *,
    geology: Geology | None = None,
    type_log: TypeLog | None = None,
    gamma: bool = True,
    noise: Mapping[str, float] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> "xr.Dataset":
    """Infer the resistivity section along a whole well.

    Args:
        log: a table, or a mapping of columns, such as `read_log` returns.
        tool: by default the one that the log was read or simulated with, or else the reference.
        geology: the prior.
        type_log: the log of a nearby well. It is the prior of the strata, and the section then
            says where in it the well is.
        gamma: whether the columns GR, GR_UP and GR_DOWN are data. With a type log, they are enough.
        noise: deviations by channel, in place of the tool's. They are the floor of the estimate.
        executor: a running `RayPool`. By default the work is done in this process.
        options: `seed`, and the keys `searches`, `rounds`, `samples` and `contrast` of `section`.

    Returns:
        The variables of `section.nc`, and the joint samples of `samples.nc`.
    """
    tool = tool or getattr(log, "attrs", {}).get("tool", "reference")
    _require_kind("type_log", type_log, TypeLog)
    well, chosen = stretch_of(log, named_tool(tool), noise, gamma, type_log is not None)
    problem = SectionProblem(well, chosen, geology or Geology(), _options(options), type_log)
    (done,) = deque(problem.solve((executor or LocalExecutor()).map), maxlen=1)
    section = dataset.section_dataset(problem, dataset.statistics(done.assessment, chosen))
    for doubt in findings.doubts(section):
        warnings.warn(doubt, PosteriorWarning, stacklevel=2)
    samples = dataset.samples_dataset(problem, done.assessment).drop_vars("tvd")
    return section.assign(samples.astype(np.float32).data_vars)


class Follower:
    """Keeps a section current as rows arrive, and looks ahead of the bit.

    Args:
        steering: the target, the dogleg limit, and the distance of each sensor behind the bit.
            With a target, `ahead` holds advice. The other arguments are those of `invert_section`.
    """

    def __init__(
        self,
        tool: FileName = "reference",
        *,
        geology: Geology | None = None,
        type_log: TypeLog | None = None,
        steering: Steering | None = None,
        gamma: bool = True,
        noise: Mapping[str, float] | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> None:
        _require_kind("type_log", type_log, TypeLog)
        _require_kind("steering", steering, Steering)
        self._tool, self._executor = named_tool(tool), executor or LocalExecutor()
        self._noise, self._gamma, steering = noise, gamma, steering or Steering()
        steering.check_sensors(self._tool)
        self._following = Following(
            self._tool, geology or Geology(), _options(options), type_log, steering
        )
        self._known, self._log = Known(), None
        self._health = Health()

    def update(self, rows: Any, plan: Any = None, settle: bool = False) -> "xr.Dataset":
        """Take new rows.

        Args:
            rows: a table, in the order of arrival. A row may hold only some curves, and a later
                one the rest. A value at a depth that is already known replaces the old one, a
                sidetrack is followed, and a stray depth is set aside.
            plan: a table with MD and INC, for a forecast along it and not straight on.
            settle: refit all that is recent, as happens by itself every few tens of metres.

        Returns:
            The section so far, with the variables of `section.nc`.
        """
        import pandas as pd

        arrived = pd.concat([self._log, pd.DataFrame(rows)])
        arrived.attrs = getattr(rows, "attrs", {}) or getattr(self._log, "attrs", {})
        in_order = holes.Rows(
            columns_of(arrived, PATH[:1])[0],
            sparse_columns(arrived, PATH[1:]),
            sparse_columns(arrived, (*self._tool.channel_names, *GAMMA * bool(self._gamma))),
        )
        hole = holes.trace(in_order, has_stopped=settle)
        log = arrived.iloc[hole.rows].groupby("MD", as_index=False).last()
        has_type_log = self._following.type_log is not None
        well, tool = stretch_of(log, self._tool, self._noise, self._gamma, has_type_log)
        following = replace(self._following, tool=tool)
        planned = None if plan is None else tuple(columns_of(plan, ("MD", "INC")))
        planned, of_plan = bit.checked_plan(planned, well)
        self._known = following.updated(self._executor.map, self._known, well, planned, settle)
        self._following, self._log = following, arrived
        section, before = following.section(self._known), self._health
        self._health = Health.of(
            *section_concerns(section, tool, following.steering.behind_bit),
            *bit.hole_concerns(in_order, hole),
            *of_plan,
        )
        for concern in self._health.concerns:
            if concern not in before.concerns:
                warnings.warn(concern.text, PosteriorWarning, stacklevel=2)
        return section

    @property
    def ahead(self) -> "xr.Dataset":
        """The variables of `ahead.nc`: the forecast, the bit, and any advice.

        Its attribute `health` says how far to trust them.
        """
        if self._log is None:
            raise InputError("There is no forecast before the first update.")
        return self._following.ahead(self._known).assign_attrs(health=str(self._health))


def _options(given: dict[str, Any]) -> Options:
    return Options(**settings.mapping("A section", given, (), list(Options.__dataclass_fields__)))


def _require_kind(name: str, value: Any, kind: type) -> None:
    if value is not None and not isinstance(value, kind):
        advice = " `distinv.read_type_log` reads one from a file." * (kind is TypeLog)
        raise InputError(
            f"{name} must be a distinv.{kind.__name__}, not a {type(value).__name__}.{advice}"
        )
