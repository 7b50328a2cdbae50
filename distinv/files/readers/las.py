"""Reading LAS 1.2, 2.0 and 3.0 well logs.

lasio parses the header. The data go through the same checks as a CSV file's, because lasio
shifts the values after a short row into other curves and cannot name a faulty line.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from distinv.common.errors import InputError, warn_of_input
from distinv.files.readers.aligned import WORD
from distinv.files.readers.builder import ReadingRules, TableBuilder
from distinv.files.readers.bulk import WHITESPACE, most_rows, with_short_ends
from distinv.files.readers.cells import (
    Row,
    ends_inside_a_number,
    is_number,
    is_word,
    with_phrases_joined,
)
from distinv.files.readers.las_header import LasHeader, LasSection, parse_header, sections_of
from distinv.files.table import NoDataYet, Table
from distinv.files.text import TextBlock
from distinv.files.units import metres_per

_SECTION_TITLE = re.compile(r"^[ \t]*~[VWCA]", re.IGNORECASE | re.MULTILINE)
_NOT_LOGS = ("CORE", "TOPS", "TEST", "PERFORATION")
# Fixed-width writers leave no space before a value that fills its field: 12.5-999.25.
_RUN_ON = re.compile(r"(\.[0-9]+)(?=-[0-9]+\.)")


def looks_like_las(text: str) -> bool:
    return _SECTION_TITLE.search(text, 0, 100_000) is not None


def read_las(path: Path, blocks: list[TextBlock], rules: ReadingRules) -> list[Table]:
    """The curves in each data section. There may be several, such as a log and its survey."""
    sections = sections_of(blocks)
    pairs = [(curves, data) for curves, data in _data_sections(sections) if any(data.lines())]
    if rules.growing and not pairs:
        raise NoDataYet(f"{path} has no data yet.")
    if not pairs:
        raise InputError(f"{path} has no data (~A). It may be cut off: copy or export it again.")
    tables: list[Table] = []
    for curves, data in pairs:
        header = parse_header(path, sections, curves, data)
        table = _table(path, header, data, rules).labelled({"Well": header.well})
        if any(other.name == table.name for other in tables):
            table = replace(table, name=f"{table.name}_{len(tables) + 1}")
        if data is sections[-1] and ends_inside_a_number(blocks[-1].text):
            line, text = max(LasSection("", "", blocks[-1:]).lines())
            raise InputError(
                f"{path}, line {line}: the file seems cut off inside its last value, "
                f"'{text.split()[-1][-20:]}'. Copy it again or, if that is right, end the line."
            )
        if len(pairs) == 1 or table.name in ("Log", "Log_Data"):
            _check_depths(table, header, rules.growing)
        tables.append(table)
    return tables


def _data_sections(sections: Sequence[LasSection]) -> Iterator[tuple[LasSection, LasSection]]:
    """Each section of data, after the one that defines its curves."""
    is_version_3 = any(
        re.match(r"(?i)VERS\s*\.\s*3", line)
        for section in sections
        if section.name.startswith("V")
        for _, line in section.lines()
    )
    definitions = [
        section
        for section in sections
        if "DEFINITION" in section.name or section.name.startswith("CURVE" if is_version_3 else "C")
    ]
    for section in sections:
        name = section.name
        if section in definitions or (is_version_3 and name.startswith(_NOT_LOGS)):
            continue
        is_associated = bool(section.definition) and "PARAMETER" not in name
        is_ascii = name.startswith("A") and not (is_version_3 and "_" in name)
        if is_ascii or (is_version_3 and ("_DATA" in name or is_associated)):
            # The definition that the title names, or else the usual one for that title.
            titles = ("CURVE", "LOG_DEF") if is_ascii else (name.replace("_DATA", "_DEFINITION"),)
            suitable = (
                [other for other in definitions if other.name == section.definition]
                or [other for other in definitions if other.name.startswith(titles)]
                or definitions
            )
            above = [other for other in suitable if other.line < section.line]
            yield (above[-1:] or suitable or [LasSection("", "", [])])[0], section


def _table(path: Path, header: LasHeader, data: LasSection, rules: ReadingRules) -> Table:
    width, is_wrapped = len(header.curves), header.text("WRAP").startswith("Y")
    delimiter = _delimiter(header, next(data.lines())[1])
    capacity = most_rows(data.blocks, width)
    builder = TableBuilder(path, header.curves, capacity, rules.with_nulls(header.numbers("NULL")))
    blocks = with_short_ends(data.blocks)
    record = Row(0, [])
    for block in blocks if is_wrapped else builder.unclean(blocks, delimiter):
        rows = []
        for number, line in LasSection("", "", [block]).lines():
            cells = _cells(line, delimiter, width)
            if not record.cells and _is_note(cells):
                continue  # the curves' names again, or a note
            record = Row(record.line or number, record.cells + cells)
            if len(record.cells) == width:
                rows.append(record)
                record = Row(0, [])
            elif len(record.cells) > width or not is_wrapped:
                _reject(builder, record, width)
                record = Row(0, [])
        builder.add_rows(rows)
    if record.cells and not rules.growing:
        _reject(builder, record, width)
    return builder.table(
        format=f"LAS {header.text('VERS')}".strip(),
        name=data.name.title() if "_" in data.name or data.name[0] != "A" else "Log",
        index=header.curves[0].name or None,
        notes=header.notes,
    )


def _delimiter(header: LasHeader, first_line: str) -> str:
    """The declared one or, since writers forget to declare it, the one that the data show."""
    if header.text("DLM") == "COMMA" and "," in first_line:
        return ","
    if header.text("DLM") == "TAB" and first_line.count("\t") == len(header.curves) - 1:
        return "\t"
    for delimiter in ",;":
        cells = first_line.split(delimiter)
        if len(cells) == len(header.curves) > 1 and all(len(c.split()) < 2 for c in cells):
            return delimiter
    return WHITESPACE


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != WHITESPACE:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        return [cell.strip() for cell in cells]
    cells = WORD.findall(line) if '"' in line else line.split()
    if len(cells) > width:
        return WORD.findall(with_phrases_joined(line))
    return cells if len(cells) == width else WORD.findall(_RUN_ON.sub(r"\1 ", line))


def _is_note(cells: Sequence[str]) -> bool:
    return cells[0][:1].isalpha() and sum(map(is_word, cells)) > 2 * sum(map(is_number, cells))


def _reject(builder: TableBuilder, record: Row, width: int) -> None:
    builder.reject(
        record,
        f"has {len(record.cells)} values, but the file defines {width} curves",
        "It is cut off or damaged, or its WRAP setting is wrong. Correct it, or export it again.",
    )


def _check_depths(table: Table, header: LasHeader, growing: bool) -> None:
    """Warn where the header's first and last depth disagree with the index curve."""
    name, depth = next(iter(table.columns.items()))
    depth = depth[np.isfinite(depth)]
    if not len(depth):
        return

    def size(unit: str) -> float:
        return metres_per(unit or table.units[name]) or 1.0

    own = size("")
    if any(
        abs(size(header.unit("STRT")) / own - 1) > 0.01 and np.isclose(start, depth[0], rtol=0.01)
        for start in header.numbers("STRT")
    ):
        problem = (
            f"gives STRT in {header.unit('STRT')}, but the same depth of {name} in "
            f"{table.units[name]}. The curve's unit is used: if that is wrong, set "
            "observations.depth_unit."
        )
    else:
        stops = [stop for stop in header.numbers("STOP") if stop not in header.numbers("NULL")]
        if growing or not stops:
            return
        stop = stops[0] * size(header.unit("STOP")) / own
        # Headers round STOP, so less than a step's shortfall is no sign of a lost row.
        step = float(np.median(np.diff(depth)) if len(depth) > 1 else stop - depth[0])
        end = float(depth.max() if step > 0 else depth.min())
        if not step or (stop - end) / step <= 0.75:
            return
        problem = (
            f"may be cut off: its data end at {end:.10g}, but its header has STOP "
            f"{header.text('STOP')}. The rows that it has are used."
        )
    warn_of_input(f"{table.path} {problem}")
