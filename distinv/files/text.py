"""Reading users' text files, however their editor or spreadsheet saved them."""

import codecs
import re
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from distinv.common.errors import InputError, suggestion, warn_of_input
from distinv.files.formats import binary_format

MAX_FILE_BYTES = 1_000_000_000
_CHUNK_BYTES = 2**22

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CHARACTERS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]


class TextBlock(NamedTuple):
    """Whole lines, and the number of the first. In blocks, a large file is never copied whole."""

    line: int
    text: str


def read_text(path: Path) -> str:
    """The decoded content of a text file, with `\\n` line ends and no byte-order mark."""
    chunks = list(read_chunks(path))
    if kind := binary_format(path, b"".join(chunks[:1])):
        raise InputError(f"{path} is {kind}, not plain text. Save it as text.")
    blocks = text_blocks(path, iter(chunks))
    require_text(path, blocks)
    return "".join(block.text for block in blocks)


def require_text(path: Path, blocks: Sequence[TextBlock]) -> None:
    if not any(block.text.strip() for block in blocks):
        raise InputError(f"{path} is empty. Check that it was saved or copied completely.")


def read_chunks(path: Path) -> Generator[bytes, None, None]:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file.")
        require_within_limit(path, path.stat().st_size)
        with path.open("rb") as file:
            size = 0
            while chunk := file.read(_CHUNK_BYTES):
                size += len(chunk)
                require_within_limit(path, size)  # pipes report no size beforehand
                yield chunk
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {_advice_for_missing(path)}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def require_within_limit(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} holds {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}. "
            "Export only the depths and curves that you need."
        )


def _advice_for_missing(path: Path) -> str:
    neighbours = [neighbour.name for neighbour in path.parent.glob("*")]
    advice = suggestion(path.name, neighbours)
    # A list of everything in the folder would bury the message.
    return advice if advice.endswith("?") else f"It was looked for in {path.absolute().parent}."


def text_blocks(path: Path, chunks: Iterator[bytes], is_whole: bool = True) -> list[TextBlock]:
    """One or more blocks of a file's text. Unless it `is_whole`, it may end inside a character."""
    blocks, line, has_warned = [], 1, False
    try:
        for text in _decoded(chunks, is_whole):
            text = _normalised(path, text, line, is_whole)
            if not text.isascii():
                has_warned = has_warned or _warns_of_other_script(path, text, line)
                text = _with_legacy_bytes_decoded(text)
            blocks.append(TextBlock(line, text))
            line += text.count("\n")
    except UnicodeError:
        raise InputError(f"{path} is binary or damaged. Save it again as UTF-8 text.") from None
    return blocks


def _decoded(chunks: Iterator[bytes], is_whole: bool) -> Iterator[str]:
    """The text, in pieces that end with a line."""
    start = next(chunks, b"")
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
    wide = next(marked, None) or _unmarked_wide_encoding(start[:4096].rstrip(b"\x00"))
    decoder = codecs.getincrementaldecoder(wide or "utf-8")("strict" if wide else "surrogateescape")
    pieces = [decoder.decode(start)]
    for chunk in chunks:
        last = pieces[-1]
        if end := last.rfind("\n") + 1:
            yield "".join([*pieces[:-1], last[:end]])
            pieces = [last[end:]]
        pieces.append(decoder.decode(chunk))
    text = "".join([*pieces, decoder.decode(b"", final=is_whole)])
    end = len(text.rstrip("\x00\x1a\r\n "))  # DOS tools pad the end
    yield text[:end] + text[end:].replace("\x00", "").replace("\x1a", "")


def _normalised(path: Path, text: str, first_line: int, is_whole: bool) -> str:
    text = text.replace("\ufeff", "")  # joined files carry byte-order marks in the middle
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # One search for each character is many times quicker than a regular expression.
    if controls := [at for at in map(text.find, _CONTROL_CHARACTERS) if at >= 0]:
        line = first_line + text.count("\n", 0, min(controls))
        if not is_whole and line > 1:  # noise on a rig's link spoils only its own line
            return text.translate(dict.fromkeys(map(ord, _CONTROL_CHARACTERS), "\ufffd"))
        raise InputError(
            f"{path} is binary or damaged: line {line} holds the control character "
            f"{text[min(controls)]!r}. Save it again as plain text."
        )
    return text


def _warns_of_other_script(path: Path, text: str, first_line: int) -> bool:
    # Western words have single accents; whole words of such bytes are another script.
    if other_script := re.search("[\udc80-\udcff]{4}", text):
        line = first_line + text.count("\n", 0, other_script.start())
        warn_of_input(
            f"{path}, line {line}: the text is not UTF-8, so its names may be garbled. "
            "Numbers are unaffected. Save the file as UTF-8."
        )
    return other_script is not None


def _with_legacy_bytes_decoded(text: str) -> str:
    """Read what is not UTF-8 as Windows-1252. Digits are the same in every code page."""
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run.group().encode("ascii", "surrogateescape").decode("cp1252", "replace"),
        text,
    )


def _unmarked_wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, recognised by where mostly-ASCII text has its zero bytes."""
    mostly_zero = tuple(2 * start[at::4].count(0) > len(start[at::4]) for at in range(4))
    encodings: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return encodings.get(mostly_zero)
