"""Derived quantities: their table and figures, and the files of `distinv predict`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from distinv.common.arrays import Floats
from distinv.files import storage
from distinv.files.printed_table import PrintedTable, write_csv
from distinv.inference.priors import columns
from distinv.results.reports import figures, plotting, wording
from distinv.results.reports.page import Chapter, Drawings, write_page
from distinv.results.stored import summary as summaries
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Quantities = dict[str, Floats]  # (members, ...) by name, NaN where the function failed


def derived_chapter(prior: Quantities, posterior: Quantities, found: Summary) -> Chapter:
    """`found` has each one's figures."""
    drawn: Drawings = {}
    if numbers := [name for name in found if "shape" not in found[name]]:
        both = [np.column_stack([each[name] for name in numbers]) for each in (prior, posterior)]
        both = [values[np.isfinite(values).all(axis=1)] for values in both]
        if all(map(len, both)):
            drawn["derived"] = partial(figures.marginals, numbers, both[0], both[1], None)
    if arrays := [name for name in found if "shape" in found[name]][: plotting.MAX_PANELS]:
        drawn["derived_arrays"] = partial(_bands, arrays, prior, posterior)
    return Chapter("Derived quantities", [], wording.derived_table(found), drawn)


def write_members(path: Path, posterior: Quantities) -> None:
    shapes = {name: values.shape[1:] for name, values in posterior.items() if values.ndim > 1}
    rows = np.hstack([values.reshape(len(values), -1) for values in posterior.values()])
    write_csv(path, columns.labels(range(rows.shape[1]), posterior, shapes), rows.tolist())


def write_prediction(
    folder: Path, title: str, prior: Quantities, posterior: Quantities, warnings: list[str]
) -> PrintedTable:
    found = summaries.summarise_derived(prior, posterior)
    write_members(folder / "derived.csv", posterior)
    opening = [f"Evaluated on the {len(next(iter(posterior.values())))} posterior members."]
    write_page(folder, title, opening, warnings, [derived_chapter(prior, posterior, found)])
    content = {"format_version": summaries.FORMAT_VERSION, "derived": found, "warnings": warnings}
    storage.write_json(folder / "derived.json", content)
    return wording.derived_table(found)


def _bands(names: list[str], prior: Quantities, posterior: Quantities) -> Figure:
    figure, axes = plotting.panels(len(names), 3, 1.8)
    for axis, name in zip(axes, names, strict=True):
        for label, each, colour in (
            ("prior", prior, plotting.PRIOR),
            ("posterior", posterior, plotting.POSTERIOR),
        ):
            values = each[name].reshape(len(each[name]), -1)
            low, median, high = np.nanquantile(values, [0.05, 0.5, 0.95], axis=0)
            elements = np.arange(len(median))
            axis.fill_between(
                elements, low, high, color=colour, alpha=0.3, lw=0, label=f"{label}, 90%"
            )
        axis.plot(elements, median, color=plotting.POSTERIOR, label="posterior median")
        axis.set(title=name, xlabel="element")
    plotting.legend(figure, axes[0])
    return figure
