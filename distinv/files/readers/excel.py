"""Reading Excel workbooks with openpyxl: a table from each sheet, found as in a CSV file."""

import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from distinv.common.errors import DistinvError, InputError
from distinv.files import formats
from distinv.files.readers.body import Body
from distinv.files.readers.builder import ReadingRules
from distinv.files.readers.cells import Row
from distinv.files.readers.header import SAMPLE_ROWS, array_header, find_header, holds_units
from distinv.files.table import APPEARANCE, Table
from distinv.files.text import require_within_limit

_OTHER_ZIPS = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages file",
}
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class _Sheet:
    name: str
    is_hidden: bool
    rows: list[Row]  # of one width, without the empty rows and columns
    appearance: dict[int, str]  # of the lines that are hidden or struck out


def read_excel(path: Path, content: bytes, rules: ReadingRules) -> list[Table]:
    try:
        _require_workbook(path, zipfile.ZipFile(io.BytesIO(content)))
        sheets = _sheets(path, content)
    except (DistinvError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parts raise
        raise formats.damaged(path, formats.ZIP, error) from None
    tables = [table for sheet in sheets for table in _tables(path, sheet, rules)]
    if not tables:
        names = ", ".join(sheet.name for sheet in sheets)
        raise InputError(
            f"No sheet of {path} ({names}) has column names above rows of numbers. "
            "If its values are formulas, open it in Excel and save it again."
        )
    return tables


def _require_workbook(path: Path, archive: zipfile.ZipFile) -> None:
    members = archive.namelist()
    if "xl/workbook.xml" not in members:
        kind = next((kind for member, kind in _OTHER_ZIPS.items() if member in members), None)
        if members and all(member.endswith(".npy") for member in members):
            kind = "a NumPy file (.npz)"
        raise formats.refusal(path, kind or "a zip archive")
    require_within_limit(path, sum(member.file_size for member in archive.infolist()))


def _sheets(path: Path, content: bytes) -> list[_Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return [_sheet(path, book, sheet) for sheet in book.worksheets]


def _sheet(path: Path, book: Any, sheet: Any) -> _Sheet:
    # openpyxl's own rows are padded to the last cell, and its quick mode hides what is merged.
    from openpyxl.worksheet._reader import WorkSheetParser

    struck = {n for n, style in enumerate(book._cell_styles) if book._fonts[style.fontId].strike}
    cells: dict[int, dict[int, str]] = {}
    appearance = {}
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats
        )
        for line, found in parser.parse():
            filled = [c for c in found if c["value"] is not None and str(c["value"]).strip()]
            if filled:
                cells[line] = {cell["column"]: str(cell["value"]).strip() for cell in filled}
            if parser.row_dimensions.pop(str(line), {}).get("hidden") in ("1", "true"):
                appearance[line] = "hidden"
            elif 2 * sum(cell["style_id"] in struck for cell in filled) > len(filled):
                appearance[line] = "struck out"
    columns = sorted(set[int]().union(*cells.values()))
    if len(cells) * len(columns) > _MOST_CELLS:
        raise InputError(
            f"{path}, sheet '{sheet.title}': {len(cells):,} rows of {len(columns):,} columns are "
            "too many. Export only the depths and curves that you need."
        )
    rows = [
        Row(line, [cells[line].get(column, "") for column in columns]) for line in sorted(cells)
    ]
    _spread(rows, columns, parser.merged_cells.mergeCell if parser.merged_cells else [])
    return _Sheet(sheet.title, sheet.sheet_state != "visible", rows, appearance)


def _spread(rows: Sequence[Row], columns: Sequence[int], merged: Sequence[Any]) -> None:
    """A merged cell belongs to all that it spans, unless it is a title or a note of its own."""
    lines = [row.line for row in rows]
    for area in merged:
        left, right = bisect_left(columns, area.min_col), bisect_right(columns, area.max_col)
        spanned = rows[bisect_left(lines, area.min_row) : bisect_right(lines, area.max_row)]
        if left == right or not spanned or not (text := spanned[0].cells[left]):
            continue
        if left == 0 and right > 1 and not any(spanned[0].cells[right:]):
            continue
        for row in spanned:
            if row is spanned[0] or not holds_units(row):
                row.cells[left:right] = [text] * (right - left)


def _tables(path: Path, sheet: _Sheet, rules: ReadingRules) -> Iterator[Table]:
    name, rows = sheet.name, sheet.rows
    while header := (array_header if rules.is_array else find_header)(rows[:SAMPLE_ROWS]):
        above = [row for row in rows[:SAMPLE_ROWS] if row.line < header.data[0].line]
        titles = [dict.fromkeys(row.cells) for row in above if row != header.names]
        body = Body(path, header, [" ".join(filter(None, t)) for t in titles], len(rows), rules)
        body.add(rows[len(above) :])
        table = body.table(format="Excel", name=name)
        if sheet.appearance and not sheet.is_hidden:
            looks = [sheet.appearance.get(line, "") for line in body.lines]
            table.labels[APPEARANCE] = np.array(looks, object)
        yield table.labelled({APPEARANCE: "hidden" * sheet.is_hidden})
        if (start := body.next_table) is None:
            return
        name, rows = f"{sheet.name}_{start}", [row for row in rows if row.line >= start]
