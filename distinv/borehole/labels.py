"""Reading the text in and around a table: which well its rows are of, and if they are real."""

import re
import unicodedata
from collections.abc import Callable
from enum import Enum, IntEnum
from typing import Any

import numpy as np

from distinv.common.arrays import Integers
from distinv.files.table import APPEARANCE, CAPTION, Table, Texts


class Owner(Enum):
    """Patterns for the names of columns, and of notes such as `Well: Heron 4`."""

    WELL = "well(?: ?(?:name|id|no|number))?|name ?well|uwi|api(?: ?(?:no|number))?"
    WELLBORE = (
        "(?:well ?bore|bore ?hole|side ?track|well ?path|bore|lateral|leg|branch)"
        "(?: ?(?:name|id|no|number))?|name ?wellbore|hole ?(?:name|id)"
    )
    RUN = "(?:log |bit )?(?:run|pass)(?: ?(?:name|id|no|number))?|(?:survey|trajectory) ?name"


class Standing(IntEnum):
    """How far rows can be trusted to be the well as it was drilled, from least to most."""

    REJECTED = 0
    PLANNED = 1
    HIDDEN = 2
    BY_TIME = 3  # its depths are those of the bit or the hole, and not of the sensor
    PROVISIONAL = 4
    UNSTATED = 5
    DRILLED = 6
    FINAL = 7
    DEFINITIVE = 8


_REJECTED = (
    r"rej(?:ect(?:ed)?)?|invalid|excluded?|ignored?|deleted?|discard(?:ed)?|omit(?:ted)?|unused"
    r"|inactive|disabled|superseded|obsolete|struck out"
    r"|(?:not|do not|don t) (?:used?|accepted|valid)"
)
_PLANNED = (
    r"plan(?:ned|ning)?|well ?plan|propos(?:al|ed)|prognos(?:is|ed)|design|project(?:ed|ion)|proj"
    r"|pln|ptb|extrapolat(?:ed|ion)|model?led|predicted|forecast"
)
# The first that fits counts, so "plan against actual" is no plan.
_WORDS = {
    Standing.REJECTED: rf"{_REJECTED}|bad|poor|fail(?:ed)?",
    Standing.DRILLED: r"actuals?|(?:as )?drilled",
    Standing.PLANNED: _PLANNED,
    Standing.PROVISIONAL: r"(?:non|not) (?:definitive|final)|raw|preliminary|provisional|draft|old",
    Standing.DEFINITIVE: "definitive",
    Standing.FINAL: "final",
}
_FILLERS = r"(?: (?:\d+|[a-z]|rev|no|to|at|bit|td|ahead|well|path|report|data|stations?|surveys?))*"
# A remark such as "2 m above plan" says nothing of its row, so it must say this and no more.
_VERDICT = re.compile(
    rf"(?:(?:survey|station|shot|well|is) ?)?"
    rf"(?:{'|'.join(_WORDS.values())}){_FILLERS}"
)
_REJECTION = re.compile(r"\b(?:rejected|(?:not|do not|don t) used?|bad (?:survey|shot|station))\b")
_OF_STATUS = re.compile(r"status|type|kind|quality|\bqc\b|flag|source|phase|version|category|state")
_STATED = re.compile(r"(?:(?:survey |trajectory )?(?:status|type|name)|design|survey) (.*)")
_KEEPS = re.compile(r"(?:is )?(?:used?|accept(?:ed)?|valid|include[d]?|good|ok|enabled|approved)")
_SOUND = re.compile(rf"\b(?:{_KEEPS.pattern}|pass(?:ed)?|tie|active|open|position|locked)\b")
_NO, _YES = ("no", "n", "false", "f", "0"), ("yes", "y", "true", "t", "1", "x")
_MOST_NUMBERED_OWNERS = 20


def words(text: str) -> str:
    """A name without its case and punctuation, so that two spellings of it compare equal."""
    return " ".join(
        re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", text[:300]).casefold())
    )


def standing_in(name: str) -> Standing:
    """The standing that a sheet's name, or a cell of a status column, states."""
    text = words(name)
    found = (s for s, pattern in _WORDS.items() if re.search(rf"\b(?:{pattern})\b", text))
    return next(found, Standing.UNSTATED)


def _verdict_in(remark: str) -> Standing:
    """The standing in the last line that states one, such as `Planned` or `Status: rejected`."""
    for line in reversed(remark.split("\n")):
        if ":" in line and (stated := _STATED.fullmatch(words(line))):
            line = stated[1]
        if _VERDICT.fullmatch(words(line)):
            return standing_in(words(line).removeprefix("is"))
    return Standing.UNSTATED


def _verdict_on_row(remark: str) -> Standing:
    """The standing that a remark beside a row states. A rejection may come with its reason."""
    return Standing.REJECTED if _REJECTION.search(words(remark)) else _verdict_in(remark)


def table_standing(table: Table) -> Standing:
    """A table's standing, from its name or else from the lines above it."""
    named = standing_in(table.name)
    if named is Standing.UNSTATED:
        return _verdict_in("\n".join([*table.titles, *table.labels.get(CAPTION, ())[:1]]))
    return named


def row_standings(table: Table) -> Integers:
    """Each row's standing: the worst that any label gives it, or else the best."""
    said = [np.full(len(table), Standing.UNSTATED)]
    for name, texts in table.labels.items():
        if name == APPEARANCE:
            said.append(np.where(texts == "hidden", Standing.HIDDEN, _each(texts, standing_in)))
        elif _OF_STATUS.search(words(name)):
            said.append(_each(texts, standing_in))
        elif not re.fullmatch(Owner.WELL.value, words(name)):
            said.append(_each(texts, _verdict_in if name == CAPTION else _verdict_on_row))
    for name in table.columns:  # of ticks, under a title such as "Use" or "Rejected"
        keeps = bool(_KEEPS.fullmatch(words(name)))
        standing = Standing.REJECTED if keeps else _verdict_in(name)
        if standing <= Standing.PLANNED and (ticks := _texts(table, name, 2)) is not None:
            is_marked = np.isin(_each(ticks, words, object), _NO if keeps else _YES)
            said.append(np.where(is_marked, standing, Standing.UNSTATED))
    worst, best = np.min(said, axis=0), np.max(said, axis=0)
    return np.where(worst < Standing.UNSTATED, worst, best)


def unknown_statuses(table: Table) -> list[str]:
    """The words in a column such as `Status` that tell rows apart, but are not understood."""
    columns = (
        t for name, t in table.labels.items() if re.search(r"status|quality|qc", words(name))
    )
    found = [text for texts in columns if len(set(texts)) > 1 for text in dict.fromkeys(texts)]
    return [
        text
        for text in found
        if text and standing_in(text) is Standing.UNSTATED and not _SOUND.search(words(text))
    ]


def owners(table: Table, owner: Owner) -> Texts | None:
    """The name of each row's well, wellbore or run. A blank continues the name above it."""
    note = re.compile(
        rf"(?i)(?:^|[\s,;#\"])(?:{owner.value})\s*[:=][\s,;\"]*"
        r"([^\s,;:\"].*?)(?=[,;\t\n\"]|\s\s|\s+(?:\S+:|(?:run|pass)\b)|$)"
    )

    def name_in(text: str) -> str:
        return found[1] if (found := note.search(text)) else ""

    names = [n for n in table.labels | table.columns if re.fullmatch(owner.value, words(n))]
    columns = (_texts(table, name, _MOST_NUMBERED_OWNERS) for name in names)
    texts, first = next((texts for texts in columns if texts is not None), None), ""
    if texts is None:
        first = next(filter(None, map(name_in, table.titles)), "")
        if CAPTION in table.labels:
            texts = _each(table.labels[CAPTION], name_in, object)
        elif first:
            texts = np.broadcast_to(np.array(first, object), len(table))
        else:
            return None
    spellings: dict[str, str] = {}
    texts = _each(texts, lambda text: spellings.setdefault(words(text), text.strip()), object)
    is_named = (texts != "") & (texts != spellings.get(""))
    above = np.maximum.accumulate(np.where(is_named, np.arange(len(texts)), -1))
    return np.append(texts, first or texts[is_named.argmax()])[above]


def _texts(table: Table, name: str, most: int) -> Texts | None:
    """A column's text, or its whole numbers as text, if they are few enough to be labels."""
    if name in table.labels:
        return table.labels[name]
    known = np.unique((values := table.columns[name])[np.isfinite(values)])
    if not 0 < len(known) <= min(most, len(table) / 2) or (known % 1).any():
        return None
    texts = np.array([*(f"{number:.0f}" for number in known), ""], object)
    return texts[np.searchsorted(known, values)]


def _each(texts: Texts, meaning: Callable[[str], Any], dtype: type = int) -> Any:
    """Worked out once for each stretch of equal texts, and once for each text."""
    starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
    meanings = {text: meaning(text) for text in dict.fromkeys(texts[starts])}
    found: Any = np.array([meanings[text] for text in texts[starts]], dtype)
    return found.repeat(np.diff(starts, append=len(texts)))
