"""Dividing a file's tables by well, wellbore, run and standing, and choosing among them.

Logs and surveys of every format pass through here. What was drilled is preferred to what was
planned. Where two candidates remain, the user must choose.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from distinv.borehole.labels import Owner, Standing, owners, row_standings, table_standing, words
from distinv.borehole.mnemonics import Meaning, column_for, meaning_of
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.common.errors import InputError, suggestion, warn_of_input
from distinv.files.table import Table, Texts, name_key

_MOST_PARTS = 500
_MOST_PASSES, _LEAST_PASS_ROWS = 10, 5  # otherwise the rows are only out of order
_ZIGZAG_DEGREES = 1.0  # more than two instruments differ in one hole

DepthColumn = Callable[[Table], str | None]


@dataclass(frozen=True, eq=False)
class Part:
    """Rows that belong together. The table's name tells them from the rest of their file."""

    table: Table
    standing: Standing
    sheet: str  # the name of the table that they were in
    well: str = ""
    wellbore: str = ""
    run: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        """What the user may call it, from the least exact to the most."""
        hole = f"{self.well} {self.wellbore}".strip()
        in_hole = f"{hole} {self.table.name}".strip()
        hole *= bool(self.well and self.wellbore)
        return self.well, self.wellbore, hole, self.run, self.sheet, self.table.name, in_hole

    def is_of_another_hole(self, other: "Part") -> bool:
        pairs = (self.well, other.well), (self.wellbore, other.wellbore)
        return any(one and two and words(one) != words(two) for one, two in pairs)


def parts_of(tables: Sequence[Table], depth_of: DepthColumn, growing: bool = False) -> list[Part]:
    """Divide tables into parts.

    A `growing` table keeps its wellbores and runs together, in the order of their arrival.
    """
    return [
        each
        for table in tables
        for part in _by_labels(table, depth_of(table), growing)
        for each in ([part] if growing else _by_passes(part, depth_of(table)))
    ]


def _by_labels(table: Table, depth: str | None, growing: bool) -> Iterator[Part]:
    wanted = [Owner.WELL] if growing else list(Owner)
    found = {o.name.lower(): texts for o in wanted if (texts := owners(table, o)) is not None}
    standings = row_standings(table)
    holes = [found[owner] for owner in ("well", "wellbore") if owner in found]
    unused = np.minimum(standings, Standing.HIDDEN + 1)
    versions = [standings == Standing.PROVISIONAL, *([found["run"]] if "run" in found else [])]
    if depth and not growing:
        versions += [t for t in table.labels.values() if _part_two_paths(table, depth, t)][:1]
    for hole in _groups(table, np.arange(len(table)), [unused, *holes]):
        # Runs that only follow each other need no parting.
        runs = _groups(table, hole, [] if growing else versions)
        if not (depth and _overlap(table.columns[depth], runs)):
            runs = [hole]
        varying = [texts for texts in holes if (texts != texts[0]).any()]
        varying += versions[1:] * (len(runs) > 1)
        for rows in runs:
            names = {owner: texts[rows[0]] for owner, texts in found.items()}
            own = table.rows(rows) if len(rows) < len(table) else table
            standing = _standing(own, standings[rows], names.get("wellbore", ""))
            if own is not table:
                told = [table.name, *(texts[rows[0]] for texts in varying)]
                told += [_word(standing)] * bool(standings[rows].max() < Standing.UNSTATED)
                own = replace(own, name=" ".join(filter(None, told)))
            yield Part(own, standing, table.name, **names)


def _groups(table: Table, rows: Integers, labels: Sequence[np.ndarray]) -> list[Integers]:
    """The rows that agree in all these labels."""
    labels = [label[rows] for label in labels if (label[rows] != label[rows[0]]).any()]
    groups: dict[tuple[object, ...], list[int]] = {}
    for row, key in zip(rows, zip(*labels, strict=True), strict=False):
        groups.setdefault(key, []).append(row)
    if len(groups) > _MOST_PARTS:
        raise InputError(f"{table.path} holds over {_MOST_PARTS} wells or runs. Export one well.")
    return [np.array(group) for group in groups.values()] or [rows]


def _part_two_paths(table: Table, depth_name: str, label: Texts) -> bool:
    """Whether the inclination zigzags between a label's values, whatever they are called."""
    name = column_for(table, Meaning.INCLINATION)
    if name is None or not 1 < len(set(label)) <= _MOST_PASSES:
        return False
    rows = np.flatnonzero(np.isfinite(table.columns[depth_name] + table.columns[name]))
    rows = rows[np.argsort(table.columns[depth_name][rows], kind="stable")]
    angle, label = table.columns[name][rows], label[rows]
    is_between = (label[:-2] == label[2:]) & (label[1:-1] != label[2:])
    aside = (angle[1:-1] - (angle[:-2] + angle[2:]) / 2)[is_between]
    return len(aside) >= _LEAST_PASS_ROWS and bool(np.median(np.abs(aside)) > _ZIGZAG_DEGREES)


def _overlap(depth: Floats, runs: Sequence[Integers]) -> bool:
    spans = sorted((np.fmin.reduce(depth[rows]), np.fmax.reduce(depth[rows])) for rows in runs)
    return any(lower[0] < upper[1] for upper, lower in pairwise(spans))


def _standing(table: Table, of_rows: Integers, wellbore: str) -> Standing:
    first = table.index or next(iter(table.columns))
    said = {
        Standing(int(np.bincount(of_rows).argmax())),
        table_standing(table),
        table_standing(replace(table, name=wellbore, titles=())),
        Standing.BY_TIME if meaning_of(table, first) is Meaning.TIME else Standing.UNSTATED,
    }
    return min(said) if min(said) < Standing.UNSTATED else max(said)


def _by_passes(part: Part, depth_name: str | None) -> list[Part]:
    """Split rows where the depth runs back, as it does for another run, hole or a wrong depth."""
    if depth_name is None:
        return [part]
    table = _without_unused_rows(part.table, depth_name)
    known = np.flatnonzero(np.isfinite(table.columns[depth_name]))
    depth = table.columns[depth_name][known]
    starts = _turns(depth)
    if not starts:
        return [replace(part, table=table)]
    if len(starts) == _MOST_PASSES:
        told = f"{depth_name} is out of order from data row {known[starts[0]] + 1} on, and sorted."
        return [replace(part, table=replace(table, remarks=(*table.remarks, told)))]
    if part.standing > Standing.BY_TIME:  # in time, every trip goes back
        places = (
            f"{depth[n - 1]:.10g} to {depth[n]:.10g} at data row {known[n] + 1}" for n in starts
        )
        warn_of_input(
            f"{table.path}, {table.name}: {depth_name} turns back, from {', and '.join(places)}. "
            "Check those depths, and that all rows are of one hole."
        )
    ends = [0, *known[starts], len(table)]
    if np.diff(ends).min() < _LEAST_PASS_ROWS or part.standing is Standing.BY_TIME:
        return [replace(part, table=table)]
    passes = []
    for first, end in pairwise(ends):
        own = replace(table.rows(np.arange(first, end)), name=f"{table.name} from row {first + 1}")
        passes.append(
            replace(part, table=own, standing=_standing(own, row_standings(own), part.wellbore))
        )
    return passes


def _turns(depth: Floats) -> list[int]:
    """The rows that go against the direction of those since the last such row."""
    signs, starts = np.sign(np.diff(depth)), [0]
    while len(starts) <= _MOST_PASSES:
        moving = starts[-1] + np.flatnonzero(signs[starts[-1] :])
        if not len(against := moving[signs[moving] != signs[moving[:1]]]):
            break
        starts.append(int(against[0]) + 1)
    return starts[1:]


def _without_unused_rows(table: Table, depth_name: str) -> Table:
    """Drop a template's spare rows: those at a depth of zero, below rows that go deeper."""
    depth = table.columns[depth_name]
    real = np.flatnonzero(depth > 0)
    if len(real) < 2 or depth[real[0]] > depth[real[-1]]:
        return table
    is_unused: Booleans = (depth == 0) & (np.arange(len(depth)) > real[0])
    is_unused[:-1] &= ~(depth[1:] > 0) | (depth[1:] > np.fmax.accumulate(depth)[:-1])
    if not is_unused.any():
        return table
    told = f"Left out {is_unused.sum()} unused row(s) at a depth of zero."
    return replace(table.rows(~is_unused), remarks=(*table.remarks, told))


def named(parts: Sequence[Part], name: str | None, key: str) -> list[Part]:
    """The parts that the setting `key` chooses, which are all if it is not given."""
    if name is None:
        return list(parts)
    for labels in reversed(list(zip(*(part.names for part in parts), strict=True))):
        if chosen := [p for p, label in zip(parts, labels, strict=True) if _is_same(label, name)]:
            return chosen
    known = dict.fromkeys(n for p in parts for n in (p.table.name, p.well, p.wellbore) if n)
    raise InputError(
        f"{key}: {parts[0].table.path} has no table, well or wellbore '{name}'. "
        f"{suggestion(str(name), list(known))}"
    )


def _is_same(label: str, name: object) -> bool:
    return bool(label) and any(plain(label) == plain(str(name)) for plain in (name_key, words))


def of_one_hole(parts: Sequence[Part], enough: Standing, key: str) -> tuple[list[Part], list[Part]]:
    """The parts of the best standing, or of one that is `enough`; and the rest of that hole."""
    # A well that was drilled is a candidate, even if another is better documented.
    best = max(part.standing for part in parts)
    real = [part for part in parts if part.standing >= min(best, Standing.BY_TIME)]
    holes = {(words(part.well), words(part.wellbore)): part for part in reversed(real)}
    rivals = [p for p in holes.values() if any(map(p.is_of_another_hole, holes.values()))]
    if rivals:
        wells = {words(part.well) for part in rivals} - {""}
        what = "wells" if len(wells) > 1 else "wellbores"
        raise ambiguity(rivals[::-1], parts, f"several {what}", key)
    kept = [part for part in parts if part.standing >= min(best, enough)]
    if best <= Standing.HIDDEN:
        warn_of_input(f"{kept[0].table.path}: the rows that are used are marked as {_word(best)}.")
    return kept, [part for part in parts if part not in kept]


def ambiguity(rivals: Sequence[Part], parts: Sequence[Part], what: str, key: str) -> InputError:
    """The error that asks the user to choose, with the simplest name that picks each rival."""

    def chooses(name: str, part: Part) -> bool:
        chosen = named(parts, name, key)
        return [rival for rival in rivals if rival in chosen] == [part]

    def choice(part: Part) -> str:
        name = next((n for n in part.names if n and chooses(n, part)), part.names[-1])
        # What a command line would take for its own syntax does not count in a name.
        return re.sub(r"[^\w/.+-]+", " ", name).strip()

    names = list(map(choice, rivals[:10]))
    listed = ", ".join(f"'{name}'" for name in names) + ", and more" * (len(rivals) > 10)
    return InputError(
        f"{rivals[0].table.path} holds {what}: {listed}. Choose one, as in {key}='{names[-1]}'."
    )


def account(kept: Sequence[Part], left_out: Sequence[Part]) -> tuple[str, ...]:
    """What was chosen and what was left out, if there was any choice."""
    if not left_out:
        return ()
    used = ", ".join(dict.fromkeys(f"'{part.table.name}'" for part in kept))
    others = [
        f"'{part.table.name}' ({len(part.table)} row(s), {_reason(part, kept[0])})"
        for part in left_out[:10]
    ]
    return (f"Used {used}. Left out {', '.join(others)}{', and more' * (len(left_out) > 10)}.",)


def _reason(part: Part, chosen: Part) -> str:
    if part.is_of_another_hole(chosen):
        return f"of {part.wellbore or part.well}"
    if part.standing >= chosen.standing:
        return "not chosen"
    return (
        _word(part.standing)
        if part.standing < Standing.UNSTATED
        else f"not {_word(chosen.standing)}"
    )


def _word(standing: Standing) -> str:
    return standing.name.lower().replace("_", " ")
