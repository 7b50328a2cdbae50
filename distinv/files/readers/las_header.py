"""The sections of a LAS file, and what its header says of the data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distinv.common.errors import InputError
from distinv.files.readers.builder import Heading
from distinv.files.text import TextBlock
from distinv.files.units import is_unit

_TITLE = re.compile(r"^[ \t]*~[ \t]*([\w\[\]]*)[^|\n]*(?:\|[ \t]*([\w\[\]]*))?.*", re.MULTILINE)
_NEEDED_ITEM = re.compile(r"\s*(VERS|WRAP|DLM|STRT|STOP|STEP|NULL)\s*\.", re.IGNORECASE)
# A curve's number, and the format and the associations of LAS 3.0.
_AROUND_DESCRIPTION = re.compile(r"^\d+\s+|[{|].*")
_WELL = re.compile(r"(?i)WELL\s*\.\S*([^:]*):(.*)")
_LONGEST_ITEM = 300


@dataclass(frozen=True, eq=False)
class LasSection:
    name: str  # the first word of its title, in capitals
    definition: str  # in LAS 3.0, the name of the section that defines its columns
    blocks: list[TextBlock]

    @property
    def line(self) -> int:
        return self.blocks[0].line

    def lines(self) -> Iterator[tuple[int, str]]:
        """The section's lines with their numbers, without comments and blank lines."""
        for block in self.blocks:
            for number, line in enumerate(block.text.split("\n"), block.line):
                if line.strip()[:1] not in ("", "#"):
                    yield number, line.strip(" ")


def sections_of(blocks: Sequence[TextBlock]) -> list[LasSection]:
    sections = [LasSection("", "", [])]
    for line, text in blocks:
        start = 0
        for title in _TITLE.finditer(text) if "~" in text else ():
            sections[-1].blocks.append(TextBlock(line, text[start : title.start()]))
            line, start = line + text.count("\n", start, title.start()), title.end()
            sections.append(LasSection(title[1].upper(), (title[2] or "").upper(), []))
        sections[-1].blocks.append(TextBlock(line, text[start:]))
    return sections


@dataclass(frozen=True)
class LasHeader:
    items: dict[str, Any]  # lasio's, for those that affect the data
    curves: list[Heading]
    notes: tuple[str, ...]
    well: str

    def text(self, name: str) -> str:
        return str(self.items[name].value).strip().upper() if name in self.items else ""

    def numbers(self, name: str) -> list[float]:
        """An item's number as a list of one, or an empty list."""
        try:
            return [float(self.text(name).replace("\u2212", "-").replace(",", "."))]
        except ValueError:
            return []

    def unit(self, name: str) -> str:
        return _unit(self.items[name]) if name in self.items else ""


def parse_header(
    path: Path, sections: Sequence[LasSection], curves: LasSection, data: LasSection
) -> LasHeader:
    # Files that were joined end to end each have their own header.
    starts = [n for n, s in enumerate(sections) if s.name[:1] == "V" and s.line < data.line]
    sections = sections[starts[-1] if len(starts) > 1 else 0 :]
    about = [
        line.strip()[:_LONGEST_ITEM]
        for section in sections
        if section.name.startswith(("V", "W", "P"))
        for _, line in section.lines()
    ]
    # Only what is needed is parsed, so that a malformed date or address stops nothing.
    needed = {found[1].upper(): line for line in about[::-1] if (found := _NEEDED_ITEM.match(line))}
    items = {name: _item(path, "~P", line) for name, line in needed.items()}
    definitions = []
    for number, line in curves.lines():
        if "." not in line and ":" not in line:
            raise InputError(
                f"{path}, line {number}: {line!r:.60} does not define a curve. Write "
                "'NAME.UNIT : description', and check that a line '~A' precedes the data."
            )
        definitions.append(_item(path, "~C", line.strip()[:_LONGEST_ITEM]))
    if not definitions:
        raise InputError(f"{path} has no curve definitions (~C). Copy or export it again.")
    headings = [
        Heading(
            curve.original_mnemonic.rstrip(". "),
            _unit(curve),
            (_AROUND_DESCRIPTION.sub("", curve.descr).strip(),),
        )
        for curve in definitions
    ]
    if not headings[0].unit and headings[0].name.upper() not in ("INDEX", "TIME"):
        units = (_unit(items[name]) for name in ("STRT", "STOP", "STEP") if name in items)
        headings[0] = headings[0]._replace(unit=next(filter(None, units), ""))
    # An elevation's unit is a hint at that of the depths, once it stands apart from its name.
    notes = [line.replace(".", " ", 1) for line in about]
    # LAS 1.2 puts the well's name after the colon.
    side = 2 if "VERS" in items and str(items["VERS"].value).startswith("1") else 1
    well = next((found[side].strip() for line in about if (found := _WELL.match(line))), "")
    return LasHeader(items, headings, (*notes, *headings[0].aliases), well)


def _item(path: Path, section: str, line: str) -> Any:
    """Parse one line of a header. lasio takes minutes over a whole section of repeated names."""
    from lasio.reader import SectionParser, read_header_line

    parser = SectionParser(section, version=2.0)
    try:
        fields = read_header_line(line.replace("\u00a0", " "), section_name=parser.section_name2)
    except AttributeError:  # how lasio fails where no pattern matches
        raise InputError(f"{path} has a malformed LAS header. Correct {line!r:.60}.") from None
    return parser(**fields)


def _unit(item: Any) -> str:
    """An item's unit, put together again where lasio splits it in the wrong place."""
    if item.original_mnemonic.endswith("."):  # DEPT..1IN
        return f".{item.unit}"
    with_value = f"{item.unit} {item.value}".strip()  # DEPT.0.1 IN and DEPT. FT
    if is_unit(with_value) and (item.unit or not with_value[:1].isdigit()):
        return with_value
    return "" if item.unit == "-" else str(item.unit)
