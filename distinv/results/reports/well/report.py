"""The report of an inversion for plane layers."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from distinv.common.arrays import Floats
from distinv.results.reports.inversion_report import InversionReport
from distinv.results.reports.page import Chapter, Drawings
from distinv.results.reports.well import figures, wording
from distinv.results.reports.well.quantities import WellView
from distinv.results.stored.netcdf import DataLayout, Variables
from distinv.results.stored.summary import Summary


@dataclass(frozen=True)
class WellReport(InversionReport):
    view: WellView

    modes_title, axis_label = "Alternative earths", "measured depth, m"

    def write(self, folder: Path, name: str, fork: bool) -> Summary:
        self.view.write_las(folder / "predicted.las", name)
        return super().write(folder, name, fork)

    def summary(self) -> Summary:
        return super().summary() | {"well": self.view.summary()}

    def verdict(self, summary: Summary) -> list[str]:
        return [*super().verdict(summary), *wording.fit_lines(summary)]

    def layout(self) -> DataLayout:
        log = self.view.log

        def curves(values: Floats) -> Variables:
            table = np.moveaxis(log.table(values).astype(values.dtype), -2, 0)
            channels = zip(log.tool.channels, table, strict=True)
            return {channel.name: (curve, channel.unit) for channel, curve in channels}

        path = {
            "vertical_depth": (log.well.vertical_depth, "m"),
            "inclination": (log.well.inclination, "deg"),
        }
        return DataLayout(
            "measured_depth", log.well.measured_depth, curves, "m", self.view.units, path
        )

    def opening(self, summary: Summary) -> list[Chapter]:
        drawn: Drawings = {"section": partial(figures.section, self.view)}
        if self.view.earth.layers > 1:
            drawn["distances"] = partial(figures.distances, self.view)
        lines, table = wording.steering_lines(summary), wording.crossing_table(summary)
        return [Chapter("The earth around the well", lines, table, drawn)]

    def parameter_figures(self) -> Drawings:
        """Thicknesses are shown as the depths that they add up to."""
        names = self.result.names
        shown = [index for index, name in enumerate(names) if "thickness" not in name]
        drawn = self.marginals(shown)
        if len(shown) < len(names):
            drawn["boundaries"] = partial(figures.boundary_marginals, self.view)
        return drawn

    def fit(self) -> Chapter:
        drawn: Drawings = {"logs": partial(figures.logs, self.view)}
        return Chapter("Fit to the data", self.view.log.account, figures=drawn)

    def mode_figures(self) -> Drawings:
        return {"modes": partial(figures.alternative_earths, self.view)}

    def model_error_figures(self) -> Drawings:
        return {"model_error": partial(figures.model_error, self.view)}
