"""All the files of one finished inversion. An application overrides the parts that it knows."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from distinv.files import storage
from distinv.files.printed_table import PrintedTable, write_csv
from distinv.inference.priors import columns
from distinv.inference.result import Result
from distinv.results.reports import array_figures, derived, figures, wording
from distinv.results.reports.error_chapter import error_chapter
from distinv.results.reports.page import Chapter, Drawings, write_page
from distinv.results.stored import summary as summaries
from distinv.results.stored.netcdf import DataLayout, write_netcdf
from distinv.results.stored.summary import Summary

_MOST_COLUMNS = 16_384  # that a spreadsheet opens
_MOST_ARRAYS = 12


@dataclass(frozen=True)
class InversionReport:
    result: Result

    modes_title, axis_label = "Modes", ""

    def write(self, folder: Path, name: str, fork: bool) -> Summary:
        """`summary.json` is written last, so it marks a complete set."""
        result, summary = self.result, self.summary()
        notes = self._write_members(folder / "posterior.csv")
        notes += self._write_failed(folder / "failed.csv")
        drawn = self.parameter_figures()
        if result.truth is not None:
            drawn["crps"] = partial(figures.crps_bars, result)
        sections = [
            *self.opening(summary),
            Chapter("Parameters", notes, wording.parameter_table(summary | {"derived": {}}), drawn),
            *self._derived(folder, summary),
            self.fit(),
            *self._inferred(summary),
            *self._assessment(),
            Chapter("Iterations", figures={"iterations": partial(figures.convergence, result)}),
        ]
        netcdf = partial(write_netcdf, folder / "result.nc", result, self.layout())
        verdict = self.verdict(summary)
        others = [warning for warning in result.warnings if warning not in verdict]
        write_page(folder, name, verdict, others, sections, [netcdf], fork)
        storage.write_json(folder / summaries.FILE, summary)
        return summary

    def summary(self) -> Summary:
        return summaries.summarise(self.result)

    def verdict(self, summary: Summary) -> list[str]:
        return wording.verdict(summary)

    def layout(self) -> DataLayout:
        result, numbers = self.result, np.arange(1, len(self.result.observed) + 1)
        constants: dict[str, tuple[np.ndarray, str]] = {}
        if result.groups is not None:
            constants["group"] = np.array(result.groups), ""
        if result.coordinates is not None:
            constants["coordinate"] = result.coordinates, ""
        return DataLayout("observation", numbers, lambda v: {"data": (v, "")}, constants=constants)

    def opening(self, summary: Summary) -> list[Chapter]:
        return []

    def parameter_figures(self) -> Drawings:
        result = self.result
        spans = columns.spans(result.names, result.shapes)
        drawn = self.marginals([span.start for n, span in spans.items() if n not in result.shapes])
        for number, name in enumerate(list(result.shapes)[:_MOST_ARRAYS], 1):
            drawn[f"array_{number}"] = partial(array_figures.array_figure, result, name)
        return drawn

    def marginals(self, shown: list[int]) -> Drawings:
        result = self.result
        draw = partial(
            figures.marginals,
            result.labels(shown),
            result.prior[:, shown],
            result.posterior[:, shown],
            None if result.truth is None else result.truth[shown],
        )
        return {"parameters": draw} if shown else {}

    def fit(self) -> Chapter:
        return Chapter("Fit to the data", figures={"logs": partial(figures.data_fit, self.result)})

    def mode_figures(self) -> Drawings:
        return {}

    def model_error_figures(self) -> Drawings:
        return {"model_error": partial(figures.model_error, self.result)}

    def _write_members(self, path: Path) -> list[str]:
        """Write `posterior.csv`, and return a note on any array that is too large for it."""
        result, kept, left_out = self.result, list[int](), []
        for name, span in columns.spans(result.names, result.shapes).items():
            if name in result.shapes and len(kept) + span.stop - span.start > _MOST_COLUMNS:
                left_out.append(name)
            else:
                kept += range(span.start, span.stop)
        if kept:
            write_csv(
                path, result.labels(kept), (row.tolist() for row in result.posterior[:, kept])
            )
        return [f"{name} is too large for {path.name}, and is in result.nc." for name in left_out]

    def _write_failed(self, path: Path) -> list[str]:
        result = self.result
        if result.failed is None:
            return []
        failed = result.failed[:, : _MOST_COLUMNS - 1]
        rows = (
            [*m, cause] for m, cause in zip(failed.tolist(), result.failure_causes, strict=True)
        )
        write_csv(path, [*result.labels(range(failed.shape[1])), "cause"], rows)
        return [f"{path.name} has the {len(failed)} members for which a model failed."]

    def _derived(self, folder: Path, summary: Summary) -> list[Chapter]:
        prior, posterior = self.result.prior_derived, self.result.posterior_derived
        if not posterior:
            return []
        derived.write_members(folder / "derived.csv", posterior)
        return [derived.derived_chapter(prior, posterior, summary["derived"])]

    def _inferred(self, summary: Summary) -> list[Chapter]:
        is_estimated = "model_error" in summary
        return [error_chapter(self.result, summary, self.axis_label)] if is_estimated else []

    def _assessment(self) -> list[Chapter]:
        result, found, sections = self.result, self.result.assessment, []
        if "modes" in found:
            count, by_name = len(found["modes"]), result.by_name(found["modes"])
            rows = [
                ["weight", *(f"{weight:.1%}" for weight in found["mode_weights"])],
                ["chi-square", *found["mode_chi2"].tolist()],
                *([name, *row.tolist()] for name, row in by_name.items() if row.ndim == 1),
            ]
            text = f"A typical member of each distinct mode. The search found {count}."
            table = PrintedTable(["", *(f"mode {n + 1}" for n in range(count))], rows)
            drawn = self.mode_figures() if count > 1 else {}
            sections.append(Chapter(self.modes_title, [text], table, drawn))
        if len(found.get("model_error", ())):
            rms = np.sqrt(np.mean((found["model_error"] / result.noise) ** 2))
            text = f"Over the posterior, the two models differ by {rms:.2f} noise deviations RMS."
            sections.append(Chapter("Model error", [text], figures=self.model_error_figures()))
        return sections
