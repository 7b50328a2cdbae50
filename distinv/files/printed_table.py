"""Tables for people and for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distinv.files import storage


@dataclass(frozen=True)
class PrintedTable:
    header: list[str]
    rows: list[list[Any]]  # numbers, text, or None

    def shown(self) -> list[list[str]]:
        return [[shown(cell) for cell in row] for row in self.rows]


def shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.1f}" if 1e3 <= abs(cell) < 1e5 else f"{cell:.4g}"
    return "" if cell is None else str(cell)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, header))
    for row in rows:
        if set(map(type, row)) == {float}:  # twice as quick, and needs no quotes
            text.write(",".join(map(repr, row)) + "\n")
        else:
            writer.writerow(map(_inert, row))
    storage.write_bytes(path, text.getvalue().encode())


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet will not run as a formula."""
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    try:
        float(cell)  # a number is no formula
    except ValueError:
        return f"'{cell}"
    return cell
