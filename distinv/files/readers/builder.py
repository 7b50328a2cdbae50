"""Filling a table block by block, so that a large file takes little more memory than its numbers.

pandas parses the clean blocks of a large file. Whatever it cannot be trusted with goes through
`cells`, which knows more spellings and names the faulty line.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files.readers.bulk import Dialect, is_large, parsed_ahead
from distinv.files.readers.cells import (
    CellError,
    Row,
    is_null,
    is_number,
    is_word,
    limit_in,
    parse_column,
    proven_decimal_marks,
)
from distinv.files.table import CAPTION, Table, Texts, limit_name, name_key
from distinv.files.text import TextBlock

_NINES = (999, 9999, 99999, 999999)
_NULL_NUMBERS = (
    *(-float(f"{nines}.{end}") for nines in _NINES for end in ("0", "25", "9", "99", "999")),
    *(-32767.0, -32768.0),
)
_HUGE = 1e30  # nulls from here on, such as the largest number in single precision
_MOST_LABELS = 1000  # with more different texts, a column holds times or remarks


@dataclass(frozen=True)
class ReadingRules:
    nulls: tuple[float, ...] = ()  # numbers that mark missing values, besides the usual ones
    growing: bool = False  # nobody can correct the file, so its damage is left out and named
    is_array: bool = False  # it needs no header, and any number in it is a value

    def with_nulls(self, nulls: Iterable[float]) -> "ReadingRules":
        return replace(self, nulls=(*self.nulls, *nulls))


class Heading(NamedTuple):
    name: str  # a column without one is left out
    unit: str = ""
    aliases: tuple[str, ...] = ()


class TableBuilder:
    """Collects a table's columns as its rows arrive.

    `assume_decimal_point` says how to read 1.234 when nothing in the file shows its meaning.
    """

    def __init__(
        self,
        path: Path,
        headings: Sequence[Heading],
        most_rows: int,
        rules: ReadingRules,
        assume_decimal_point: bool = True,
        row_name: str = "line",
    ) -> None:
        self._path, self._rules, self._width = path, rules, len(headings)
        self._row_name, self._capacity = row_name, most_rows
        self._broken: dict[int, str] = {}
        self._limits: dict[str, Floats] = {}
        self._texts: dict[int, Texts] = {}
        self._different: dict[int, set[str]] = {}
        self._captions: dict[int, str] = {}
        self._named = {n: heading for n, heading in enumerate(headings) if heading.name}
        if not self._named:
            raise InputError(f"{path} names no columns. Name them above the data.")
        self._values = {n: np.empty(most_rows) for n in self._named}
        self._count = 0
        self._null_words = {"", "NaN", "nan"}  # and those seen: each one slows pandas down
        self._proven_marks: set[str] = set()
        self._assumed_marks = {"."} if assume_decimal_point else set()
        repeats = Counter(name_key(heading.name) for heading in self._named.values())
        self._faults = {
            n: f"{path} has {repeats[name_key(name)]} columns named '{name}'. "
            "Rename or remove the ones that you do not mean."
            for n, (name, _, _) in self._named.items()
            if repeats[name_key(name)] > 1
        }

    @property
    def _sound(self) -> list[int]:
        return [n for n in self._named if n not in self._faults]

    def reject(self, row: Row, problem: str, advice: str) -> None:
        """Deal with a row that cannot be used."""
        told = f"{self._row_name} {row.line}: {' '.join(filter(None, row.cells))!r:.60} {problem}"
        if not self._rules.growing:
            raise InputError(f"{self._path}, {told}. {advice}")
        self._broken[row.line] = f"Skipped {told}."

    def add_rows(self, rows: Sequence[Row]) -> None:
        """Rows with a cell for every heading."""
        cells = {n: [row.cells[n] for row in rows] for n in self._sound}
        self._proven_marks.update(*map(proven_decimal_marks, cells.values()))
        columns = {}
        for n, column in cells.items():
            try:
                columns[n] = self._parsed(column, rows)
            except CellError as error:
                row, problem = error.args
                self._faults[n] = (
                    f"{self._path}, {self._row_name} {rows[row].line}, "
                    f"column '{self._named[n].name}': {column[row]!r:.60} {problem}."
                )
                self._texts[n], self._different[n] = np.full(self._capacity, "", object), set()
            else:
                missing = {int(row): column[row] for row in np.flatnonzero(np.isnan(columns[n]))}
                # Not infinity, which pandas would also find in a number that is too large.
                words = set(missing.values())
                self._null_words |= {c for c in words if is_null(c) and "inf" not in c.lower()}
                if any(map(limit_in, words)):
                    self._add_limits(n, missing)
                if self._rules.is_array:
                    for row in (row for row, cell in missing.items() if "inf" in cell.lower()):
                        columns[n][row] = -np.inf if missing[row].startswith("-") else np.inf
        texts = {n: [row.cells[n] for row in rows] for n in self._texts}
        self.add_columns(columns | texts, len(rows))

    def add_caption(self, text: str, rows_ahead: int) -> None:
        """A note above the row that will be added after so many more."""
        row = self._count + rows_ahead
        self._captions[row] = f"{self._captions.get(row, '')[-1000:]}\n{text}".strip()

    def _parsed(self, column: list[str], rows: Sequence[Row]) -> Floats:
        while True:
            try:
                return parse_column(column, self._proven_marks or self._assumed_marks)
            except CellError as error:
                if not self._rules.growing:
                    raise
                bad = {error.args[0], *(n for n, cell in enumerate(column) if is_word(cell))}
                if 2 * len(bad) > sum(map(is_number, column)):
                    raise  # a column of text
                for n in bad:
                    where = f"{self._row_name} {rows[n].line}"
                    self._broken[rows[n].line] = f"Skipped {column[n]!r:.30} on {where}: no number."
                    column[n] = ""

    def _add_limits(self, n: int, cells: dict[int, str]) -> None:
        for row, cell in cells.items():
            if limit := limit_in(cell):
                name = limit_name(self._named[n].name, limit[0])
                if name not in self._limits:
                    self._limits[name] = np.full(self._capacity, np.nan)
                with suppress(CellError):
                    marks = self._proven_marks or self._assumed_marks
                    self._limits[name][self._count + row] = parse_column([limit[1]], marks)[0]

    def add_columns(self, columns: Mapping[int, Any], count: int) -> None:
        """Arrays of numbers, and the cells of columns that have proved to be text."""
        span = slice(self._count, self._count + count)
        for n, values in columns.items():
            if n in self._texts:
                self._texts[n][span] = values
                self._different[n].update(values)
                if len(self._different[n]) > _MOST_LABELS:
                    del self._texts[n]
            elif n not in self._faults:
                stored = self._values[n][span]
                stored[:] = values
                suspects = np.flatnonzero((stored <= -999) | (stored >= _HUGE))
                if len(suspects) and not self._rules.is_array:
                    odd = values[suspects]
                    stored[suspects[np.isin(odd, _NULL_NUMBERS) | (abs(odd) >= _HUGE)]] = np.nan
                for null in self._rules.nulls:
                    stored[values == null] = np.nan
        self._count += count

    def unclean(self, blocks: Sequence[TextBlock], delimiter: str) -> Iterator[TextBlock]:
        """Add the clean blocks of a large file, and yield the others for the caller to add.

        The first block never counts as clean, because it shows what to expect. Nor does the last,
        which may hold a footer. Nor does any block of an array, whose numbers must be read to the
        last digit.
        """
        if not is_large(blocks) or len(blocks) < 3 or self._rules.is_array:
            yield from blocks
            return
        yield blocks[0]
        for block, columns in parsed_ahead(blocks[1:-1], lambda: self._dialect(delimiter)):
            if columns:
                self.add_columns(columns, len(next(iter(columns.values()))))
            else:
                yield block
        yield blocks[-1]

    def _dialect(self, delimiter: str) -> Dialect | None:
        marks, sound = self._proven_marks or self._assumed_marks, self._sound
        if len(marks) != 1 or not sound or not self._count:
            return None
        return Dialect(
            delimiter,
            min(marks),
            frozenset(self._null_words),
            self._width,
            sound,
            list(self._texts),
        )

    def table(self, remarks: tuple[str, ...] = (), **about: Any) -> Table:
        for n in self._faults:
            self._values[n][: self._count] = np.nan
        named = self._named
        if count := sum(np.isfinite(limits).sum() for limits in self._limits.values()):
            remarks += (f"{count} cell(s) give only a limit, with > or <, and are no values.",)
        labels = {named[n].name: texts[: self._count] for n, texts in self._texts.items()}
        if self._captions:
            lengths = np.diff([0, *self._captions, self._count])
            labels[CAPTION] = np.array(["", *self._captions.values()], object).repeat(lengths)
        columns = {named[n].name: values for n, values in self._values.items()} | self._limits
        return Table(
            self._path,
            {name: values[: self._count] for name, values in columns.items()},
            dict.fromkeys(self._limits, "") | {name: unit for name, unit, _ in named.values()},
            {named[n].name: fault for n, fault in self._faults.items()},
            {name: tuple(filter(None, aliases)) for name, _, aliases in named.values()},
            remarks=remarks,
            labels=labels,
            broken=tuple(self._broken[line] for line in sorted(self._broken)),
            **about,
        )
