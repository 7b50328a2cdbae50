"""The verdicts on what each conclusion rests on: `sensitivity.csv`, words, a table and a figure."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from distinv.files.printed_table import PrintedTable, write_csv
from distinv.inference.sensitivity.verdicts import CONFLICT, DATA, MIXED, PRIOR, Finding
from distinv.results.reports import plotting
from distinv.results.reports.page import Chapter
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILE = "sensitivity.csv"
COLUMNS = ["parameter", "prior", "likelihood", "depends_on", "verdict"]
_WORDS = {
    DATA: "following the data",
    MIXED: "following both",
    PRIOR: "following the prior",
    CONFLICT: "resting on a prior that conflicts with the data",
    None: "with no verdict",
}
_MOST_NAMED, _MOST_DRAWN = 12, 40
_LEGEND = (
    "A shift is in posterior deviations, and the scatter is how much of it other seeds or sampling "
    "would give. Prior and likelihood are the power-scaling sensitivities. Kept is the posterior's "
    "deviation over the prior's."
)


def collapse_of(summary: Summary) -> str | None:
    """The run's warning that its ensemble is too narrow to judge by, if it gave one."""
    signs = ("has collapsed", "too few to describe the uncertainty")
    return next((text for text in summary["warnings"] if any(s in text for s in signs)), None)


@dataclass(frozen=True)
class Verdicts:
    findings: dict[str, Finding]
    notes: list[str] = field(default_factory=list)  # what they rest on, or why they are withheld

    def lines(self) -> list[str]:
        told = []
        for verdict, words in _WORDS.items():
            names = [name for name, found in self.findings.items() if found.verdict == verdict]
            if names:
                more = ", ..." * (len(names) > _MOST_NAMED)
                told.append(f"{words}: {', '.join(names[:_MOST_NAMED])}{more}")
        lines = [f"Conclusions {'; '.join(told)}."]
        for name, found in list(self.findings.items())[:_MOST_NAMED]:
            if others := [source for source in found.depends_on if source != name]:
                lines.append(f"{name} depends on the prior of {', '.join(others)}.")
        return lines + self.notes

    def table(self) -> PrintedTable:
        rows = []
        for name, found in self.findings.items():
            move = found.largest
            moved = [move.shift, np.exp(move.widening), move.scatter] if move else [None] * 3
            figures = [*moved, found.kept, found.prior, found.likelihood]
            shown = [None if figure is None else f"{figure:.2f}" for figure in figures]
            rows.append([name, found.verdict or "withheld", ", ".join(found.depends_on), *shown])
        header = ["conclusion", "verdict", "depends on", "shift", "width factor", "scatter"]
        return PrintedTable([*header, "kept", "prior", "likelihood"], rows)

    def write_table(self, folder: Path) -> None:
        rows = [
            [name, found.prior, found.likelihood, ";".join(found.depends_on), found.verdict]
            for name, found in self.findings.items()
        ]
        write_csv(folder / FILE, COLUMNS, rows)

    def chapter(self) -> Chapter:
        has_moves = any(found.moves for found in self.findings.values())
        drawn = {"sensitivity": self._figure} if has_moves else {}
        return Chapter("Prior or data?", [_LEGEND], self.table(), dict(drawn))

    def _figure(self) -> Figure:
        """Which prior moves which conclusion. A move within chance is bracketed and uncoloured."""
        findings = dict(list(self.findings.items())[:_MOST_DRAWN])
        moving = {source for found in findings.values() for source in found.moves}
        sources = [name for name in dict.fromkeys([*findings, *sorted(moving)]) if name in moving]
        sources = sources[: plotting.MAX_PANELS]
        right = max(0.3, 8 - 0.9 * len(sources))
        figure, (axis,) = plotting.panels(1, 1, 0.32 * len(findings), 2.6, right, below=0.6)
        sizes = np.zeros((len(findings), len(sources)))
        for row, found in enumerate(findings.values()):
            for column, source in enumerate(sources):
                if move := found.moves.get(source):
                    sizes[row, column] = move.size * move.counts
                    text = f"{move.size:.1f}" if move.counts else f"({move.size:.1f})"
                    colour = "black" if move.counts else "grey"
                    axis.text(column, row, text, ha="center", va="center", color=colour, size=8)
        axis.imshow(sizes.clip(0, 2), cmap="Oranges", vmin=0, vmax=3, aspect="auto")
        axis.set_xticks(range(len(sources)), sources, rotation=30, ha="right")
        labels = [f"{name}: {found.verdict or 'withheld'}" for name, found in findings.items()]
        axis.set_yticks(range(len(labels)), labels)
        axis.set_title("Deviations by which each prior moves each conclusion", loc="left")
        return figure
