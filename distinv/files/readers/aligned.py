"""Text set in columns with spaces, where only its position tells which column a cell is in."""

import re
from collections.abc import Sequence
from itertools import pairwise

from distinv.files.readers.cells import Row, is_number
from distinv.files.readers.header import holds_units
from distinv.files.units import is_unit, plain_unit

WORD = re.compile(r'"[^"]*"|\S+')
PHRASE = re.compile(r"\S+(?: \S+)*")
_COMPOUND = re.compile(r"(?i)(?:(?:measured|true|vertical|hole|grid|utm) )*\S+")
_ROWS_MEASURED = 50

Span = tuple[int, int]


def column_spans(lines: Sequence[str]) -> list[Span]:
    """Where each column of these lines of data lies, or nothing if they are not aligned."""
    spans = [[word.span() for word in WORD.finditer(line)] for line in lines]
    columns = [(min(a for a, _ in c), max(b for _, b in c)) for c in zip(*spans, strict=False)]
    are_apart = all(left[1] < right[0] for left, right in pairwise(columns))
    return columns if are_apart and any("  " in line.strip() for line in lines) else []


class Alignment:
    """The columns under a header, as rows of data of one width show them."""

    def __init__(self, lines: dict[int, str], data: Sequence[Row]) -> None:
        self._lines, self._width = lines, len(data[0].cells)
        self._columns = column_spans(
            [lines[row.line].expandtabs() for row in data[:_ROWS_MEASURED]]
        )

    def recut(self, row: Row) -> Row:
        """A line of a header, whose cells may hold spaces or be blank."""
        line = self._lines[row.line].expandtabs()
        words = _with_units_attached(row.cells, holds_units(row))
        compounds = _COMPOUND.findall(line)
        for cells in (PHRASE.findall(line), words, _with_units_attached(compounds, False)):
            if len(cells) == self._width:
                return Row(row.line, [cell.strip('"') for cell in cells])
        if not any(map(is_number, row.cells)) and (placed := self._placed(line)):
            return Row(row.line, placed)
        # Nothing says which column has which unit, so each gets one that cannot be used.
        is_garbled = len(words) < self._width and holds_units(row)
        return Row(row.line, [f"({' '.join(words)})"] * self._width if is_garbled else words)

    def with_blanks(self, row: Row, line: str) -> Row:
        """A row of data that lacks cells, if each of its others lines up with a column."""
        cells = [""] * len(self._columns)
        for word in WORD.finditer(line.expandtabs()):
            start, end = word.span()
            under = [
                n for n, (left, right) in enumerate(self._columns) if start < right > left < end
            ]
            if len(under) != 1 or cells[under[0]]:
                return row
            cells[under[0]] = word.group()
        # Without its last cell, it may have been cut off.
        return Row(row.line, cells) if cells and cells[0] and cells[-1] else row

    def _placed(self, line: str) -> list[str] | None:
        if not self._columns:
            return None
        cells: list[list[str]] = [[] for _ in self._columns]
        for phrase in PHRASE.finditer(line):
            is_over_several = sum(overlap > 0 for overlap in self._overlaps(phrase.span())) > 1
            for part in WORD.finditer(line, *phrase.span()) if is_over_several else [phrase]:
                overlaps = self._overlaps(part.span())
                if not is_over_several and part.start() > self._columns[-1][1]:
                    cells.append([part.group()])
                elif is_over_several or max(overlaps) > 0:
                    cells[overlaps.index(max(overlaps))].append(part.group())
                else:
                    return None
        return [" ".join(parts) for parts in cells]

    def _overlaps(self, span: Span) -> list[int]:
        """How far a span overlaps each column, or minus the distance to it if it does not."""
        return [min(span[1], right) - max(span[0], left) for left, right in self._columns]


def _with_units_attached(words: Sequence[str], are_units: bool) -> list[str]:
    """`MD (m RKB)` is one cell, and in a row of units so is `m RKB`."""
    cells: list[str] = []
    for word in words:
        last = cells[-1] if cells else ""
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        if are_units:
            continues = word.strip("()[]").isalpha() and not plain_unit(word) and is_unit(last)
        else:
            continues = bool(last) and word.startswith(("(", "["))
        if is_open or continues:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells
