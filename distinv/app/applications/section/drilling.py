"""The section of a well that is being drilled: its updates, and the files that each one writes."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from distinv.app.applications.section import inputs
from distinv.app.applications.section.feeds import Arrival
from distinv.app.config.schema import Config
from distinv.borehole.section.dataset import QUANTILES
from distinv.borehole.section.following import Following, Known
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.section.tasks import Surveyor, WarmUp
from distinv.borehole.tools.description import parse_tool
from distinv.common.errors import RecordWarning
from distinv.execution.executor import Executor
from distinv.files.storage import WriteError
from distinv.results.reports.section.report import SectionReport
from distinv.results.reports.section.view import SectionView
from distinv.results.stored import checkpoint, section_files

_BUSY_ACTORS = 8  # an update has few tasks
_TRACKED = {
    "dtb_above": "DTB_ABOVE_P50",
    "dtb_below": "DTB_BELOW_P50",
    "misfit": "CHI2",
    "latency": "LATENCY",
}


@dataclass(frozen=True)
class Saved(Known):
    """A checkpoint: what is known now, and what was known at each position when it was newest."""

    rows: list[dict[str, float]] = field(default_factory=list)
    assessment: dict[str, np.ndarray] = field(default_factory=dict)  # `log10_rh` for each row
    logged: float = 0.0  # when the log last brought news, in seconds since the epoch


class Drilling:
    def __init__(self, config: Config, folder: Path, name: str) -> None:
        self._geology, self._options = inputs.build_settings(config)
        self._tool, self._folder, self._name = parse_tool(config.tool), folder, name
        self.saved = checkpoint.load(folder, Saved) or Saved()

    @property
    def depth(self) -> float:
        return float(self.saved.well.md[-1]) if self.saved.updates else -np.inf

    def warm_up(self, executor: Executor) -> None:
        executor.map(Surveyor(self._tool), [WarmUp()] * min(executor.slots, _BUSY_ACTORS))

    def is_news(self, arrival: Arrival) -> bool:
        return self._following(arrival).is_news(self.saved, arrival.well, arrival.plan)

    def shown(
        self, arrival: Arrival, truth: Lateral | None = None
    ) -> tuple[SectionView, xr.Dataset]:
        """The section and the forecast, as they stand."""
        following = self._following(arrival)
        view = SectionView.of(following.section(self.saved), arrival.log, truth)
        return view, following.ahead(self.saved)

    def update(
        self, executor: Executor, arrival: Arrival, settle: bool = False
    ) -> tuple[SectionView, xr.Dataset]:
        before, is_deeper = self.saved, arrival.well.md[-1] > self.depth
        known = self._following(arrival).updated(
            executor.map, before, arrival.well, arrival.plan, settle
        )
        self.saved = replace(
            before, **vars(known), logged=arrival.logged if is_deeper else before.logged
        )
        view, ahead = self.shown(arrival)
        with _outlived():
            section_files.write_dataset(self._folder / "ahead.nc", ahead)
            section_files.write_section(self._folder, view.section, self._name)
        if is_deeper and all(row["MD"] != self.depth for row in before.rows):
            self._remember(view.section.isel(md=[-1]), ahead, time.time() - arrival.noticed)
        with _outlived():
            self._write_history(view.section.offset)
            checkpoint.save(self._folder, self.saved)
        return view, ahead

    def metrics(self, row: dict[str, float]) -> tuple[dict[str, float], int]:
        """For MLflow, whose steps are whole numbers: by depth in decimetres."""
        known = {key: row[column] for key, column in _TRACKED.items() if np.isfinite(row[column])}
        return known, round(10 * row["MD"])

    def report(self, arrival: Arrival, truth: Lateral | None) -> SectionReport:
        seconds = {"inversion": sum(row["LATENCY"] for row in self.saved.rows)}
        run = {"seed": self._options.seed, "history": [], "seconds": seconds}
        return SectionReport(
            self.shown(arrival, truth)[0], [*arrival.log.account, *arrival.notes], run
        )

    def _following(self, arrival: Arrival) -> Following:
        return Following(arrival.log.tool, self._geology, self._options)

    def _remember(self, newest: xr.Dataset, ahead: xr.Dataset, latency: float) -> None:
        row = {"MD": self.depth} | {
            c.name: float(c.values[0]) for c in section_files.curves(newest)
        }
        for (within, side), chance in ahead.exit_probability.sel(turn=0).to_series().items():
            row[f"EXIT_{side.upper()}_{within:g}"] = float(chance)
        profile = newest.log10_rh.values.astype(np.float16)
        earlier = self.saved.assessment.get("log10_rh", profile[:, :0])
        if earlier.shape[2] != profile.shape[2]:  # new curves have changed the tool's reach
            earlier = np.full(
                (len(QUANTILES), earlier.shape[1], profile.shape[2]), np.nan, np.float16
            )
        rows = [*self.saved.rows, row | {"LATENCY": round(latency, 3)}]
        self.saved = replace(
            self.saved, rows=rows, assessment={"log10_rh": np.hstack([earlier, profile])}
        )

    def _write_history(self, offset: xr.DataArray) -> None:
        columns = {
            name: np.array([row[name] for row in self.saved.rows]) for name in self.saved.rows[0]
        }
        md, cells = columns.pop("MD"), self.saved.assessment["log10_rh"].astype(np.float32)
        section_files.write_rows(self._folder / "history.csv", md, columns)
        if cells.shape[2] == len(offset):
            variables = {
                "log10_rh": (("quantile", "md", "offset"), cells),
                "tvd": ("md", columns["TVD"]),
            }
            history = xr.Dataset(variables, {"quantile": QUANTILES, "md": md, "offset": offset})
            section_files.write_dataset(self._folder / "history.nc", history)


@contextmanager
def _outlived() -> Iterator[None]:
    """The well does not stop for a full disk, or for a file that a spreadsheet holds open."""
    try:
        yield
    except WriteError as error:
        warnings.warn(f"{error} It is behind until the next update.", RecordWarning, stacklevel=2)
