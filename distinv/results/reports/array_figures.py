"""A parameter that is an array, as a profile or as maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.result import Result
from distinv.inference.scores import band
from distinv.results.reports import plotting
from distinv.results.reports.plotting import POSTERIOR, PRIOR, TRUTH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKED_ELEMENTS = 60
_DECADES_FOR_LOG = 1.5


def array_figure(result: Result, name: str) -> Figure:
    """The figure of an array. With over two axes, it shows the middle of the first ones."""
    shape = result.shapes[name]
    shown = [axis for axis, size in enumerate(shape) if size > 1][-2:] or [0]
    cut = tuple(slice(None) if axis in shown else size // 2 for axis, size in enumerate(shape))
    prior, posterior, truth = (
        None if values is None else result.by_name(values)[name][(..., *cut)]
        for values in (result.prior, result.posterior, result.truth)
    )
    assert prior is not None and posterior is not None
    title = name
    if len(shown) < len(shape):
        title += f"[{','.join(':' if axis in shown else str(at) for axis, at in enumerate(cut))}]"
    low, high = np.quantile(prior[:10], [0.01, 0.99])
    lowest = min(values.min() for values in (prior, posterior, truth) if values is not None)
    is_positive = not np.isneginf(result.by_name(result.bounds)[name][0]).any() and lowest > 0
    if is_positive and high > 10**_DECADES_FOR_LOG * low:
        title, prior, posterior = f"log10 {title}", np.log10(prior), np.log10(posterior)
        truth = None if truth is None else np.log10(truth)
    spacing = [result.spacings[name][axis] for axis in shown]
    return (_profile if len(shown) == 1 else _maps)(title, spacing, prior, posterior, truth)


def _profile(
    title: str, spacing: list[float], prior: Floats, posterior: Floats, truth: Floats | None
) -> Figure:
    figure, (axis,) = plotting.panels(1, 1, 2.6)
    places = spacing[0] * np.arange(prior.shape[1])
    is_short = len(places) <= _MARKED_ELEMENTS
    for members, colour, label in ((prior, PRIOR, "prior"), (posterior, POSTERIOR, "posterior")):
        low, median, high = band(members, 0.9)
        style: dict[str, Any] = {"color": colour, "alpha": 0.35, "label": f"{label}, 90%"}
        if is_short:
            axis.bar(places, high - low, 0.7 * spacing[0], low, **style)
        else:
            axis.fill_between(places, low, high, lw=0, **style)
    axis.plot(places, median, "_" if is_short else "-", color=POSTERIOR, label="posterior median")
    if truth is not None:
        axis.plot(places, truth, "." if is_short else "-", color=TRUTH, lw=0.8, label="truth")
    axis.set(title=title, xlabel="element" if spacing == [1] else "position")
    plotting.legend(figure, axis)
    return figure


def _maps(
    title: str, spacing: list[float], prior: Floats, posterior: Floats, truth: Floats | None
) -> Figure:
    """The first axis runs down the page, as in a printed matrix."""
    values = {"truth": truth, "posterior mean": posterior.mean(axis=0), "one member": posterior[0]}
    if truth is None:
        values = {"prior mean": prior.mean(axis=0), **values}
    maps = {label: image for label, image in values.items() if image is not None}
    low, high = np.quantile(list(maps.values()), [0.005, 0.995])
    spread = posterior.std(axis=0)
    scales = {"posterior deviation": ("magma", 0, np.quantile(prior.std(axis=0), 0.99))}
    maps["posterior deviation"] = spread
    down, across = np.multiply(spread.shape, spacing)
    figure, axes = plotting.panels(4, 2, float(np.clip(3.8 * down / across, 1.2, 3.8)), right=0.5)
    extent = np.array([0, across, down, 0]) - np.repeat(spacing[::-1], 2) / 2
    for axis, (label, image) in zip(axes, maps.items(), strict=True):
        colours, least, most = scales.get(label, ("viridis", low, high))
        drawn = axis.imshow(
            image, colours, vmin=least, vmax=most, extent=tuple(extent), aspect="auto"
        )
        axis.set_title(f"{title}: {label}")
        figure.colorbar(drawn, ax=axis)
    return figure
