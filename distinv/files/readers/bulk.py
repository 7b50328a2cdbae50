"""The clean blocks of a large file, parsed by pandas."""

import io
import os
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats
from distinv.files.text import TextBlock

WHITESPACE = " "
_LARGE_CHARACTERS = 100_000  # a smaller file is not worth importing pandas
_END_CHARACTERS = 10_000
_MOST_THREADS = 4  # each holds several times its block
_COMMENT = re.compile(r'\n[ \t"]*[#/%!]')
_QUOTED = re.compile(rb'"[^"]*"')


class Dialect(NamedTuple):
    delimiter: str
    decimal_mark: str
    null_words: Collection[str]
    width: int
    numeric: Sequence[int]  # the columns to convert
    labels: Sequence[int]  # those to keep as text


def parsed_ahead(
    blocks: Sequence[TextBlock], dialect: Callable[[], Dialect | None]
) -> Iterator[tuple[TextBlock, dict[int, Floats] | None]]:
    """Each block with its columns if it is clean. The others may teach `dialect` something new."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        started = ((used := dialect(), pool.submit(_parse_if_clean, b.text, used)) for b in blocks)
        pending = deque(islice(started, threads))
        for block in blocks:
            pending.extend(islice(started, 1))
            assumed, future = pending.popleft()
            is_current = assumed == dialect()
            yield block, future.result() if is_current else _parse_if_clean(block.text, dialect())


def _parse_if_clean(text: str, dialect: Dialect | None) -> dict[int, Floats] | None:
    """The columns, or None if any line is not plainly a full row."""
    import pandas

    if dialect is None or len(dialect.delimiter.encode()) != 1:
        return None
    delimiter, decimal_mark, null_words, width, numeric, labels = dialect
    is_aligned = delimiter == WHITESPACE
    if 0 not in numeric and _COMMENT.search(f"\n{text}"):
        return None  # it would pass for a cell of text
    if decimal_mark == "," and "." in (text := text.replace("-999.25", "-999,25")):
        return None
    content = text.encode()
    try:
        frame = pandas.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if is_aligned else delimiter,
            decimal=decimal_mark,
            header=None,
            dtype=dict.fromkeys(range(width), object) | dict.fromkeys(numeric, float),
            # pandas pads a short row with empty cells, which aligned text cannot otherwise have.
            na_values=[word for word in null_words if word or not is_aligned],
            keep_default_na=False,
            skipinitialspace=" " in text,  # it is slower
            low_memory=False,
        )
    except ValueError:
        return None
    rows, found = frame.shape
    if found < width or (found > width and frame.iloc[:, width:].notna().any(axis=None)):
        return None
    last = frame[found - 1]
    if is_aligned:
        is_padded = (last == "").any()
    else:
        is_padded = last.hasnans and _delimiters(content, delimiter) != rows * (found - 1)
    columns = {n: frame[n].to_numpy() for n in numeric}
    is_empty = np.logical_and.reduce([np.isnan(values) for values in columns.values()])
    if is_padded or is_empty.any() or any(np.isinf(values).any() for values in columns.values()):
        return None
    return columns | {n: frame[n].fillna("").to_numpy() for n in labels}


def _delimiters(content: bytes, delimiter: str) -> int:
    unquoted = _QUOTED.sub(b"", content) if b'"' in content else content
    return int(np.count_nonzero(np.frombuffer(unquoted, np.uint8) == ord(delimiter)))


def is_large(blocks: Sequence[TextBlock]) -> bool:
    return sum(len(block.text) for block in blocks) > _LARGE_CHARACTERS


def with_short_ends(blocks: Sequence[TextBlock]) -> list[TextBlock]:
    """A large file's first and last lines set apart, because they take the slow parser."""
    if not is_large(blocks):
        return list(blocks)
    *others, last = [*_cut(blocks[0], blocks[0].text.find("\n", _END_CHARACTERS)), *blocks[1:]]
    near_end = last.text.rfind("\n", 0, max(len(last.text) - _END_CHARACTERS, 0))
    return [*others, *_cut(last, near_end)]


def _cut(block: TextBlock, newline: int) -> list[TextBlock]:
    before, after = block.text[: newline + 1], block.text[newline + 1 :]
    if not before or not after or before.count('"') % 2:
        return [block]
    return [TextBlock(block.line, before), TextBlock(block.line + before.count("\n"), after)]


def most_rows(blocks: Sequence[TextBlock], width: int) -> int:
    """The most rows that some consecutive blocks can hold."""
    lines = blocks[-1].line - blocks[0].line + blocks[-1].text.count("\n") + 1
    return min(lines, sum(len(block.text) for block in blocks) // width + 1)
