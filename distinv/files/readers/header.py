"""Finding the names and units above a table, among the titles and notes that people put there."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from distinv.files.readers.builder import Heading
from distinv.files.readers.cells import Row, is_null, is_number, limit_in
from distinv.files.table import name_key
from distinv.files.units import METRES_PER_UNIT, is_unit, plain_unit

SAMPLE_ROWS = 300
_MOST_HEADER_LINES = 4
_NAME_AND_UNIT = re.compile(r"(.*?) ?[(\[\uff08]((?:[^()\[\]]|\([^()]*\))*)[)\]\uff09]")
_REMARKS = re.compile(r"(?i)comment|remark|note|annot|descr|label|type|tool|status|^$")

# Cuts the lines above the data into cells again, given the rows of data that they stand over.
Recut = Callable[[Sequence[Row], Sequence[Row]], list[Row]]


@dataclass(frozen=True)
class Header:
    headings: list[Heading]
    names: Row
    rows: list[Row]  # all of its lines: the names, what continues them, and the units
    numeric: tuple[int, ...]  # the columns in which a typical row has numbers
    data: list[Row]  # the first rows under it

    @cached_property
    def least_cells(self) -> int:
        """A row may end before the last columns, if those are for remarks."""
        needed = [n for n, heading in enumerate(self.headings) if not _REMARKS.search(heading.name)]
        return min(max([*needed, *self.numeric]) + 1, len(self.headings))

    def fits(self, row: Row) -> bool:
        """Whether a row has its cells, and nothing but a remark beyond the header's end."""
        beyond = [cell for cell in row.cells[len(self.headings) :] if cell]
        return len(row.cells) >= self.least_cells and (not beyond or is_remark(beyond))


def is_remark(cells: Sequence[str]) -> bool:
    """Whether these start with words, or with a size such as that of a casing."""
    text = " ".join(cells[:3])
    return not is_null(cells[0]) and bool(re.match(r'[#<(*"\[-]* ?[^\W\d_]{2}|\d+[ -]\d/\d', text))


def find_header(
    sample: Sequence[Row], comments: Sequence[Row] = (), recut: Recut | None = None
) -> Header | None:
    """The header above the first numbers. numpy.savetxt writes it as one of the `comments`."""
    numeric = _numeric_columns(sample)
    for first, row in enumerate(sample):
        numbers, words = count_numbers_and_words(row, numeric)
        if not numbers or words or len(row.cells) <= numeric[-1]:
            continue
        above = list(sample[:first])
        if not any(_could_be_names(line, numeric) for line in above):
            above = sorted([*above, *(line for line in comments if line.line < row.line)])
        typical = _of_usual_width(sample[first:], numeric[-1] + 1)
        if recut:
            above = recut(above, typical)
        candidates = [n for n, line in enumerate(above) if _could_be_names(line, numeric)]
        if not candidates:
            if numbers == len(numeric):
                return None  # Looking further down would drop these data as a title.
            continue
        # A note may stand between the names and the data, but it seldom has their width.
        near = [n for n in candidates if n > candidates[-1] - _MOST_HEADER_LINES]
        at = max(near, key=lambda n: (_spans(above[n], typical[0], numeric), n))
        rows = _lines_of_header(above, at)
        data = [line for line in sample if line.line > rows[-1].line]
        return Header(_headings(above[at], rows), above[at], rows, numeric, data)
    return None


def array_header(sample: Sequence[Row], comments: Sequence[Row] = ()) -> Header | None:
    """An array needs no names. Its columns are numbered, and any title is their alias."""
    if not (numeric := _numeric_columns(sample)):
        return None

    def is_data(row: Row) -> bool:
        numbers, words = count_numbers_and_words(row, numeric)
        has_fraction = any(is_number(cell) and re.search("[.,]", cell) for cell in row.cells)
        is_full = numbers + words == len(numeric)
        has_values = not words or (is_full and has_fraction)
        return len(row.cells) > numeric[-1] and has_values and bool(numbers or not holds_units(row))

    first = next(n for n, row in enumerate(sample) if is_data(row))
    cells = sample[first].cells
    counted = cells[1:] if cells[0] == "" else cells  # as pandas numbers them, beside its index
    if counted == list(map(str, range(len(counted)))) and (len(cells) > 2 or not cells[0]):
        first = min(first + 1, len(sample) - 1)
    data = list(sample[first:])
    width = len(_of_usual_width(data, 1)[0].cells)
    above = sample[:first] or [row for row in comments if row.line < data[0].line]
    rows = [r for r in above if len(r.cells) == width and all(r.cells[n] for n in numeric if n)]
    names = max(rows, key=lambda row: (not holds_units(row), row.line), default=data[0])
    titles = names.cells if rows else [""] * width
    headings = [Heading(str(n), "", (title,)) for n, title in enumerate(titles, 1)]
    return Header(headings, names, rows, numeric, data)


def _numeric_columns(sample: Sequence[Row]) -> tuple[int, ...]:
    patterns = Counter(
        tuple(index for index, cell in enumerate(row.cells) if is_number(cell))
        for row in reversed(sample)  # Ties go to the lower row: titles hold numbers too.
    )
    return max(patterns, key=lambda pattern: len(pattern) ** 2 * patterns[pattern], default=())


def _of_usual_width(rows: Sequence[Row], least: int) -> list[Row]:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) >= least)
    usual = max(widths, key=lambda width: (widths[width], -width))
    return [row for row in rows if len(row.cells) == usual]


def count_numbers_and_words(row: Row, columns: Sequence[int]) -> tuple[int, int]:
    cells = [row.cells[index] for index in columns if index < len(row.cells)]
    filled = [cell for cell in cells if not is_null(cell) and not limit_in(cell)]
    numbers = sum(map(is_number, filled))
    return numbers, len(filled) - numbers


def _could_be_names(row: Row, numeric: Sequence[int]) -> bool:
    numbers, words = count_numbers_and_words(row, numeric)
    return words > numbers and 2 * words >= len(numeric) and not holds_units(row)


def _spans(names: Row, data: Row, numeric: Sequence[int]) -> bool:
    is_full = count_numbers_and_words(names, numeric)[1] == len(numeric)
    return is_full and len(names.cells) == len(data.cells)


def holds_units(row: Row) -> bool:
    # Units rows mark a column without a unit by a dash, or by 1.
    filled = [cell for cell in row.cells if cell]
    units = [cell for cell in filled if is_unit(cell) or cell == "-"]
    if not units or any(is_number(cell) and cell != "1" for cell in filled):
        return False
    if "1" in filled and set(units) == {"-"}:
        return False
    starts_with_length = filled[0] in units and plain_unit(filled[0]) in METRES_PER_UNIT
    return starts_with_length or 2 * len(units) > len(filled)


def _lines_of_header(above: Sequence[Row], names: int) -> list[Row]:
    """The names, the wordy lines that touch them from above, and those that follow them."""

    def is_wordy(row: Row) -> bool:
        return holds_units(row) or not any(map(is_number, row.cells))

    first = last = names
    while first and names - first < _MOST_HEADER_LINES - 1 and is_wordy(above[first - 1]):
        if above[first].line - above[first - 1].line > 1:
            break
        first -= 1
    while last + 1 < len(above) and last - names < _MOST_HEADER_LINES and is_wordy(above[last + 1]):
        last += 1
    return list(above[first : last + 1])


def _headings(names: Row, rows: Sequence[Row]) -> list[Heading]:
    width = max(len(row.cells) for row in rows if row is names or holds_units(row))
    titles = _titles(names, width)
    split = {row.line: _names_and_units(row, width) for row in rows}
    own = split[names.line]
    repeats = Counter(name_key(name) for name, _ in own)
    headings = []
    for n, (name, unit) in enumerate(own):
        parts = [line[n][0] for line in split.values() if line[n][0]]
        # Lines under the names are the likelier to hold units than those above.
        unit = unit or next((line[n][1] for line in reversed(split.values()) if line[n][1]), "")
        if not name or repeats[name_key(name)] > 1:
            # Without other lines, brackets are all that tells "Depth (m)" from "Depth (ft)".
            name = " ".join(parts) if parts != [name] else titles[n]
        stacks = [parts[start:stop] for stop in range(len(parts) + 1) for start in range(stop)]
        aliases = [" ".join(stack) for stack in sorted(stacks, key=len, reverse=True)]
        headings.append(Heading(name, unit, tuple(alias for alias in aliases if alias != name)))
    return headings


def _titles(row: Row, width: int) -> list[str]:
    return [" ".join(cell.split()) for cell in row.cells[:width]] + [""] * (width - len(row.cells))


def _names_and_units(row: Row, width: int) -> list[tuple[str, str]]:
    is_of_units = holds_units(row)

    def split(title: str) -> tuple[str, str]:
        match = _NAME_AND_UNIT.fullmatch(title) if len(title) < 200 else None
        if is_of_units and (match is None or is_unit(title)):
            return "", "" if is_null(title) or title == "1" else title.strip("()[] ")
        if match is None or match[2].isdigit():  # GR[3] is an element of an array.
            return title, ""
        return match[1], "" if is_null(match[2].strip()) else match[2].strip()

    return list(map(split, _titles(row, width)))
