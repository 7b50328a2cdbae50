"""Still figures of a section."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from distinv.borehole.section.findings import abrupt_changes, faults, stretches
from distinv.results.reports import plotting
from distinv.results.reports.plotting import POSTERIOR, TRUTH
from distinv.results.reports.section.view import (
    BAND,
    BLANK,
    COLOURS,
    SURE,
    UNSEEN,
    UNSURE,
    SectionView,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DEPTH_LABEL = "measured depth, m"
_TARGET, _BACKING = "#0a9648", {"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 1}
_ROWS, _COLUMNS = 420, 1000


def section(view: SectionView) -> Figure:
    figure, (axis,) = plotting.panels(1, 1, 3.9, right=1.0)
    _draw(axis, view, 1)
    axis.set_xlabel(_DEPTH_LABEL)
    plotting.legend(figure, axis)
    return figure


def cases(view: SectionView) -> Figure:
    figure, axes = plotting.panels(2, 1, 2.4, right=1.0)
    for axis, level, title in zip(axes, (0, 2), ("low case: P05", "high case: P95"), strict=True):
        _draw(axis, view, level)
        axis.set_title(f"{title} of each cell")
    axes[-1].set_xlabel(_DEPTH_LABEL)
    return figure


def _draw(axis: Axes, view: SectionView, level: int) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    found = view.section
    md, tvd, offset = (found[name].values for name in ("md", "tvd", "offset"))
    up, down = tvd - found.dod_up.values, tvd + found.dod_down.values
    top, bottom = tvd.min() + 0.8 * offset[0], tvd.max() + 0.8 * offset[-1]
    along = np.linspace(md[0] - 0.5, md[-1] + 0.5, _COLUMNS)
    below = np.linspace(top, bottom, _ROWS)[:, None] - np.interp(along, md, tvd)
    row, cell = (
        np.interp(x, at, np.arange(len(at))).round().astype(int)
        for x, at in ((along, md), (below, offset))
    )
    band = found.log10_rh.sel(quantile=BAND).values[:, row, cell]
    scale = ScalarMappable(
        LogNorm(*10.0 ** np.array(view.colour_range)),
        LinearSegmentedColormap.from_list("", COLOURS),
    )
    image = scale.to_rgba(10 ** band[level])
    sureness = np.clip((UNSURE - band[2] + band[0]) / (UNSURE - SURE), 0.1, 1)
    is_unseen = (-below > found.dod_up.values[row]) | (below > found.dod_down.values[row])
    most = np.where(is_unseen & view.is_lone[row], UNSEEN, 1)
    image[..., 3] = np.minimum(sureness if level == 1 else 1, most) * (np.abs(below) <= offset[-1])
    axis.set_facecolor(BLANK)
    axis.imshow(
        image, extent=(along[0], along[-1], bottom, top), aspect="auto", interpolation="nearest"
    )
    if view.truth is not None and level == 1:
        true = tvd[:, None] + view.truth.bed_boundaries
        axis.plot(md, true, color="black", lw=0.5, alpha=0.6)[0].set_label("true boundaries")
    axis.plot(md, np.transpose([up, down]), color=POSTERIOR, lw=0.9, ls=":")[0].set_label(
        "depth of detection"
    )
    for name, (low, median, high) in view.tops().items():
        axis.plot(md, np.transpose([low, high]), color="black", lw=0.5, ls="--", alpha=0.6)
        axis.plot(md, median, color="black", lw=0.9, label="tops, 90%")
        for first in np.flatnonzero((median > top + (bottom - top) / 20) & (median < bottom))[:1]:
            axis.text(md[first], median[first], name, va="bottom", bbox=_BACKING, clip_on=True)
    for _, median, _ in view.target_sides():
        axis.plot(md, median, color=_TARGET, lw=1.8, label="target")
    axis.plot(md, tvd, color="white", lw=3.2)
    axis.plot(md, tvd, color=POSTERIOR, lw=2, label="well")
    for fault in faults(found):
        axis.axvline(fault["md"], color=TRUTH, lw=1.2, ls="--", label="fault")
    for change in abrupt_changes(found):
        axis.axvline(change["md"], color=TRUTH, lw=1.2, ls=":", label="abrupt change")
    for start, end in stretches(found.untrusted):
        axis.axvspan(start - 0.5, end + 0.5, 0.96, 1, color=TRUTH, label="not to be trusted")
    axis.set(xlim=(along[0], along[-1]), ylim=(bottom, top), ylabel="true vertical depth, m")
    box, figure = axis.get_position(), axis.figure
    bar = figure.colorbar(
        scale, figure.add_axes((box.x1 + 0.012, box.y0, 0.015, box.height)), format="%g"
    )
    bar.set_label("median Rh, ohm.m" if level == 1 else "Rh, ohm.m")


def logs(view: SectionView) -> Figure:
    channels = view.channels[:: -(-len(view.units) // plotting.MAX_PANELS)]
    found, md = view.section, view.section.md.values
    figure, axes = plotting.panels(len(channels) + ("gamma_fitted" in found), 2, 1.0)
    if "gamma_fitted" in found:
        if "gamma" in found:
            axes[-1].plot(md, found.gamma, ".", color=TRUTH, ms=2, label="observed")
        axes[-1].plot(md, found.gamma_fitted, color=POSTERIOR, lw=0.9, label="fitted")
        axes[-1].set_title("gamma, API")
    for axis, channel in zip(axes, channels, strict=False):
        (observed, fitted, low, high), unit = view.log(channel)
        axis.fill_between(md, low, high, color=POSTERIOR, alpha=0.25, lw=0, label="90% predictive")
        axis.plot(md, observed, ".", color=TRUTH, ms=2, label="observed")
        axis.plot(md, fitted, color=POSTERIOR, lw=0.9, label="fitted")
        axis.set_title(f"{channel}, {unit}" if unit else channel)
        if channel in view.apparent:
            axis.set_ylim(np.quantile(fitted, 0.01) / 2, np.quantile(fitted, 0.97) * 3)
            plotting.log_y(axis)
    for axis in axes[-2:]:
        axis.set_xlabel(_DEPTH_LABEL)
    plotting.legend(figure, axes[0])
    return figure
