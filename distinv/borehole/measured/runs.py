"""The rows of a file that are the log: those of one hole, with its runs joined."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from distinv.borehole import provenance
from distinv.borehole.labels import Standing, words
from distinv.borehole.measured.request import LogRequest
from distinv.borehole.mnemonics import Meaning, depth_column, meaning_of
from distinv.borehole.path.assumed_units import Depths
from distinv.borehole.path.joining import RunCurve, joined
from distinv.borehole.provenance import Part
from distinv.common.errors import InputError, warn_of_input
from distinv.files import Table

_KEY = "observations.table"
_OF_A_RUN = re.compile(
    r"\b(?:run|pass|main|repeat|relog|ream\w*|copy|up|down|mem\w*|rt|real ?time)\b"
)
# Two passes through one hole read within this share of each other, at most of so many depths.
_REPEATABILITY, _LEAST_COMPARED = 0.1, 5


def log_depths(table: Table, request: LogRequest) -> Depths:
    name = table.require(request.depth) if request.depth else depth_column(table)
    if name is None:
        why = f", and its index {table.index} is not one" if table.index else ""
        raise InputError(
            f"{table.path} has no measured depth under a name such as MD, DEPT or DEPTH{why}. "
            f"Set observations.depth. Its columns are: {', '.join(table.columns)}."
        )
    return Depths(table, name, "observations.depth_unit", request.depth_unit)


def log_among(
    tables: Sequence[Table], curves: Collection[str], request: LogRequest
) -> tuple[Depths, Part]:
    """The log that holds the curves, and a part of it that tells which hole it is of."""

    def depth_of(table: Table) -> str | None:
        return table.find(request.depth) if request.depth else depth_column(table)

    def holds(table: Table) -> bool:
        return any(map(table.find, curves))

    if not (tables := list(filter(len, tables))):
        raise request.no_data("has no row with a depth.")
    relevant = [table for table in tables if holds(table) or request.table] or tables
    parts = provenance.parts_of(relevant, depth_of, request.growing)
    chosen = provenance.named(parts, request.table, _KEY)
    # Without curves to go by, the first table stands for the file.
    holders = [p for p in chosen if holds(p.table)] or [
        p for p in chosen if p.sheet == chosen[0].sheet
    ]
    holders = [part for part in holders if depth_of(part.table)] or holders[:1]
    kept, lesser = provenance.of_one_hole(holders, Standing.UNSTATED, _KEY)
    others = [part for part in parts if part not in kept and holds(part.table)]
    told = provenance.account(kept, others)
    kept += _for_other_curves(kept, lesser, curves, request)

    def on_overlap(used: RunCurve, other: RunCurve) -> None:
        pair = [kept[run.number] for run in (used, other)]
        if _disagree(used, other) and not any(
            p.run or _OF_A_RUN.search(words(p.table.name)) for p in pair
        ):
            what = "logs of the same depths that disagree"
            raise provenance.ambiguity(sorted(pair, key=kept.index), parts, what, _KEY)
        warn_of_input(
            f"{request.path} has the same curves in '{used.table.name}' and '{other.table.name}'. "
            f"The first is used where they overlap. To choose one, set {_KEY}."
        )

    log = joined([log_depths(part.table, request) for part in kept], curves, on_overlap)
    if (
        kept[0].standing is Standing.BY_TIME
        and meaning_of(log.table, log.name) is Meaning.HOLE_DEPTH
    ):
        warn_of_input(
            f"{request.path} is a log by time, and is used at {log.name}. The sensors lie behind "
            "the bit: set observations.depth to a column with their own depth."
        )
    return replace(log, table=replace(log.table, remarks=(*told, *log.table.remarks))), kept[0]


def _for_other_curves(
    kept: Sequence[Part], lesser: Sequence[Part], curves: Collection[str], request: LogRequest
) -> list[Part]:
    """A lesser table still gives the curves that no better one has."""
    lacking = [curve for curve in curves if not any(part.table.find(curve) for part in kept)]
    added = []
    for part in sorted(lesser, key=lambda part: -part.standing):
        table = part.table
        names = [name for name in map(table.find, lacking) if name]
        if names and not part.is_of_another_hole(kept[0]):
            warn_of_input(
                f"{table.path} has {', '.join(names)} only in '{table.name}', which is used "
                "for that. Check its depths."
            )
            lacking = [curve for curve in lacking if not table.find(curve)]
            columns = {n: table.columns[n] for n in (log_depths(table, request).name, *names)}
            aliases = {name: table.aliases.get(name, ()) for name in columns}
            added.append(
                replace(part, table=replace(table, columns=columns, aliases=aliases, index=None))
            )
    return added


def _disagree(used: RunCurve, other: RunCurve) -> bool:
    """A short overlap proves nothing: a run often ends because its tool has failed."""
    own, beside = other.beside(used)
    if len(own) < max(_LEAST_COMPARED, len(other.depth) / 2):
        return False
    return bool(np.mean(np.abs(own - beside) > _REPEATABILITY * np.abs(beside)) > 0.5)
