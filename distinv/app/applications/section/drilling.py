"""The section of a well that is being drilled: its updates, and the files that each one writes."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from distinv.app.applications.section import inputs
from distinv.app.applications.section.feeds import Arrival, row_step
from distinv.app.config.schema import Config
from distinv.borehole.drilling.bit import parting
from distinv.borehole.drilling.health import LEAST_MATCH, Concern, Health, Level, section_concerns
from distinv.borehole.log import depth_ranges
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.following import Following
from distinv.borehole.section.known import Known
from distinv.borehole.section.steering import Steering
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.section.tasks import SectionWorker, WarmUp
from distinv.borehole.tools.description import parse_tool
from distinv.common.errors import RecordWarning
from distinv.execution.executor import Executor
from distinv.files.storage import WriteError
from distinv.results.reports.section.report import SectionReport
from distinv.results.reports.section.view import SectionView
from distinv.results.stored import checkpoint, section_files
from distinv.results.stored.history import History, Row, keep_pass, pass_folder

_BUSY_ACTORS = 8  # an update has few tasks
_DISTANCES = {"dtb_above": "DTB_ABOVE_P50", "dtb_below": "DTB_BELOW_P50"}
_STEERING = {
    "type_depth": "TYPE_DEPTH_P50",
    "bit_to_top": "BIT_TO_TOP_P50",
    "bit_to_base": "BIT_TO_BASE_P50",
    "bit_in_target": "BIT_IN_TARGET",
    "advised_inclination": "ADVISED_INC",
}
_TRACKED = {"type_match": "TYPE_MATCH", "misfit": "CHI2", "latency": "LATENCY", "health": "HEALTH"}


@dataclass(frozen=True)
class Saved(Known):
    """A checkpoint: what is known now, and what was known at each position when it was newest."""

    rows: list[Row] = field(default_factory=list)
    assessment: dict[str, np.ndarray] = field(default_factory=dict)  # `log10_rh` for each row
    logged: float = 0.0  # when the log last moved the bit, in seconds since the epoch
    steering: str = repr(Steering())  # what the forecast and the advice were made for


class Drilling:
    def __init__(
        self, config: Config, folder: Path, name: str, type_log: TypeLog | None = None
    ) -> None:
        self._type_log, self._steering = type_log, inputs.build_steering(config, type_log)
        self._geology, self._options = inputs.build_settings(config)
        self._tool, self._folder, self._name = parse_tool(config.tool), folder, name
        self._step = row_step(config)
        self.saved = checkpoint.load(folder, Saved) or Saved()
        self.history = History.restored(
            folder, self.saved.rows, self.saved.assessment.get("log10_rh")
        )

    @property
    def depth(self) -> float:
        return float(self.saved.well.md[-1]) if self.saved.state else self.history.depth

    def warm_up(self, executor: Executor) -> None:
        executor.map(SectionWorker(self._tool), [WarmUp()] * min(executor.slots, _BUSY_ACTORS))

    def is_news(self, arrival: Arrival) -> bool:
        if self.saved.steering != repr(self._steering):
            return True
        return self._following(arrival).is_news(self.saved, arrival.well, arrival.plan)

    def shown(
        self, arrival: Arrival, truth: Lateral | None = None
    ) -> tuple[SectionView, xr.Dataset]:
        """The section and the forecast, as they stand."""
        following = self._following(arrival)
        target = self._steering.target_depths(self._type_log)
        view = SectionView.of(following.section(self.saved), arrival.log, truth, target)
        return view, following.ahead(self.saved)

    def health(self, arrival: Arrival, view: SectionView) -> Health:
        concerns = section_concerns(view.section, arrival.log.tool, self._steering.behind_bit)
        concerns += arrival.concerns
        if (number := self.history.passes) > 1:
            start = next(row["MD"] for row in self.history.rows if row["PASS"] == number)
            text = f"The bit went back, and pass {number} began at {start:g} m. The results "
            concerns.append(
                Concern(Level.GOOD, f"{text}until then are in {pass_folder(number - 1)}.")
            )
        return Health.of(*concerns)

    def update(
        self, executor: Executor, arrival: Arrival, settle: bool = False
    ) -> tuple[SectionView, xr.Dataset]:
        before, parted = self.saved, self._parting(arrival)
        known = self._following(arrival).updated(
            executor.map, before, arrival.well, arrival.plan, settle
        )
        has_moved = parted is not None or arrival.well.md[-1] > self.history.depth
        logged = arrival.logged if has_moved or not before.logged else before.logged
        now: dict[str, Any] = vars(known) | {"logged": logged, "steering": repr(self._steering)}
        self.saved = replace(before, **now)
        view, ahead = self.shown(arrival)
        health = self.health(arrival, view)
        with _outlived():
            if parted is not None:
                keep_pass(self._folder, self.history.passes)
            marked = ahead.assign_attrs(health=str(health))
            section_files.write_dataset(self._folder / "ahead.nc", marked)
            section_files.write_section(self._folder, view.section, self._name)
        if has_moved:
            newest = view.section.isel(md=[-1])
            row = _row(view.section, ahead, time.time() - arrival.noticed, health)
            self.history = self.history.added(row, newest.log10_rh.values, parted)
        profiles = {} if self.history.profiles is None else {"log10_rh": self.history.profiles}
        self.saved = replace(self.saved, rows=self.history.rows, assessment=profiles)
        with _outlived():
            self.history.write(self._folder, view.section)
        with _outlived():
            checkpoint.save(self._folder, self.saved)
        return view, ahead

    def report(self, arrival: Arrival, truth: Lateral | None, health: Health) -> SectionReport:
        (view, ahead), rows = self.shown(arrival, truth), self.history.current
        seconds = {"inversion": sum(row["LATENCY"] for row in self.history.rows)}
        run = {"seed": self._options.seed, "history": [], "seconds": seconds}
        losses = [*arrival.broken, *arrival.notes]
        if withheld := [n for n, row in enumerate(rows) if row.get("HEALTH") == Level.UNRELIABLE]:
            where = depth_ranges(np.array([row["MD"] for row in rows]), np.array(withheld))
            losses.append(f"While drilling, the figures were withheld as unreliable at {where}.")
        return SectionReport(
            view, arrival.log.account, run, health=health, losses=losses, ahead=ahead
        )

    def _following(self, arrival: Arrival) -> Following:
        return Following(
            arrival.log.tool, self._geology, self._options, self._type_log, self._steering
        )

    def _parting(self, arrival: Arrival) -> float | None:
        if self.saved.state:
            return parting(self.saved.well, arrival.well, self._step)
        bottom = float(arrival.well.md[-1])
        return bottom if self.history.depth > bottom + self._step else None


def metrics(row: Row) -> tuple[dict[str, float], int]:
    """A row of the history as MLflow's metrics, and their step: the depth in decimetres."""
    tracked = _TRACKED
    if row.get("HEALTH") != Level.UNRELIABLE:
        tracked = (
            tracked | _DISTANCES | (_STEERING if row.get("TYPE_MATCH", 0) >= LEAST_MATCH else {})
        )
    group = f"{pass_folder(int(row['PASS']))}/" if row["PASS"] > 1 else ""
    known = {
        group + key: row[name]
        for key, name in tracked.items()
        if np.isfinite(row.get(name, np.nan))
    }
    return known, round(10 * row["MD"])


def _row(section: xr.Dataset, ahead: xr.Dataset, latency: float, health: Health) -> Row:
    row = {"MD": float(section.md[-1])}
    row |= {curve.name: float(curve.values[-1]) for curve in section_files.curves(section)}
    # The newest positions may have gamma alone, and so no chi-square.
    row["CHI2"] = round(float(np.r_[np.nan, section.chi2.dropna("md")][-1]), 4)
    for (within, side), chance in ahead.exit_probability.sel(turn=0).to_series().items():
        row[f"EXIT_{side.upper()}_{within:g}"] = float(chance)
    return row | _at_the_bit(ahead) | {"LATENCY": round(latency, 3), "HEALTH": float(health.level)}


def _at_the_bit(ahead: xr.Dataset) -> Row:
    found = {"BIT_MD": ahead.bit_md, "BIT_TVD": ahead.bit_tvd, "BIT_INC": ahead.bit_inclination}
    if "bit_to_target" in ahead:
        for side, (name, level) in product(("top", "base"), section_files.PERCENTILES.items()):
            found[f"BIT_TO_{side.upper()}_{name}"] = ahead.bit_to_target.sel(
                side=side, quantile=level
            )
        is_advised = ahead.choice == ahead.advised_inclination
        found |= {
            "BIT_IN_TARGET": ahead.bit_in_target,
            "ADVISED_INC": ahead.advised_inclination,
            "ADVISED_IN_TARGET": ahead.in_target.where(is_advised).sum(min_count=1),
        }
    return {name: round(float(value), 4) for name, value in found.items()}


@contextmanager
def _outlived() -> Iterator[None]:
    """Turn a failed write into a warning. A full disk or a locked file must not stop the run."""
    try:
        yield
    except WriteError as error:
        warnings.warn(f"{error} It is behind until the next update.", RecordWarning, stacklevel=2)
