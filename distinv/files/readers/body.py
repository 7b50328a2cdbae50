"""The rows under a header: telling data from notes, page headings, totals and another table."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from distinv.common.errors import warn_of_input
from distinv.files.readers.builder import ReadingRules, TableBuilder
from distinv.files.readers.cells import Row, is_number, is_word
from distinv.files.readers.header import Header, count_numbers_and_words, is_remark
from distinv.files.table import Table, name_key

_LETTERS = re.compile(r"[^\W\d_]{2}")
_DECLARED_NULL = re.compile(
    r"(?i)\b(?:null|missing|absent|no.?data|undefined)[ _]?(?:value|data)?s?\b"
    r"(?: is| are)?[ :=.,;\t]+(-?\d+(?:\.\d+)?)(?![\w/])"
)
_LONGEST_NOTE = 300


class Body:
    """Collects a table's rows. `notes` are the lines above it, which may declare a null."""

    def __init__(
        self,
        path: Path,
        header: Header,
        notes: Sequence[str],
        most_rows: int,
        rules: ReadingRules,
        assume_decimal_point: bool = True,
    ) -> None:
        self._path, self._header, self._notes = path, header, list(notes)
        declared = [float(found[1]) for note in notes if (found := _DECLARED_NULL.search(note))]
        # "Missing values: 3" is more likely a count.
        rules = rules.with_nulls(null for null in declared if null < 0 or null >= 999)
        self.builder = TableBuilder(path, header.headings, most_rows, rules, assume_decimal_point)
        # A delimiter at the end of every row is harmless. On one row, it may hide shifted cells.
        self._usual_width = Counter(len(row.cells) for row in header.data).most_common(1)[0][0]
        self._skipped: list[Row] = []
        self._recent: list[Row] = []
        self.lines: list[int] = []  # of the rows of data that were added last
        self.next_table: int | None = None  # the line on which another one starts

    def add(self, rows: Sequence[Row], is_last: bool = True) -> None:
        width = len(self._header.headings)
        end = len(rows)
        while is_last and end > 1 and self._is_summary(rows[end - 1]):
            end -= 1
        data: list[Row] = []
        title = None
        for n, row in enumerate(rows):
            if n >= end or self._is_note(row):
                title = title or (row if self._is_other_header(row) else None)
                self._skipped.append(row)
                if not self._is_repeat(row):
                    self.builder.add_caption(_text(row)[:_LONGEST_NOTE], len(data))
                continue
            if title and self._starts_anew(title, [*self._recent, *data[-2:]][-2:], row):
                self.next_table = title.line
                self._skipped = [note for note in self._skipped if note.line < title.line]
                break
            title = None
            if len(row.cells) != width:
                if not self._check_width(row):
                    continue
                row = Row(row.line, (row.cells + [""] * width)[:width])
            data.append(row)
        self._recent, self.lines = data[-2:], [row.line for row in data]
        self.builder.add_rows(data)

    def table(self, **about: Any) -> Table:
        skipped = [row for row in self._skipped if not self._is_repeat(row)]
        remarks = []
        if skipped:
            first = f"line {skipped[0].line}: {_text(skipped[0])!r:.60}"
            remarks.append(f"Skipped {len(skipped)} line(s) of text, from {first}.")
        titles = tuple(note[:_LONGEST_NOTE] for note in self._notes)
        notes = (note[:_LONGEST_NOTE] for note in [*self._notes, *map(_text, skipped[:100])])
        return self.builder.table(
            notes=tuple(notes), titles=titles, remarks=tuple(remarks), **about
        )

    def _is_note(self, row: Row) -> bool:
        """Words, with too few numbers to be data. Under one column, a word may be a bad value."""
        numeric = self._header.numeric
        ends = [row.cells[n] for n in (numeric[0], numeric[-1]) if n < len(row.cells)]
        if len(numeric) < 2 or (len(row.cells) == self._usual_width and _are_plain(ends)):
            return False
        if not any(_LETTERS.search(cell) and is_word(cell) for cell in row.cells):
            return self._is_repeat(row) or all(c.isalpha() and is_word(c) for c in row.cells)
        numbers, words = count_numbers_and_words(row, numeric)
        is_ragged = not self._header.fits(row) or (words and len(row.cells) > self._usual_width)
        if not words and not is_ragged:
            return not numbers
        starts_as_note = numeric[0] >= len(row.cells) or is_remark(row.cells[numeric[0] :])
        has_few_numbers = words > numbers or 2 * numbers < len(numeric)
        if not (has_few_numbers or (is_ragged and starts_as_note)):
            return False
        if numbers and not (has_few_numbers and starts_as_note):
            warn_of_input(
                f"{self._path}, line {row.line}: {_text(row)!r:.60} is skipped as a note."
            )
        return True

    def _is_summary(self, row: Row) -> bool:
        """At the end of a table, a row such as 'Mean, 2.5, 3.1' is no data."""
        numeric = self._header.numeric
        first = row.cells[numeric[0] :]
        return len(numeric) > 1 and (self._is_note(row) or bool(first and is_remark(first)))

    def _is_repeat(self, row: Row) -> bool:
        return any(row.cells == line.cells for line in self._header.rows)

    def _is_other_header(self, row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return len(filled) > 1 and not self._is_repeat(row) and not any(map(is_number, filled))

    def _starts_anew(self, title: Row, before: Sequence[Row], row: Row) -> bool:
        """Whether the row after a line of words belongs to another table, under that line."""
        if not before or abs(len(title.cells) - len(row.cells)) > len(row.cells) // 2:
            return False
        names = {name_key(heading.name) for heading in self._header.headings if heading.name}
        titles = {name_key(re.split(r"[(\[]", cell)[0]) for cell in title.cells}
        if not self._header.fits(row) or len(names & titles) > 1:
            return True
        try:
            keys = [
                float(r.cells[self._header.numeric[0]].replace(",", ".")) for r in [*before, row]
            ]
        except (ValueError, IndexError):
            return False
        turns_back = len(keys) == 3 and (keys[1] - keys[0]) * (keys[2] - keys[1]) < 0
        return turns_back and sum(map(bool, title.cells)) == sum(map(bool, row.cells))

    def _check_width(self, row: Row) -> bool:
        header = self._header
        has_stray_end = len(row.cells) > len(header.headings) and not any(
            row.cells[len(header.headings) :]
        )
        if header.fits(row) and not (has_stray_end and len(row.cells) != self._usual_width):
            return True
        self.builder.reject(
            row,
            f"has {len(row.cells)} cells, but the header on line {header.names.line} has "
            f"{len(header.headings)}",
            "Look for a missing value, a stray delimiter or a cut-off file, and start lines that "
            "are not data with #.",
        )
        return False


def _are_plain(cells: Sequence[str]) -> bool:
    """A quick test that spares nearly every row the thorough ones."""
    return all(cell[-1:].isdigit() and cell[:1] in "-0123456789" for cell in cells)


def _text(row: Row) -> str:
    return " ".join(filter(None, row.cells))
