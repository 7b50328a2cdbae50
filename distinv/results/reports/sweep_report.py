"""The table, figures and report of a sweep."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from distinv.files.printed_table import write_csv
from distinv.results.reports import comparison, plotting, wording
from distinv.results.reports.comparison import Outcome
from distinv.results.reports.page import Chapter, Drawings, write_page
from distinv.results.reports.sensitivity_report import Verdicts
from distinv.results.stored.summary import Summary, conclusions, estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"flexies": plotting.POSTERIOR, "esmda": "#d9822b", "multifidelity": "#6b3fa0"}


def write_sweep_report(
    folder: Path, name: str, outcomes: list[Outcome], verdicts: Verdicts | None = None
) -> None:
    table, finished = comparison.job_table(outcomes), [job for job in outcomes if not job.error]
    figures = [estimates(job.summary) for job in outcomes]
    titles = list(dict.fromkeys(title for found in figures for title in found))
    rows = [[*row, *map(found.get, titles)] for row, found in zip(table.rows, figures, strict=True)]
    write_csv(folder / "table.csv", table.header + titles, rows)
    links = {job.folder: f"{job.folder}/report.html" for job in finished}
    sections, lines = [Chapter("Jobs", table=table, links=links)], comparison.verdict(outcomes)
    if verdicts:
        verdicts.write_table(folder)
        sections, lines = [verdicts.chapter(), *sections], [*verdicts.lines(), *lines]
    if found := comparison.diagnoses(outcomes):
        text = (
            "Misfit left is ESMDA's last misfit as a share of the prior's, and last fall as a "
            "share of the one before. A split near 1 means that FlexIES has stopped gaining."
        )
        sections.append(Chapter("ESMDA against FlexIES", [text], comparison.diagnosis_table(found)))
    has_parameters = any(job.summary["parameters"] for job in finished)
    if finished:
        keys = list(finished[0].varied)
        for key in [key for key in keys if key != "method"] or keys:
            stem = re.sub(r"[^\w.-]", "_", key)
            drawn: Drawings = {f"scores_by_{stem}": partial(_scores, finished, key)}
            text = "Each mark is a job, and lines join the means."
            if has_parameters:
                drawn[f"intervals_by_{stem}"] = partial(_intervals, finished, key)
                text += " Bars are 90% intervals."
            sections.append(Chapter(f"Against {key}", [text], figures=drawn))
    if flexible := [job for job in finished if job.summary["method"] == "flexies"]:
        sections.append(Chapter("Split parameter", figures={"split": partial(_splits, flexible)}))
    warnings = [
        f"Job {job.folder}: {warning}" for job in finished for warning in job.summary["warnings"]
    ]
    write_page(folder, name, lines, warnings[:10], sections)


def _places(axis: Axes, jobs: list[Outcome], key: str) -> list[float]:
    """Label the axis with the key's values, and give each job a place beside its value."""
    values = list(dict.fromkeys(job.varied[key] for job in jobs))
    with suppress(ValueError):  # a search tries numbers in any order
        values = sorted(values, key=float)
    every = -(-len(values) // 6)
    axis.set_xticks(range(0, len(values), every), values[::every], fontsize=8)
    axis.set_xlim(-0.5, len(values) - 0.5)
    places = [0.0] * len(jobs)
    for index, value in enumerate(values):
        here = [n for n, job in enumerate(jobs) if job.varied[key] == value]
        for rank, n in enumerate(sorted(here, key=lambda n: jobs[n].summary["method"])):
            places[n] = index + 0.6 * ((rank + 0.5) / len(here) - 0.5)
    return places


def _plotted(summary: Summary) -> dict[str, float | None]:
    if "figures" in summary:
        return summary["figures"]
    last = summary["history"][-1]
    return {
        "CRPS / prior width": last.get("crps"),
        "coverage of 90% intervals": summary.get("coverage", {}).get("90"),
        "spread / prior's": last["spread"],
        "median misfit": last["misfit"],
    }


def _scores(jobs: list[Outcome], key: str) -> Figure:
    scores = [_plotted(job.summary) for job in jobs]
    titles = list(dict.fromkeys(t for found in scores for t in found if found[t] is not None))
    methods = np.array([job.summary["method"] for job in jobs])
    figure, axes = plotting.panels(len(titles), 4, 1.9)
    for axis, title in zip(axes, titles, strict=True):
        places = np.array(_places(axis, jobs, key))
        values = np.array([found.get(title) for found in scores], float)
        for method in dict.fromkeys(methods):
            mine, colour = (methods == method) & ~np.isnan(values), _COLOURS.get(method, "#333333")
            axis.plot(places[mine], values[mine], "o", color=colour, ms=4, label=method)
            ticks = np.unique(places[mine].round())
            means = [values[mine & (places.round() == tick)].mean() for tick in ticks]
            axis.plot(ticks, means, color=colour, lw=1)
        axis.set(title=title, xlabel=key)
        if "misfit" in title and np.nanmin(values) > 0:
            plotting.log_y(axis)
        elif np.nanmin(values) >= 0:
            axis.set_ylim(0, 1.05 if "cover" in title else 1.1 * np.nanmax(values) or 1)
    plotting.legend(figure, axes[0])
    return figure


def _intervals(jobs: list[Outcome], key: str) -> Figure:
    names = list(dict.fromkeys(name for job in jobs for name in conclusions(job.summary)))
    figure, axes = plotting.panels(min(len(names), plotting.MAX_PANELS), 4, 1.2)
    for axis, name in zip(axes, names, strict=False):
        rows = [
            (place, job.summary["method"], found)
            for place, job in zip(_places(axis, jobs, key), jobs, strict=True)
            if (found := conclusions(job.summary).get(name))
        ]
        for method, colour in _COLOURS.items():
            if mine := [(x, f["median"], *f["interval_90"]) for x, m, f in rows if m == method]:
                places, medians, lows, highs = np.transpose(mine)
                axis.vlines(places, lows, highs, color=colour, lw=1.2)
                axis.plot(places, medians, "o", color=colour, ms=3, label=method)
        for truth in {f["truth"] for _, _, f in rows if f.get("truth") is not None}:
            axis.axhline(truth, color=plotting.TRUTH, lw=1, ls="--", label="truth")
        axis.set_title(wording.title(name, rows[0][2]))
    for axis in axes[-4:]:
        axis.set_xlabel(key)
    plotting.legend(figure, *axes)
    return figure


def _splits(jobs: list[Outcome]) -> Figure:
    figure, (axis,) = plotting.panels(1, 1, 2.8, right=4.2)
    for index, job in enumerate(jobs):
        name = comparison.label({k: v for k, v in job.varied.items() if k != "method"})
        style = ("-", "--", ":")[index // 10 % 3]
        axis.plot(job.summary["split_parameter"], "o", ls=style, ms=3, label=name or "flexies")
    axis.axhline(1, color="grey", ls=":", lw=1)
    axis.set(xlabel="iteration", ylabel="FlexIES split parameter")
    if len(jobs) <= 18:
        axis.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), fontsize=8)
    return figure
