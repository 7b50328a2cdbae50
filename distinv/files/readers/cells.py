"""Turning cells of text into numbers, however they are spelled."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats

_NULL_WORDS = {
    *("", "nan", "-nan", "nan(ind)", "-nan(ind)", "na", "n/a", "n.a.", "<na>", "nd", "n.d.", "n/d"),
    *("null", "(null)", "<null>", "\\n", "none", "nil", "void", "missing", "absent", "undefined"),
    *("nodata", "no data", "no_data", "no value", "inf", "+inf", "-inf", "infinity", "-infinity"),
    # What spreadsheets and C libraries write for a value that they could not compute.
    *("#n/a", "#nv", "#null!", "#num!", "#value!", "#div/0!", "#ref!"),
    *("1.#qnan", "-1.#qnan", "-1.#ind", "1.#inf", "-1.#inf"),
}
_NULL_MARKS = "-\u2013\u2014\u2212*?.#_"  # alone or repeated, as where a value overflows its field
_NULL_NUMBER = re.compile(r"-9{3,}[.,](25|99)0*")

_UNIFORM_SPELLING = str.maketrans(
    {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789+-."}  # full-width forms
    | {"\u00b0": ""}
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f'\u2019", " ")
)
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_GROUPED_NUMBER = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<separator>[ .,])[0-9]{3}((?P=separator)[0-9]{3})*"
    r"((?!(?P=separator))(?P<mark>[.,])[0-9]*)?"
)
_EITHER_READING = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNUSUAL_CHARACTER = re.compile(r"[^0-9eE.+-]")
_LIMIT_SIGNS = {">": ">", "\u2265": ">", "<": "<", "\u2264": "<"}
_LAST_NUMBER = re.compile(r"[0-9](?:\.([0-9]*))?\Z")
_PART = r"([0-9]{1,3}(?:[.,][0-9]*)?)"
_ANGLE = re.compile(
    rf"{_PART}\u00b0?(?:(?<=\u00b0)[ _]?{_PART}['\u2032](?:[ _]?{_PART}[\"\u2033]?)?)?"
)
_BEARING = re.compile(r"(?i)([NS])[ _]{0,3}([0-9].{0,20}?)[ _]{0,3}([EW])")
_PHRASE = re.compile(
    r"(?<!\S)(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} {1,2})?\d\d?:\d\d\S*"
    r"(?: (?:[AP]M|UTC|[-+]\d\d:\d\d)\b)?"
    r"|\b[NS] {1,3}[0-9.,]+\u00b0? {1,3}[EW]\b"
)
_OTHER_MARK = {".": ",", ",": "."}


class Row(NamedTuple):
    """The trimmed cells of one record, and the line of the file on which it starts."""

    line: int
    cells: list[str]


def is_null(cell: str) -> bool:
    return cell.lower() in _NULL_WORDS or not cell.strip(_NULL_MARKS)


def is_number(cell: str) -> bool:
    cell = _respelled(cell)
    return bool(_NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell))


def limit_in(cell: str) -> tuple[str, str] | None:
    """The sign and the number of a value that is off scale, such as `>2000`."""
    sign, number = _LIMIT_SIGNS.get(cell[:1]), cell[1:].lstrip("= ")
    return (sign, number) if sign and is_number(number) else None


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_null(cell) and not limit_in(cell)


def ends_inside_a_number(text: str) -> bool:
    """Whether a last line is cut off, which shows where the lines before have fixed decimals."""
    lines = text[-20_000:].split("\n")[-20:]
    ends = [found for line in lines if (found := _LAST_NUMBER.search(line[-50:]))]
    *earlier, last = [len(end[1] or "") for end in ends] or [0]
    is_fixed = len(earlier) >= 2 and len(set(earlier)) == 1
    return is_fixed and last < earlier[0] and bool(re.search(r"[0-9.]\Z", text[-1:]))


class CellError(Exception):
    """The index of a row, and what is wrong with its cell."""


def _respelled(cell: str) -> str:
    return _in_decimal_degrees(cell) or cell.translate(_UNIFORM_SPELLING)


def _in_decimal_degrees(cell: str) -> str | None:
    """A bearing such as S60E, or an angle with minutes, as a number with the same decimal mark."""
    bearing = _BEARING.fullmatch(cell)
    found = (
        _ANGLE.fullmatch(bearing[2] if bearing else cell) if bearing or "\u00b0" in cell else None
    )
    if not found or not (bearing or found[2]):
        return None
    parts = enumerate(found.groups("0"))
    angle = sum(float(part.replace(",", ".")) / 60**n for n, part in parts)
    if bearing:
        if angle > 90:
            return None
        angle = 180 - angle if bearing[1] in "Ss" else angle
        angle = 360 - angle if bearing[3] in "Ww" else angle
    # Without a mark of its own, the cell must not vote for one.
    mark = next((mark for mark in ".," if mark in cell), None)
    return f"{angle:.8f}".replace(".", mark) if mark else f"{angle * 1e8:.0f}e-8"


def with_phrases_joined(text: str) -> str:
    """Rejoin a date and its time, or the parts of a bearing, where spaces have split them."""
    return _PHRASE.sub(lambda found: found[0].replace(" ", "_"), text)


def proven_decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell uses in a place where they cannot mark thousands."""
    joined = "".join(cells)
    return {
        mark
        for mark in ".,"
        if mark in joined and any(_decimal_mark(cell) == mark for cell in cells if mark in cell)
    }


def _decimal_mark(cell: str) -> str | None:
    cell = _respelled(cell)
    # Software writes -999.25 with a point in any locale, so it proves nothing.
    if _EITHER_READING.fullmatch(cell) or _NULL_NUMBER.fullmatch(cell):
        return None
    if grouped := _GROUPED_NUMBER.fullmatch(cell):
        return grouped["mark"]
    if _NUMBER.fullmatch(cell):
        return next((mark for mark in ".," if mark in cell), None)
    return None


def parse_column(cells: Sequence[str], file_marks: set[str]) -> Floats:
    """`file_marks` are the decimal marks that the file is known to use."""
    if file_marks == {"."} and not _UNUSUAL_CHARACTER.search("".join(cells)):
        # Nearly every column takes this fast path; the slow one explains its failures.
        with suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
            if not np.isinf(values).any():
                return values
    return _parse_cell_by_cell([_respelled(cell) for cell in cells], file_marks)


def _parse_cell_by_cell(cells: Sequence[str], file_marks: set[str]) -> Floats:
    # The column's majority decides, so that an error points at the odd cell out.
    votes = Counter(filter(None, map(_decimal_mark, cells)))
    file_mark = next(iter(file_marks)) if len(file_marks) == 1 else None
    mark = votes.most_common(1)[0][0] if votes else file_mark
    # Only a value such as 1,234.5 proves that this column's 1,234 is above a thousand.
    groups_thousands = any("." in cell and "," in cell for cell in cells)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if is_null(cell) or _NULL_NUMBER.fullmatch(cell) or limit_in(cell):
            continue
        if not is_number(cell):
            raise CellError(row, "is not a number. Correct it, or mark it as missing with NaN")
        grouped = _GROUPED_NUMBER.fullmatch(cell)
        if mark and groups_thousands and grouped and grouped["mark"] in (mark, None):
            cell = cell.replace(_OTHER_MARK[mark], "")
        if any(cell.count(suspect) > (suspect == mark) for suspect in ".,"):
            raise CellError(
                row,
                "is ambiguous: the file does not show consistently whether '.' and ',' mark "
                "decimals or thousands. Save it with commas between the columns, decimal points "
                "and no thousands separators",
            )
        values[row] = float(cell.replace(" ", "").replace(",", ".").lower().replace("d", "e"))
        if np.isinf(values[row]):
            raise CellError(row, "is too large. Correct it, or mark it as missing with NaN")
    return values
