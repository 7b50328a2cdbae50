"""Figures of a well."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.scores import band
from distinv.results.reports import figures, plotting
from distinv.results.reports.plotting import POSTERIOR, TRUTH
from distinv.results.reports.well.quantities import WellView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_DEPTH_LABEL = "measured depth, m"
_SECTION_MEMBERS, _SECTION_ROWS, _SECTION_COLUMNS = 200, 300, 120


def logs(view: WellView) -> Figure:
    result, log = view.result, view.log
    rows = [band(result.prior_predictions, 0.99), band(result.posterior_predictions, 0.99)]
    curves = log.as_given(np.vstack([*rows, result.observed]))
    count = min(len(curves), plotting.MAX_PANELS)
    figure, axes = plotting.panels(count, 4, 1.35)
    for axis, (name, (values, unit)) in zip(axes, curves.items(), strict=False):
        plotting.bands(axis, log.well.measured_depth, values[:3], values[3:6], values[6])
        axis.set_title(f"{name}, {unit}" if unit else name)
        if name in log.apparent and np.isfinite(values[6]).any():
            axis.set_ylim(np.nanmin(values[6]) / 2, np.nanmax(values[6]) * 2)
            plotting.log_y(axis)
    for axis in axes[-4:]:
        axis.set_xlabel(_DEPTH_LABEL)
    plotting.legend(figure, axes[0])
    return figure


def boundary_marginals(view: WellView) -> Figure:
    depths = view.earth.boundaries
    prior, truth = depths(view.parameters(view.result.prior)), view.truth
    titles = [f"boundary {n} TVD, m" for n in range(1, view.earth.layers)]
    true_depths = None if truth is None else depths(truth)[0]
    return figures.marginals(titles, prior, depths(view.posterior), true_depths)


def section(view: WellView) -> Figure:
    figure, (axis,) = plotting.panels(1, 1, 3.8, right=1.15)
    image = draw_section(axis, view, view.posterior[:_SECTION_MEMBERS])
    box = axis.get_position()
    bar = figure.colorbar(image, figure.add_axes((box.x1 + 0.012, box.y0, 0.015, box.height)))
    low, high = image.get_clim()
    low += (high - low) / 3  # the darkest colours would hide the lines, and are not used
    bar.ax.set_ylim(low, high)
    ticks = [t for d in range(-2, 5) for t in (10.0**d, 3 * 10.0**d) if low <= np.log10(t) <= high]
    bar.set_ticks(np.log10(ticks).tolist(), labels=[f"{tick:g}" for tick in ticks])
    bar.set_label("median Rh, ohm.m")
    plotting.legend(figure, axis)
    return figure


def draw_section(axis: Axes, view: WellView, members: Floats) -> AxesImage:
    """The median resistivity of `members`, with their boundaries and the well."""
    well, earth, reach = view.log.well, view.earth, view.log.tool.depth_of_detection
    top, bottom = well.vertical_depth.min() - reach / 2 - 1, well.vertical_depth.max() + reach
    columns = np.unique(np.linspace(0, len(well) - 1, _SECTION_COLUMNS).round().astype(int))
    along, depths = well.measured_depth[columns], np.linspace(top, bottom, _SECTION_ROWS)
    if len(along) == 1:
        columns, along = np.zeros(2, int), along[0] + np.array([-0.5, 0.5])

    # Without dip every column is the same, and one of them serves.
    slope = np.tan(np.radians(earth.split(members)[3]))
    smooth = np.linspace(along[0], along[-1], _SECTION_COLUMNS if slope.any() else 1)
    profiles = [
        np.median(earth.profile(members, depths - slope * across), axis=0)
        for across in np.interp(smooth, well.measured_depth, well.horizontal_distance)
    ]
    low, high = band(earth.split(view.parameters(view.result.prior))[0].ravel(), 0.99)[::2]
    image = axis.imshow(
        np.transpose(profiles),
        extent=(along[0], along[-1], bottom, top),
        aspect="auto",
        cmap="YlOrBr_r",
        interpolation="nearest",
        vmin=low - 0.5 * (high - low) - 0.01,
        vmax=high + 0.01,
    )
    lows, medians, highs = band(view.boundary_depths(members)[..., columns], 0.9)
    for index in range(count := min(len(medians), 2 * plotting.MAX_PANELS)):
        axis.plot(along, medians[index], color=POSTERIOR, lw=1.2, label="boundary, median")
        if len(members) > 1:
            # Staggered bars stay readable where neighbouring intervals overlap.
            places = ((np.arange(4) + (index + 0.5) / count) * len(along) / 4).astype(int)
            bars = along[places], lows[index, places], highs[index, places]
            axis.vlines(*bars, color="white", lw=5)
            axis.vlines(*bars, color=POSTERIOR, lw=2.5, label="boundary, 90%")
    if view.truth is not None:
        for boundary in view.boundary_depths(view.truth)[0][:, columns]:
            axis.plot(along, boundary, color=TRUTH, ls=(0, (4, 4)), lw=1.2, label="true boundary")
    up, down = view.detection[:, columns] * [[-1], [1]] + well.vertical_depth[columns]
    for edge, limit in ((up, np.minimum(up, top)), (down, np.maximum(down, bottom))):
        axis.fill_between(
            along,
            edge,
            limit,
            color="#d5dbe3",
            alpha=0.8,
            lw=0,
            zorder=2.5,
            label="beyond detection",
        )
    axis.plot(along, well.vertical_depth[columns], color="black", lw=2, label="well")
    axis.set(xlim=(along[0], along[-1]), ylim=(bottom, top), xlabel=_DEPTH_LABEL)
    axis.set_ylabel("true vertical depth, m")
    return image


def alternative_earths(view: WellView) -> Figure:
    modes, weights = (view.result.assessment[key][:6] for key in ("modes", "mode_weights"))
    figure, axes = plotting.panels(len(modes), 3, 2.2)
    for number, (axis, mode, weight) in enumerate(zip(axes, modes, weights, strict=True), 1):
        draw_section(axis, view, view.parameters(mode))
        axis.set(title=f"mode {number}: weight {weight:.0%}", ylabel="")
    return figure


def distances(view: WellView) -> Figure:
    figure, axes = plotting.panels(2, 2, 1.8)
    well = view.log.well
    for side, (axis, (name, rows)) in enumerate(zip(axes, view.distances.items(), strict=True)):
        low, median, high = np.where(np.isfinite(rows), rows, np.nan)
        along = well.measured_depth
        axis.fill_between(along, low, high, color=POSTERIOR, alpha=0.3, lw=0, label="90% interval")
        axis.plot(along, median, color=POSTERIOR, label="median")
        axis.plot(along, view.detection[side], color="grey", ls=":", label="depth of detection")
        if view.truth is not None:
            true = view.earth.distances(view.truth, well)[side, 0]
            axis.plot(along, true, ".", color=TRUTH, ms=3, label="truth")
        axis.set(title=f"distance to the boundary {name}, m", xlabel=_DEPTH_LABEL)
        axis.set_ylim(bottom=0)
    plotting.legend(figure, axes[0])
    return figure


def model_error(view: WellView) -> Figure:
    log = view.log
    error = log.table((view.result.assessment["model_error"] / view.result.noise).mean(axis=0))
    figure, (axis,) = plotting.panels(1, 1, 0.22 * len(error) + 0.6, left=1.3, right=1.0)
    limit = max(1.0, float(np.nanmax(np.abs(error))))
    rows = np.arange(len(error))
    mesh = axis.pcolormesh(
        log.well.measured_depth, rows, error, cmap="RdBu_r", vmin=-limit, vmax=limit
    )
    axis.set_yticks(rows, log.tool.channel_names)
    axis.invert_yaxis()
    axis.set(title="simulator minus proxy, in noise deviations", xlabel=_DEPTH_LABEL)
    box = axis.get_position()
    figure.colorbar(mesh, figure.add_axes((box.x1 + 0.012, box.y0, 0.015, box.height)))
    return figure
