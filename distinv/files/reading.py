"""Choosing the reader that a file's content calls for."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

from distinv.common.errors import InputError, warn_of_input
from distinv.files import formats
from distinv.files.readers.builder import ReadingRules
from distinv.files.readers.cells import ends_inside_a_number
from distinv.files.readers.delimited import read_delimited
from distinv.files.readers.dlis import read_dlis, read_lis
from distinv.files.readers.excel import read_excel
from distinv.files.readers.json_log import read_json_log
from distinv.files.readers.las import looks_like_las, read_las
from distinv.files.readers.witsml import read_witsml
from distinv.files.table import NoDataYet, Table
from distinv.files.text import TextBlock, read_chunks, require_text, text_blocks


def read_table(path: Path, null: float | None = None) -> Table:
    """The only table in a file, with a warning of any line that was skipped."""
    first, *others = tables = read_tables(path, null)
    if others:
        names = ", ".join(table.name for table in tables)
        raise InputError(f"{path} holds {len(tables)} tables ({names}). Save the one you mean.")
    for remark in first.remarks:
        warn_of_input(f"{path}: {remark}")
    return first


def read_tables(
    path: Path, null: float | None = None, growing: bool = False, has_stopped: bool = False
) -> list[Table]:
    """A file's one or more sheets, frames or sections, whatever its extension.

    `null` is a number that marks missing values, besides the usual ones and the file's own.
    A file that is `growing` is read up to its last finished row, and raises `NoDataYet` until then.
    Its damaged lines are skipped. Once it `has_stopped`, a last line needs no newline.
    """
    return tables_in(path, ReadingRules(() if null is None else (null,), growing), has_stopped)


def tables_in(path: Path, rules: ReadingRules, has_stopped: bool = False) -> list[Table]:
    with closing(read_chunks(path)) as chunks:
        start = next(chunks, b"")
        content = chain([start], chunks)
        if binary := formats.binary_format(path, start):
            return _read_whole(path, binary, content, rules)
        blocks = text_blocks(path, content, is_whole=not rules.growing)
    if markup := formats.text_format(blocks[0].text):
        return _read_whole(path, markup, (block.text.encode() for block in blocks), rules)
    read = read_las if looks_like_las(blocks[0].text) else read_delimited
    if not rules.growing:
        require_text(path, blocks)
        return read(path, blocks, rules)
    line, text = blocks.pop()
    is_finished = has_stopped and not ends_inside_a_number(text)
    finished = f"{text}\n" if is_finished else text[: text.rfind("\n") + 1]
    tables = read(path, [*blocks, TextBlock(line, finished)], rules)
    if rest := text[len(finished) :].strip():
        last = line + finished.count("\n")
        told = (f"Skipped line {last}: {rest!r:.60} is cut off.",) * has_stopped
        return [replace(t, is_unfinished=True, broken=t.broken + told) for t in tables]
    return tables


def _read_whole(
    path: Path, kind: str, content: Iterable[bytes], rules: ReadingRules
) -> list[Table]:
    """Read the formats that cannot be parsed until their last byte is written."""
    by_name = {formats.DLIS: read_dlis, formats.LIS: read_lis}  # dlisio opens the file itself
    by_content = {formats.ZIP: read_excel, formats.XML: read_witsml, formats.JSON: read_json_log}
    try:
        if kind in by_name:
            return by_name[kind](path, rules)
        if kind in by_content:
            return by_content[kind](path, b"".join(content), rules)
    except formats.DamagedFile as error:
        raise (NoDataYet(str(error)) if rules.growing else error) from None
    raise formats.refusal(path, kind)
