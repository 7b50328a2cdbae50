"""The error that a run inferred: its components, and its course along each curve."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from distinv.files.printed_table import PrintedTable
from distinv.inference.result import Result
from distinv.results.reports import figures, plotting, wording
from distinv.results.reports.page import Chapter
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN_SHARE = 0.02


def error_chapter(result: Result, summary: Summary, axis_label: str) -> Chapter:
    found = summary["model_error"]
    rows = [
        [name, each["rms"], f"{each['share']:.0%}", f"{each['probability']:.0%}"]
        for name, each in found["components"].items()
    ]
    table = PrintedTable(["component", "RMS, noise deviations", "share", "probability"], rows)
    drawn = [name for name, each in found["components"].items() if each["share"] >= _DRAWN_SHARE]
    figure = partial(_inferred_error, result, drawn, axis_label)
    return Chapter("The inferred error", wording.error_lines(summary), table, {"inferred": figure})


def _inferred_error(result: Result, drawn: list[str], axis_label: str) -> Figure:
    found = result.assessment
    means, std = found["error_means"] / result.noise, found["error_std"] / result.noise
    total, names = means.sum(axis=0), found["error_names"].tolist()
    figure, panels = figures.curve_panels(result, axis_label)
    for axis, rows, along in panels:
        low, high = total[rows] + 1.645 * std[rows] * np.array([[-1], [1]])
        axis.fill_between(along, low, high, color="grey", alpha=0.3, lw=0, label="90% interval")
        axis.plot(along, total[rows], color="black", lw=1.2, label="error, in noise deviations")
        for name in drawn:
            axis.plot(along, means[names.index(name), rows], lw=0.8, label=name)
    plotting.legend(figure, panels[0][0])
    return figure
