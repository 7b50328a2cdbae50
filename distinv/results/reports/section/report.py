"""All the files of a finished section."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from distinv.borehole.drilling.health import MIRRORED, Health
from distinv.borehole.section import findings
from distinv.files import storage
from distinv.results.reports.page import Chapter, Drawings, write_page
from distinv.results.reports.section import advice, correlation, figures, wording
from distinv.results.reports.section.view import SectionView
from distinv.results.stored import section_files
from distinv.results.stored import summary as summaries
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

_READING = (
    "The median of Rh, faded where the data say little. Drag to zoom, double-click to go back, and "
    "point at a depth or tap it for its profile and its distances."
)
_OF_ONE_SEARCH = " Where it rests on one search, it is also faded beyond the depth of detection."
_FAULT_PHYSICS = {
    "network": "The tool's response across a fault is simulated in 2.5-D, and a network stands in "
    "for that during the search.",
    "simulator": "The tool's response across a fault is simulated in 2.5-D for the best earths. "
    "The search takes it for model error.",
    "none": "Each position near a fault is simulated in the plane layers of its own side.",
}
_PANEL = (
    "The black curves are the type log. Each dot is a position of this well, with its gamma and "
    "its inferred Rh, at the depth that the chosen correlation gives it, and in the colour of its "
    "measured depth. A good correlation lays the dots on the curves."
)
_CHOICES = (
    "Each choice turns at the dogleg limit and then holds, and is scored over the next 60 m in "
    "every earth of the posterior. People still decide."
)
_CASES = "The cases are each cell's 5% and 95% quantile, so neither is itself an earth."


@dataclass(frozen=True)
class SectionReport:
    view: SectionView
    account: list[str]
    run: Summary  # what the summary says of the run itself
    samples: "xr.Dataset | None" = None
    health: Health | None = None  # of a followed well, at its last position
    losses: list[str] = field(default_factory=list)  # what following it left out
    ahead: "xr.Dataset | None" = None  # and its last forecast

    def write(self, folder: Path, name: str, fork: bool) -> Summary:
        """`summary.json` is written last, so it marks a complete set."""
        view = self.view
        summary: Summary = {
            "format_version": summaries.FORMAT_VERSION,
            "method": "section",
            "parameters": {},
            "split_parameter": [],
        }
        summary |= self.run | wording.summarise(view)
        doubts = [*findings.doubts(view.section), *self.losses]
        if self.health is not None:
            summary["health"] = self.health.plain()
            if self.ahead is not None:
                summary["steering"] = advice.summarise(view.section, self.ahead, self.health)
            told = [concern.text for concern in self.health.concerns if concern.text != MIRRORED]
            doubts = list(dict.fromkeys([*told, *doubts]))  # the verdict speaks of mirroring
        summary["warnings"] = doubts
        files: list[Callable[[], None]] = [
            partial(section_files.write_section, folder, view.section, name)
        ]
        if self.samples is not None:
            files.insert(
                0,
                partial(
                    section_files.write_dataset, folder / "samples.nc", self.samples, packed=True
                ),
            )
        write_page(
            folder,
            name,
            wording.verdict(summary),
            doubts,
            list(self._chapters(summary)),
            files,
            fork,
        )
        storage.write_json(folder / summaries.FILE, summary)
        return summary

    def _chapters(self, summary: Summary) -> Iterator[Chapter]:
        view, found = self.view, summary["section"]
        reading = [_READING + _OF_ONE_SEARCH * bool(view.is_lone.any())]
        if not found["noise"]:
            reading.append("Gamma does not measure resistivity. These are the type log's beds.")
        elif found["faults"]:
            reading.append(_FAULT_PHYSICS[found["fault_physics"]])
        yield Chapter(
            "The section", reading, wording.fault_table(summary), interactive=view.payload()
        )
        if "type_log" in found:
            yield Chapter(
                "In the type log",
                [_PANEL, *correlation.findings(found["type_log"])],
                correlation.tops_table(summary),
                correlation=correlation.payload(view),
            )
        if "choices" in summary.get("steering", ()):
            yield Chapter("The last advice", [_CHOICES], advice.table(summary["steering"]))
        stills: Drawings = {
            "section": partial(figures.section, view),
            "cases": partial(figures.cases, view),
        }
        yield Chapter("Median, low and high cases", [_CASES], figures=stills)
        yield Chapter(
            "Fit to the data", self.account, figures={"logs": partial(figures.logs, view)}
        )
        if found["noise"]:
            words = wording.calibration_words(summary)
            yield Chapter("Noise and calibration", words, wording.noise_table(summary))
