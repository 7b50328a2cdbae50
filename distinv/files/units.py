"""The spellings of units in logs and surveys, and what the notes around a table say of them."""

import math
import re
from collections.abc import Iterable

from distinv.common.arrays import Floats

METRES_PER_UNIT = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "mtr", "mtrs"], 1.0),
    **dict.fromkeys(["ft", "f", "feet", "foot", "'", "intft"], 0.3048),
    **dict.fromkeys(
        ["usft", "ftus", "usfeet", "usfoot", "ussurveyfeet", "ussurveyft"], 1200 / 3937
    ),
    **dict.fromkeys([".1in", "0.1in", "tenthsofaninch", "tenthofaninch"], 0.00254),
    **dict.fromkeys(["in", "inch", "inches"], 0.0254),
    "cm": 0.01,
    "mm": 0.001,
}
DEGREES_PER_UNIT = {
    # The ordinal indicator is often typed for the degree sign.
    **dict.fromkeys(["deg", "dega", "degs", "degree", "degrees", "\u00b0", "\u00ba"], 1.0),
    **dict.fromkeys(["rad", "radian", "radians"], 180 / math.pi),
}
OHM_METRES = (
    "ohmm",
    "ohm",
    "ohms",
    "\u03c9m",
    "ohmmeter",
    "ohmmetre",
    "ohmm2/m",
    "ohm/m",
    "ohmm2m",
)
SIEMENS_PER_METRE = {
    **dict.fromkeys(["s/m", "mho/m"], 1.0),
    **dict.fromkeys(["ms/m", "mmho/m", "mmho", "mmh/m"], 1e-3),
}
DECIBELS = ("db", "decibel", "decibels")
_CONVERTIBLE = {*METRES_PER_UNIT, *DEGREES_PER_UNIT}
_KNOWN = {*_CONVERTIBLE, *OHM_METRES, *SIEMENS_PER_METRE, "db", "api", "gapi", "unitless", "%"}

# What a depth is measured from, and an azimuth: m RKB, ftKB, deg grid.
RIG_FLOOR = "rkb|kb|brt|rt|bdf|df|rf|kellybushing|rotarytable|drillfloor|rigfloor"
SEA_LEVEL = "ss|b?msl|lat|nap|ahd|subsea|(?:mean)?sealevel"
NORTH = "(?:true|grid|mag|magnetic)(?:north)?|tn|gn|mn"
_QUALIFIERS = re.compile(
    f"(?:{RIG_FLOOR}|{SEA_LEVEL}|{NORTH}|gl|md|tvd|ah|depth|below|from|ref|rel|/)+"
)
_PUNCTUATION = re.compile(r"[\s()\[\],_*\u00b7-]|(?<=[a-z\u03c9])\.")
_LONGEST_UNIT = 40
_MULTIPLE = re.compile(r"[(\[ ]*(\d{0,9}[.,]?\d{1,9})(?:/([1-9]\d{0,8}))?(\D.*)")

# Not `_f` or `_in`: they mean too much.
UNITS_IN_NAMES = "usft|ftus|ft|feet|m|met(?:re|er)s|deg|degrees|rad"
_UNIT_IN_NAME = re.compile(
    rf"(?:[\s_,/.(\[-]|^(?:md|tvd|depth))({UNITS_IN_NAMES})[\s_.)\](-]*"
    rf"(?:{RIG_FLOOR}|{SEA_LEVEL}|{NORTH}|md|tvd)?[)\]]?$"
)


def plain_unit(unit: str) -> str:
    """A unit in the spelling that the conversion tables use, without any datum."""
    unit = _PUNCTUATION.sub("", unit.casefold())
    if 0 < len(unit) <= _LONGEST_UNIT and unit not in _KNOWN:
        for end in range(len(unit)):
            if (not end or unit[:end] in _CONVERTIBLE) and _QUALIFIERS.fullmatch(unit, end):
                return unit[:end]
    return unit


def metres_per(unit: str) -> float | None:
    """The size of a unit of length, or of any multiple of one, such as `0.5 ft` or `1/10 in`."""
    if not (found := _MULTIPLE.fullmatch(unit)):
        return METRES_PER_UNIT.get(plain_unit(unit))
    times = float(found[1].replace(",", ".")) / int(found[2] or 1)
    return times * METRES_PER_UNIT.get(plain_unit(found[3]), 0) or None


def degrees_per(unit: str) -> float | None:
    return DEGREES_PER_UNIT.get(plain_unit(unit))


def converted(values: Floats, unit: str, wanted: str) -> Floats | None:
    """Values in another unit, or None if the two are not known to measure the same thing."""
    if plain_unit(unit) == plain_unit(wanted):
        return values
    for size_of in (
        metres_per,
        degrees_per,
        lambda name: SIEMENS_PER_METRE.get(plain_unit(name)),
        lambda name: float(plain_unit(name) in OHM_METRES),
        lambda name: float(plain_unit(name) in DECIBELS),
        lambda name: float(plain_unit(name) in ("api", "gapi")),
    ):
        if (size := size_of(unit)) and (other := size_of(wanted)):
            return values * (size / other)
    return None


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and not a column's name."""
    is_known = plain_unit(text) in _KNOWN and not re.match(r"(?i)md[\W_]", text)  # MD (F) or m DF
    is_multiple = bool(_MULTIPLE.fullmatch(text) and metres_per(text))
    return is_known or is_multiple or text.startswith(("(", "["))


def is_feet(unit: str) -> bool:
    return 0.3 < METRES_PER_UNIT.get(plain_unit(unit), 1) < 0.31


def unit_in_name(name: str) -> str:
    """The unit that ends a name such as `MD_ft` or `TVD m RKB`, or ''."""
    ending = _UNIT_IN_NAME.search(name.lower())
    return ending.group(1) if ending else ""


_LENGTH_WORD = re.compile(
    r"(?<![a-z/.])(usft|ftus|ft|feet|foot|m|met(?:re|er)s?)(?:r?kb)?(?![\w/]|[.-]lb)"
)
_SYSTEM = re.compile(r"\b(?:(imperial|oilfield|field|english)|metric|si)\b")
_OF_DEPTH = re.compile(r"\b(?:depths?|md|tvd|lengths?|distances?)(?![a-z])")
_OF_THE_MAP = re.compile(r"coord|\b(?:dx|xy|map|utm|easting|northing|crs|lateral|surface)\b")
_DECLARATION = re.compile(
    r"units?(?![a-z])|\buom\b|\bin +(?:us *|survey *)*(?:ft|feet|m|met(?:re|er)s)\b"
)
_CLAUSE_END = re.compile(r";|\. |,(?= *[a-z]+ [a-z])")


def declared_length_unit(notes: Iterable[str]) -> str:
    """The one unit that notes such as 'Depths are in feet' or 'Units: m' give to depths, or ''."""
    clauses = [clause for note in notes for clause in _CLAUSE_END.split(note.lower())]
    declarations = list(filter(_DECLARATION.search, clauses))
    chosen = list(filter(_OF_DEPTH.search, declarations)) or [
        clause for clause in declarations if not _OF_THE_MAP.search(clause)
    ]
    systems = [found[1] for clause in chosen if (found := _SYSTEM.search(clause))]
    return mentioned_length_unit(chosen) or mentioned_length_unit(
        "ft" if imperial else "m" for imperial in systems
    )


def mentioned_length_unit(texts: Iterable[str]) -> str:
    """'ft' or 'm' if the texts speak of that one alone, leaving maps aside, or else ''."""
    lines = (text.lower() for text in texts)
    units = {
        "ft" if is_feet(word) else "m"
        for line in lines
        if _OF_DEPTH.search(line) or not _OF_THE_MAP.search(line)
        for word in _LENGTH_WORD.findall(line)
    }
    return units.pop() if len(units) == 1 else ""
