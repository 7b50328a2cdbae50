"""What the usual names of curves and survey columns mean."""

import re
from collections.abc import Sequence
from enum import Enum

from distinv.borehole.labels import Standing, standing_in
from distinv.files import Table
from distinv.files.units import NORTH, RIG_FLOOR, SEA_LEVEL, UNITS_IN_NAMES

_VERTICAL = (
    "(?:actual)?tvd|(?:true)?vert(?:ical)?dep(?:th)?"
    "|depth?(?:tvd|(?:true)?vert(?:ical)?)|tvdepth|vdepth|dver"
)
_FROM = "(?:below|from|rel|ref)?"
_STATION, _ALONG_HOLE = (
    "(?:survey|svy|srvy?|surv|station|stn)",
    "(?:md|(?:meas(?:ured)?)?dep(?:th)?)",
)
_DATUM = f"{_FROM}(?:{RIG_FLOOR}|gl)"


class Meaning(Enum):
    """Patterns for names without case and punctuation. A column has the first that fits it."""

    SUBSEA_DEPTH = (
        f"(?:{_VERTICAL})(?:{UNITS_IN_NAMES})?{_FROM}(?:{SEA_LEVEL})"
        f"|(?:{SEA_LEVEL})(?:{_VERTICAL}|depth)"
    )
    VERTICAL_DEPTH = f"(?:{_VERTICAL}|depth(?:{UNITS_IN_NAMES})tvd)(?:{_DATUM}|tvd)?"
    SENSOR_DEPTH = f"sensor{_ALONG_HOLE}(?:{_DATUM})?"
    STATION_DEPTH = (
        f"(?:{_STATION}{_ALONG_HOLE}|{_ALONG_HOLE}(?:at|of)?{_STATION})(?:{_DATUM}|{SEA_LEVEL})?"
    )
    # Before the next two, because "Hole" over "MD" is also called MD.
    HOLE_DEPTH = f"(?:(?:hole|total){_ALONG_HOLE}|{_ALONG_HOLE}hole|dmea)(?:{_DATUM})?"
    MEASURED_DEPTH = (
        "(?:(?:actual)?md|meas(?:ured)?dep(?:th)?|mdepth|depth?(?:md|meas(?:ured)?)"
        "|ahd|alonghole(?:depth)?)"
        f"(?:{_DATUM}|{SEA_LEVEL})?"
    )
    DEPTH = f"(?:depth?|tdep|dep)(?:{_DATUM})?"
    INCLINATION = (
        f"(?:hole|{_STATION}|well|actual)?(?:incl?|inclin(?:ation)?|devi?|deviation)(?:angle)?"
        "|holeangle|drift(?:angle)?|[sc]inc|inn[mx]|inclcont"
    )
    AZIMUTH = (
        f"(?:hole|{_STATION}|actual|{NORTH})?"
        f"(?:az|azi|azim|azm|azimuth|hazi|direction|bearing)(?:{NORTH})?"
    )
    TIME = "(?:date|elapsed)?time(?:stamp)?|etim|dtim|date"


_ENDING = f"(?:(?:in)?(?:{UNITS_IN_NAMES}))?(?:{_DATUM})?"
_PATTERNS = {meaning: re.compile(f"(?:{meaning.value}){_ENDING}") for meaning in Meaning}

# In order of preference.
GAMMA = (
    *("GR", "GRAFM", "GRAM", "GRAX", "GRCM", "GRCX", "GRCFM", "GR_ARC", "GRMA", "GRC", "ECGR"),
    *("SGR", "SGRC", "DGRC", "DGRCC", "HSGR", "CGR", "GAM", "GAMMA", "Gamma Ray"),
)
GAMMA_UP = (
    *("GR_UP", "GRUP", "GR_U", "GRU", "GR_TOP", "GRTOP", "GR_UP_RT", "GRAUM", "GRAUX"),
    *("GAMMA_UP", "Up Gamma"),
)
GAMMA_DOWN = (
    *("GR_DOWN", "GRDOWN", "GR_DN", "GRDN", "GR_D", "GR_BOT", "GRBOT", "GR_BOTTOM", "GR_DN_RT"),
    *("GRADM", "GRADX", "GAMMA_DOWN", "Down Gamma"),
)
# Of a type log: the true resistivity, or else the curve that reads deepest.
DEEP_RESISTIVITY = (
    *("RT", "RH", "RTRUE", "RDEP", "RDEEP", "RD", "RESD", "RES_DEEP", "DRES", "ILD", "RILD"),
    *("LLD", "RLLD", "AT90", "AF90", "AO90", "AHT90", "RLA5", "HDRS", "HLLD", "M2R9", "IDPH"),
    *("P40H", "P34H", "RPCEHM", "RPCHM", "SEDP", "RES", "Resistivity", "CILD"),
)
_BAKER_HUGHES = re.compile(r"R([PA])(?:CE?C?)?(S?)([HL])[MX]?")  # RPCEHM, RACSLX
_SLB = re.compile(r"([PA])(16|22|28|34|40)([HL])(?:_(?:UNC|ARC|ECO|RT))*")  # P34H, A40L_UNC
_READINGS, _FREQUENCIES = {"P": "PHA", "A": "ATT"}, {"H": "2M", "L": "400K"}
_RESISTIVITY = re.compile(
    r"R(?!EAL|ATIO|OP|HO|PM|UN|OW|X\d)|[PA]\d\d[HLB]|IL[DM]$|LL[DS]$|A[TFO]\d\d$|SE[XSMD][PA]|EWR|"
    r".*((?<![A-Z])RES(?![POE])|OHM)"
)


def meaning_of(table: Table, column: str) -> Meaning | None:
    """What a column holds, going by its name, its unit (`Depth (TVD)`) and its other names."""
    unit = table.units.get(column, "")
    names = [column, *table.aliases.get(column, ())]
    labels = [squeezed(name + ending) for name in names for ending in ("", unit)]
    return next((m for m, known in _PATTERNS.items() if any(map(known.fullmatch, labels))), None)


def column_for(table: Table, *meanings: Meaning) -> str | None:
    """The column with the first of these meanings. A name counts for more than a description."""
    found = {column: meaning_of(table, column) for column in table.columns}
    for meaning in meanings:
        if columns := [column for column in found if found[column] is meaning]:
            return max(
                columns,
                key=lambda column: (
                    column not in table.faults,
                    min(standing_in(column), Standing.DRILLED),  # 'Planned' may stand over 'MD'
                    _PATTERNS[meaning].fullmatch(squeezed(column)) is not None,
                ),
            )
    return None


def depth_column(table: Table) -> str | None:
    """The measured depth. Beside an MD column, DEPTH may be vertical, unless it is the index."""
    along_hole = (
        Meaning.SENSOR_DEPTH,
        Meaning.MEASURED_DEPTH,
        Meaning.DEPTH,
        Meaning.HOLE_DEPTH,
        Meaning.STATION_DEPTH,
    )
    meaning = meaning_of(table, table.index) if table.index else None
    if meaning in along_hole:
        return table.index
    return column_for(table, *along_hole) or (None if meaning else table.index)


def station_depth_column(table: Table) -> str | None:
    """A survey is shot some way behind the bit, so the hole's depth is the last resort."""
    return column_for(table, Meaning.STATION_DEPTH) or depth_column(table)


def datum_of(table: Table, column: str) -> str | None:
    """What a column of depths says that it is measured from."""
    label = squeezed(column + table.units.get(column, ""))
    for datum, words in {"the rig floor": RIG_FLOOR, "sea level": SEA_LEVEL}.items():
        if re.search(f".(?:{words})(?:{UNITS_IN_NAMES})?$", label):
            return datum
    return None


def surveys_among(tables: Sequence[Table]) -> list[Table]:
    """The tables with depths and inclinations and, if any of them has one, an azimuth."""
    surveys = [t for t in tables if depth_column(t) and column_for(t, Meaning.INCLINATION)]
    return [table for table in surveys if column_for(table, Meaning.AZIMUTH)] or surveys


def suggests_resistivity(table: Table, column: str) -> bool:
    if any("resistiv" in alias.lower() for alias in table.aliases.get(column, ())):
        return True
    return _RESISTIVITY.match(column.upper()) is not None


def vendor_channel(curve: str) -> str | None:
    """The channel of a shipped tool that is nearest to a vendor's propagation resistivity."""
    if found := _BAKER_HUGHES.fullmatch(curve.upper()):
        spacing = "SHORT" if found[2] else "LONG"
    elif found := _SLB.fullmatch(curve.upper()):
        spacing = found[2]
    else:
        return None
    return f"{_READINGS[found[1]]}_{_FREQUENCIES[found[3]]}_{spacing}"


def squeezed(label: str) -> str:
    return re.sub(r"[\W_]", "", label[:100].lower())
