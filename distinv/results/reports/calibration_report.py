"""The table, figures and report of a calibration."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.files.printed_table import PrintedTable, write_csv
from distinv.inference.diagnostics.calibration import GOOD_FIT, LEVELS, means_and_errors
from distinv.results.reports import plotting
from distinv.results.reports.page import Chapter, write_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Trials = dict[str, list[dict[str, Any]]]  # by contender

_COLUMNS = {
    "parameter_crps": ("parameter CRPS", "{:.4f} ± {:.4f}"),
    "profile_crps": ("profile CRPS", "{:.4f} ± {:.4f}"),
    **{f"coverage_{level}": (f"{level}% covers", "{:.1%} ± {:.1%}") for level in LEVELS},
    "boundary_error": ("boundary error, m", "{:.3f} ± {:.3f}"),
    "boundary_coverage": ("boundary covered", "{:.1%} ± {:.1%}"),
    **{
        key: (key.replace("_", " "), "{:.2f} ± {:.2f}")
        for key in ("large_faults", "faults_placed", "false_faults")
    },
    "fitted": (f"chi2 <= {GOOD_FIT}", "{:.0%} ± {:.0%}"),
    "seconds": ("seconds", "{:.1f} ± {:.1f}"),
}


def write_calibration_report(
    folder: Path, name: str, trials: Trials, notes: list[str]
) -> PrintedTable:
    scores = {contender: means_and_errors(each) for contender, each in trials.items()}
    columns = {
        key: form
        for key, form in _COLUMNS.items()
        if all(key in found for found in scores.values())
    }
    main, (title, _) = next(iter(columns.items()))
    rows = [
        [
            contender,
            len(trials[contender]),
            *(form.format(*found[key]) for key, (_, form) in columns.items()),
            round(max(trial["seconds"] for trial in trials[contender]), 1),
        ]
        for contender, found in scores.items()
    ]
    table = PrintedTable(
        ["contender", "truths", *(title for title, _ in columns.values()), "slowest"], rows
    )
    write_csv(
        folder / "table.csv",
        ["contender", *(f"{key}{suffix}" for key in columns for suffix in ("", "_error"))],
        [[name, *(x for key in columns for x in found[key])] for name, found in scores.items()],
    )
    best = min(scores, key=lambda contender: scores[contender][main][0])
    verdict = [
        f"The lowest {title} is that of {best}, whose 90% intervals cover "
        f"{scores[best]['coverage_90'][0]:.0%} of the true values.",
        *notes,
    ]
    ranks = (
        "The share of members below each true value. Flat is calibrated, a U is overconfident, "
        "and a hump is too wide."
    )
    sections = [
        Chapter("Scores", ["Means over the truths, with their standard errors."], table),
        Chapter("Coverage and CRPS", figures={"scores": partial(_scores, trials, main)}),
        Chapter("Rank histograms", [ranks], figures={"ranks": partial(_ranks, trials)}),
    ]
    write_page(folder, name, verdict, [], sections)
    return table


def _scores(trials: Trials, main: str) -> Figure:
    figure, (coverage, crps) = plotting.panels(2, 2, 2.8)
    coverage.plot([0, 100], [0, 100], color="grey", ls=":", lw=1)
    for contender, each in trials.items():
        found = means_and_errors(each)
        levels = [level for level in LEVELS if f"coverage_{level}" in found]
        means, errors = 100 * np.transpose([found[f"coverage_{level}"] for level in levels])
        coverage.errorbar(levels, means, np.nan_to_num(errors), marker="o", ms=4, label=contender)
        crps.plot(np.arange(len(each)) + 1, sorted(trial[main] for trial in each), ".-")
    coverage.set(xlabel="interval, %", ylabel="true values covered, %")
    crps.set(xlabel="truths, best first", ylabel=_COLUMNS[main][0], ylim=(0, None))
    coverage.legend(fontsize=8)
    return figure


def _ranks(trials: Trials) -> Figure:
    figure, axes = plotting.panels(min(len(trials), plotting.MAX_PANELS), 3, 1.5)
    for axis, (contender, each) in zip(axes, trials.items(), strict=False):
        ranks = np.concatenate([trial["ranks"] for trial in each])
        axis.hist(ranks, bins=10, range=(0, 1), density=True, color=plotting.POSTERIOR)
        axis.axhline(1, color="grey", ls=":", lw=1)
        axis.set(title=contender, xlabel="rank of the truth")
    return figure
