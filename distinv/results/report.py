"""All the files of one finished inversion."""

import io
from functools import partial
from pathlib import Path

import numpy as np

from distinv import storage
from distinv.inference.result import Result
from distinv.results import figures, well_figures
from distinv.results import summary as summaries
from distinv.results.netcdf import write_netcdf
from distinv.results.page import Drawings, Section, write_page
from distinv.results.summary import Summary
from distinv.results.tables import Table, write_csv
from distinv.results.well_view import WellView


def write_results(
    folder: Path, name: str, result: Result, view: WellView | None, fork: bool
) -> Summary:
    """`summary.json` is written last, so it marks a complete set."""
    summary = summaries.summarise(result)
    write_csv(folder / "posterior.csv", result.names, (row.tolist() for row in result.posterior))
    if view:
        summary["well"] = view.summary()
        view.write_las(folder / "predicted.las", name)
    fit = partial(well_figures.logs, view) if view else partial(figures.data_fit, result)
    sections = [
        *(_well_sections(view, summary) if view else []),
        _parameters(result, view, summary),
        Section("Fit to the data", view.log.account if view else [], figures={"logs": fit}),
        *_assessment(result, view),
        Section("Iterations", figures={"iterations": partial(figures.convergence, result)}),
    ]
    netcdf = partial(write_netcdf, folder / "result.nc", result, view)
    write_page(folder, name, summaries.verdict(summary), result.warnings, sections, [netcdf], fork)
    storage.write_json(folder / summaries.FILE, summary)
    return summary


def _well_sections(view: WellView, summary: Summary) -> list[Section]:
    drawn: Drawings = {"section": partial(well_figures.section, view)}
    if view.earth.layers > 1:
        drawn["distances"] = partial(well_figures.distances, view)
    lines, table = summaries.steering_lines(summary), summaries.crossing_table(summary)
    return [Section("The earth around the well", lines, table, drawn)]


def _parameters(result: Result, view: WellView | None, summary: Summary) -> Section:
    # Thicknesses are shown as the depths that they add up to.
    shown = [i for i, name in enumerate(result.names) if not (view and "thickness" in name)]
    drawn: Drawings = {}
    if shown:
        drawn["parameters"] = partial(
            figures.marginals,
            [result.names[index] for index in shown],
            result.prior[:, shown],
            result.posterior[:, shown],
            None if result.truth is None else result.truth[shown],
        )
    if view and len(shown) < len(result.names):
        drawn["boundaries"] = partial(well_figures.boundary_marginals, view)
    if result.truth is not None:
        drawn["crps"] = partial(figures.crps_bars, result)
    return Section("Parameters", [], summaries.parameter_table(summary), drawn)


def _assessment(result: Result, view: WellView | None) -> list[Section]:
    found, sections = result.assessment, []
    if "modes" in found:
        count = len(found["modes"])
        rows = [
            ["weight", *(f"{weight:.1%}" for weight in found["mode_weights"])],
            ["chi-square", *found["mode_chi2"].tolist()],
            *(
                [name, *row]
                for name, row in zip(result.names, found["modes"].T.tolist(), strict=True)
            ),
        ]
        sections.append(
            Section(
                "Alternative earths" if view else "Modes",
                [f"A typical member of each distinct mode. The search found {count}."],
                Table(["", *(f"mode {n + 1}" for n in range(count))], rows),
                {"modes": partial(well_figures.alternative_earths, view)}
                if view and count > 1
                else {},
            )
        )
    if len(found.get("model_error", ())):
        rms = np.sqrt(np.mean((found["model_error"] / result.noise) ** 2))
        text = f"Over the posterior, the two models differ by {rms:.2f} noise deviations RMS."
        figure = (
            partial(well_figures.model_error, view)
            if view
            else partial(figures.model_error, result)
        )
        sections.append(Section("Model error", [text], figures={"model_error": figure}))
    return sections


def warm_up() -> None:
    """Load the fonts and the renderer ahead of the first report."""
    figures.marginals(["warm"], np.eye(2), np.eye(2), None).savefig(io.BytesIO(), format="png")
