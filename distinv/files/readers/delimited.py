"""Reading CSV files and their relatives: finding the delimiter, and cutting lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from distinv.common.errors import InputError
from distinv.files.readers.aligned import PHRASE, WORD, Alignment
from distinv.files.readers.body import Body
from distinv.files.readers.builder import ReadingRules
from distinv.files.readers.bulk import WHITESPACE, most_rows, with_short_ends
from distinv.files.readers.cells import Row, is_number, with_phrases_joined
from distinv.files.readers.header import SAMPLE_ROWS, Header, array_header, find_header, is_remark
from distinv.files.table import NoDataYet, Table
from distinv.files.text import TextBlock

# Wide gaps allow cells such as "Tie in". A mixture is for a header separated unlike its rows.
_WIDE_GAPS, _MIXTURE = "  ", "any"
_CELL = {WHITESPACE: WORD, _WIDE_GAPS: PHRASE, _MIXTURE: re.compile(r"[^\s,;|]+")}
_DELIMITERS = (("\t", ";", "|", ","), (WHITESPACE, _WIDE_GAPS), (*":^~\uff0c\uff1b", _MIXTURE))
_END_OF_FILE = "\x1a"
_MOST_TABLES = 20
_SAMPLE_CHARACTERS, _LEAST_SAMPLE_LINES = 300_000, 10  # for rows of thousands of cells

_DECLARED_DELIMITER = re.compile(r'\s*"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
# Spreadsheet errors such as #N/A and #DIV/0! are values, although they start like comments.
_COMMENT = re.compile(r'\s*"?(#(?!N/A|NV\b|[A-Z/0]+[!?]|#{2,}[,;\t])|//|[%!] )')
_COMMENT_MARKS = "#/%! "
_RULE = re.compile(r"[\s|,;:+]*+[-=_]{3}[-=_\s|,;:+]*|\s*(```\w*|[*~. ]{3,})[,;\t]*")
_STARTS_WITH_NUMBERS = re.compile(r"\s*[-+]?[0-9.]+[\s,;|]+[-+.0-9]")


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: Header
    alignment: Alignment | None

    @property
    def score(self) -> tuple[int, int]:
        """How many numbers lie in rows that fit the header, and how many there are."""
        counts = [(sum(map(is_number, r.cells)), self.header.fits(r)) for r in self.header.data]
        return sum(count for count, fits in counts if fits), sum(count for count, _ in counts)


def read_delimited(path: Path, blocks: list[TextBlock], rules: ReadingRules) -> list[Table]:
    """The tables in delimited or aligned text."""
    delimiters: Sequence[Sequence[str]] = _DELIMITERS
    if declared := _DECLARED_DELIMITER.match(text := blocks[0].text):
        delimiters = [declared.group(1)]
        blocks = _from_line(blocks, 1 + text.count("\n", 0, declared.end()))
    blocks = list(
        map(_without_open_quotes, blocks) if rules.growing else _with_quotes_closed(blocks)
    )
    tables: list[Table] = []
    while True:
        lines = _first_lines(blocks[0])
        layout = _best_layout(path, lines, delimiters, rules)
        if layout is None or layout.delimiter in _CELL:
            joined = {n: with_phrases_joined(line) for n, line in lines.items()}
            other = _best_layout(path, joined, delimiters, rules) if joined != lines else None
            if other and (layout is None or other.score > layout.score):
                blocks = [TextBlock(line, with_phrases_joined(text)) for line, text in blocks]
                lines, layout = joined, other
        if layout is None:
            if tables:
                return tables
            raise _no_table(path, lines.values(), rules.growing)
        body = _read_body(path, blocks, lines, layout, rules)
        tables.append(body.table(format="Text", name=f"table_{len(tables) + 1}"))
        if body.next_table is None:
            return tables
        if len(tables) == _MOST_TABLES:
            raise InputError(f"{path} holds over {_MOST_TABLES} tables. Save the one you mean.")
        blocks = _from_line(blocks, body.next_table)


def _first_lines(block: TextBlock) -> dict[int, str]:
    count = max(block.text.count("\n", 0, _SAMPLE_CHARACTERS) + 1, _LEAST_SAMPLE_LINES)
    return dict(islice(_numbered(block), min(count, 10 * SAMPLE_ROWS)))


def _no_table(path: Path, lines: Iterable[str], growing: bool) -> InputError:
    filled = [line.strip() for line in lines if line.strip()]
    if growing and not any(map(_STARTS_WITH_NUMBERS.match, filled)):
        return NoDataYet(f"{path} has no data yet.")
    return InputError(
        f"{path} holds no rows of numbers under a header: it begins {''.join(filled[:1])!r:.60}. "
        "Expected a LAS file, or a line of column names above rows of numbers, all separated by "
        "the same one of commas, semicolons, tabs or spaces."
    )


def _read_body(
    path: Path,
    blocks: list[TextBlock],
    lines: dict[int, str],
    layout: _Layout,
    rules: ReadingRules,
) -> Body:
    header, delimiter = layout.header, layout.delimiter
    first = header.data[0].line
    notes = [
        line
        for n, line in lines.items()
        if n != header.names.line and (n < first or _COMMENT.match(line))
    ]
    blocks = with_short_ends(_from_line(blocks, first))
    # Semicolons are the sign of a locale in which 1.234 may be above a thousand.
    capacity = most_rows(blocks, header.least_cells)
    body = Body(path, header, notes, capacity, rules, delimiter != ";" or rules.is_array)
    for block in body.builder.unclean(blocks, delimiter):
        numbered = dict(_numbered(block))
        rows = list(_rows(path, numbered, delimiter))
        if alignment := layout.alignment:
            rows = [
                alignment.with_blanks(row, numbered[row.line])
                if len(row.cells) < header.least_cells and not is_remark(row.cells)
                else row
                for row in rows
            ]
        body.add(rows, is_last=block is blocks[-1])
        if body.next_table:
            break
    return body


def _numbered(block: TextBlock) -> Iterator[tuple[int, str]]:
    return enumerate(block.text.split("\n"), block.line)


def _from_line(blocks: list[TextBlock], line: int) -> list[TextBlock]:
    holder = max(n for n, block in enumerate(blocks) if block.line <= line)
    rest = blocks[holder].text.split("\n", line - blocks[holder].line)[-1]
    return [TextBlock(line, rest), *blocks[holder + 1 :]]


def _with_quotes_closed(blocks: Sequence[TextBlock]) -> Iterator[TextBlock]:
    """A block that may end inside a quoted cell is joined to the next."""
    remaining = iter(blocks)
    for line, text in remaining:
        is_open = '"' in text and text.count('"') % 2
        yield TextBlock(line, text + next(remaining, TextBlock(0, "")).text if is_open else text)


def _without_open_quotes(block: TextBlock) -> TextBlock:
    """A line that a rig broke off inside a quoted cell must not swallow the next."""
    if '"' not in block.text:
        return block
    lines = (text.replace('"', "") if text.count('"') % 2 else text for _, text in _numbered(block))
    return TextBlock(block.line, "\n".join(lines))


def _best_layout(
    path: Path, lines: dict[int, str], groups: Sequence[Sequence[str]], rules: ReadingRules
) -> _Layout | None:
    scored: list[tuple[tuple[int, int], _Layout]] = []
    quoting_errors: list[InputError] = []
    unfit = (",", _MIXTURE) if rules.is_array and _has_decimal_commas(list(lines.values())) else ()
    for delimiters in groups:
        for delimiter in (each for each in delimiters if each not in unfit):
            try:
                if layout := _layout(path, lines, delimiter, rules):
                    scored.append((layout.score, layout))
            except InputError as error:
                quoting_errors.append(error)
        if any(score[0] and len(layout.header.numeric) > 1 for score, layout in scored):
            break
        if quoting_errors and delimiters is _DELIMITERS[1] and not scored:
            break
    if not scored and quoting_errors:
        raise quoting_errors[0]
    return max(scored, key=lambda pair: pair[0])[1] if scored else None


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether commas are decimal marks. With no header, 0,25 could also be two columns."""
    rows = [line.strip() for line in lines if line.strip() and not _COMMENT.match(line)]
    if not rows or re.search(r"[^,\s][;\t]", rows[-1]):
        return True
    is_column = all(re.fullmatch(r"-?\d+(,\d+)?([eE][-+]?\d+)?", row) for row in rows[1:])
    return is_column and any(re.search(r"^[^,]*$|^-0,\d|\d,0\d", row) for row in rows)


def _layout(
    path: Path, lines: dict[int, str], delimiter: str, rules: ReadingRules
) -> _Layout | None:
    """How the file reads with this delimiter, or None if it shows no header above numbers."""
    sample = list(islice(_rows(path, lines, delimiter), SAMPLE_ROWS))
    # Blanking the marks keeps the words where they stood.
    uncommented = {
        n: line.lstrip(_COMMENT_MARKS).rjust(len(line))
        for n, line in lines.items()
        if _COMMENT.match(line) and line.count('"') % 2 == 0
    }
    comments = [row for n in uncommented for row in _rows(path, {n: uncommented[n]}, delimiter)]
    if delimiter != WHITESPACE or rules.is_array:
        header = (array_header if rules.is_array else find_header)(sample, comments)
        return _Layout(delimiter, header, None) if header else None
    lines = lines | uncommented

    def recut(above: Sequence[Row], data: Sequence[Row]) -> list[Row]:
        return list(map(Alignment(lines, data).recut, above))

    if (header := find_header(sample, comments, recut)) is None:
        return None
    full = [row for row in header.data if len(row.cells) == header.least_cells]
    return _Layout(delimiter, header, Alignment(lines, full) if full else None)


def _rows(path: Path, lines: dict[int, str], delimiter: str) -> Iterator[Row]:
    """The rows in consecutive lines, without comments, rules and empty rows."""
    kept = (
        "" if _COMMENT.match(text) or _RULE.fullmatch(text) else text for text in lines.values()
    )
    first_line = number = next(iter(lines))
    if delimiter in _CELL:
        for number, line in enumerate(kept, first_line):
            if cells := _CELL[delimiter].findall(line):
                yield Row(number, [cell.strip('"').strip() for cell in cells])
        return
    # An unclosed quote swallows the rest of the file, and with it this last line.
    reader = csv.reader(
        (f"{line}\n" for line in chain(kept, [_END_OF_FILE])),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        for cells in reader:
            if cells == [_END_OF_FILE]:
                return
            if cells and _END_OF_FILE in cells[-1]:
                break
            cells = [cell.strip().strip("\u200b") for cell in cells]
            if any(cells):
                yield Row(number, cells)
            number = first_line + reader.line_num
    except csv.Error:
        pass  # The cell outgrew the reader's limit before the file ended.
    raise InputError(f'{path}, line {number}: a quote (") is never closed. Close or remove it.')
