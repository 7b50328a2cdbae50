"""Figures of any inversion."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from distinv.common.arrays import Floats, Integers
from distinv.inference.likelihood.curves import Curves
from distinv.inference.result import Result
from distinv.inference.scores import band
from distinv.results.reports import plotting
from distinv.results.reports.plotting import POSTERIOR, PRIOR, TRUTH

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def marginals(titles: list[str], prior: Floats, posterior: Floats, truth: Floats | None) -> Figure:
    """Histograms, each scaled to its own peak so that a collapsed posterior still shows."""
    count = min(len(titles), plotting.MAX_PANELS)
    figure, axes = plotting.panels(count, 6 if count > 4 else 4, 1.0, left=0.3)
    for index, axis in enumerate(axes):
        both = np.concatenate([prior[:, index], posterior[:, index]])
        margin = 0 if np.ptp(both) > 1e-9 * np.abs(both).max() else 0.5
        edges = np.linspace(both.min() - margin, both.max() + margin, 61)
        for values, bins, colour, alpha, label in (
            (prior, edges[::4], PRIOR, 0.3, "prior"),
            (posterior, edges, POSTERIOR, 0.8, "posterior"),
        ):
            counts = np.histogram(values[:, index], bins)[0]
            heights = np.append(counts, 0) / counts.max()
            axis.fill_between(
                bins, heights, step="post", color=colour, alpha=alpha, lw=0, label=label
            )
        if truth is not None:
            axis.axvline(truth[index], color=TRUTH, lw=1.2, label="truth")
        axis.set(title=titles[index], ylim=(0, 1.05))
        axis.yaxis.set_visible(False)
        axis.spines["left"].set_visible(False)
    plotting.legend(figure, axes[0])
    return figure


def convergence(result: Result) -> Figure:
    shown = {
        "split_parameter": "split parameter",
        "model_error": "model error, in noise deviations",
        "misfit": "median RMS misfit, in noise deviations",
        "spread": "spread, as a share of the prior's",
    }
    traces = {key: [row[key] for row in result.history if key in row] for key in shown}
    traces = {key: trace for key, trace in traces.items() if trace}
    figure, axes = plotting.panels(len(traces), 2 if len(traces) == 4 else 3, 1.8)
    for axis, (key, trace) in zip(axes, traces.items(), strict=True):
        axis.plot(trace, "o-", color=POSTERIOR, ms=4)
        axis.set(title=shown[key], xlabel="iteration")
        if key == "split_parameter":
            axis.axhline(1, color="grey", ls=":", lw=1)
        if key == "misfit" and min(trace) > 0:
            plotting.log_y(axis)
        else:
            axis.set_ylim(bottom=0)
    return figure


def crps_bars(result: Result) -> Figure:
    count = plotting.MAX_PANELS
    figure, (axis,) = plotting.panels(1, 1, 1.6, below=0.4)
    widths = result.by_name(result.prior_width)
    scaled = [np.mean(crps / widths[name]) for name, crps in result.crps().items()][:count]
    axis.bar(range(len(scaled)), scaled, color=POSTERIOR)
    axis.set_xticks(range(len(scaled)), result.names[:count], rotation=30, ha="right")
    axis.set_title("CRPS as a share of the prior's width (lower is better)")
    return figure


def curve_panels(
    result: Result, label: str = ""
) -> tuple[Figure, list[tuple[Axes, Integers, Floats]]]:
    """A panel for each group of observations, with its data's indices and their places."""
    curves = Curves(result.groups, result.coordinates)
    groups = list(islice(curves.each(len(result.observed)), plotting.MAX_PANELS))
    figure, axes = plotting.panels(len(groups), 4, 3 if len(groups) == 1 else 1.35)
    has_axis = result.coordinates is not None and result.coordinates.ndim == 1
    panels = []
    for axis, (name, rows, places) in zip(axes, groups, strict=True):
        axis.set(title=name if result.groups else "")
        panels.append((axis, rows, places if has_axis else np.arange(1.0, len(rows) + 1)))
    for axis in axes[-4:]:
        axis.set_xlabel(label or ("coordinate" if has_axis else "observation"))
    return figure, panels


def data_fit(result: Result) -> Figure:
    prior, posterior = (
        band(result.prior_predictions, 0.99),
        band(result.posterior_predictions, 0.99),
    )
    figure, panels = curve_panels(result)
    for axis, rows, along in panels:
        plotting.bands(axis, along, prior[:, rows], posterior[:, rows], result.observed[rows])
    plotting.legend(figure, panels[0][0])
    return figure


def model_error(result: Result) -> Figure:
    low, median, high = band(result.assessment["model_error"] / result.noise, 0.9)
    figure, panels = curve_panels(result)
    label = "exact minus cheap model, in noise deviations"
    for axis, rows, along in panels:
        axis.fill_between(along, low[rows], high[rows], color=POSTERIOR, alpha=0.3, lw=0)
        axis.plot(along, median[rows], color=POSTERIOR, label=label)
    plotting.legend(figure, panels[0][0])
    return figure
