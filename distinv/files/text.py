"""Reading users' text files, however their editor or spreadsheet saved them."""

import codecs
import re
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import yaml

from distinv.common.errors import InputError, InputWarning, suggestion
from distinv.files.formats import binary_format

MAX_FILE_BYTES = 1_000_000_000
_CHUNK_BYTES = 2**22
_MAX_YAML_VALUES = 1_000_000
MAX_NESTING = 25  # of settings, which OmegaConf walks with a dozen calls for each level

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CHARACTERS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]


class Block(NamedTuple):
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


def require_text(path: Path, blocks: Sequence[Block]) -> None:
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


def text_blocks(path: Path, chunks: Iterator[bytes], is_whole: bool = True) -> list[Block]:
    """One or more blocks of a file's text. Unless it `is_whole`, it may end inside a character."""
    blocks, line, has_warned = [], 1, False
    try:
        for text in _decoded(chunks, is_whole):
            text = _normalised(path, text, line, is_whole)
            if not text.isascii():
                has_warned = has_warned or _warns_of_other_script(path, text, line)
                text = _with_legacy_bytes_decoded(text)
            blocks.append(Block(line, text))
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
        warnings.warn(
            f"{path}, line {line}: the text is not UTF-8, so its names may be garbled. "
            "Numbers are unaffected. Save the file as UTF-8.",
            InputWarning,
            stacklevel=3,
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


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. Keys are text; values follow YAML 1.2, so `NO` stays text."""
    text = read_text(path).translate(_TYPOGRAPHY)
    try:
        documents = [item for item in yaml.load_all(text, _Loader) if item is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain_yaml_error(path, text, error)) from None
    except RecursionError:
        raise InputError(
            f"{path} nests too deeply, or an alias refers to itself. Write the values out."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}.") from None
    if len(documents) > 1:
        raise InputError(f"{path} holds several YAML documents. Remove the '---' between them.")
    if not documents or not isinstance(documents[0], dict):
        found = f"{documents[0]!r:.60}" if documents else "no settings"
        raise InputError(
            f"{path} should hold 'name: value' lines, with a space after each colon, "
            f"but holds {found}."
        )
    return documents[0]


# What word processors and web pages put in place of spaces, minus signs and quotes.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2011\u2212", "-")
    | dict.fromkeys("\u200b\u2060", "")
)
_TYPOGRAPHIC_START = re.compile("[\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u2013\u2014]")
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """A safe loader with YAML 1.2's plain values, unique text keys and bounded aliases."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_document(self, node: yaml.Node) -> Any:
        # Checked before construction, because merge keys copy what their aliases point to.
        if _check_and_count(node, {}) > _MAX_YAML_VALUES:
            raise _fault(
                node, f"aliases expand to over {_MAX_YAML_VALUES:,} values; write the values out"
            )
        level = {node}
        for _ in range(MAX_NESTING + 1):
            level = {child for parent in level for child in _children(parent)}
        if level:
            raise _fault(level.pop(), f"this is nested over {MAX_NESTING} deep; flatten it")
        return super().construct_document(node)


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"(?i:true|false)",
    "int": r"[-+]?[0-9]+(_[0-9]{3})*",
    "float": r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(rf"(?:{_pattern})\Z"), None)
# PyYAML's own constructor reads 010 as eight.
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _check_and_count(node: yaml.Node, counted: dict[int, int]) -> int:
    """The number of values under a node once its aliases are expanded."""
    if id(node) not in counted:
        if isinstance(node, yaml.MappingNode):
            _make_keys_unique_text(node)
        elif isinstance(node, yaml.ScalarNode) and _starts_typographically(node):
            raise _fault(node, f'{node.value[0]} is a typographic mark; type a plain " or -')
        counted[id(node)] = 1 + sum(_check_and_count(child, counted) for child in _children(node))
    return counted[id(node)]


def _starts_typographically(node: yaml.ScalarNode) -> bool:
    return node.style is None and _TYPOGRAPHIC_START.match(node.value) is not None


def _make_keys_unique_text(mapping: yaml.MappingNode) -> None:
    first_lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _fault(key, "a key must be a plain name")
        if key.value in first_lines:
            raise _fault(
                key, f"'{key.value}' is already set on line {first_lines[key.value]}; keep one"
            )
        first_lines[key.value] = key.start_mark.line + 1
        if key.tag != _TAG + "merge":
            key.tag = _TAG + "str"


def _fault(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _explain_yaml_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    lines = text.rstrip("\n").split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    where = f"{path}, line {index + 1} ({lines[index].strip()!r:.80})"
    if type(error) is yaml.MarkedYAMLError:
        return f"{where}: {error.problem}."
    if "\t" in lines[index]:
        return f"{where}: YAML does not allow tabs here. Replace them with spaces."
    context = ""
    if error.context and error.context_mark:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    advice = "Check the indentation, brackets and quotes, and put a space after each colon."
    if "\\" in lines[index]:
        advice = "Put text with backslashes in single quotes."
    return f"{where}: {error.problem}{context}. {advice}"
