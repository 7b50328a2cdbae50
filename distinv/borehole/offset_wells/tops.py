"""Formation tops, as true vertical depths in their well's type log."""

import csv
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from distinv.borehole.measured.source import LogSource
from distinv.borehole.mnemonics import Meaning, column_for, depth_column, meaning_of, squeezed
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, warn_of_input
from distinv.files import Table, formats, read_tables
from distinv.files.readers.cells import is_number, parse_column
from distinv.files.text import read_chunks, read_text

_NAME = re.compile("formation|surface|top|marker|pick|horizon|zone|strat|unit|(?<!well)name")
_ALONG_HOLE = (Meaning.MEASURED_DEPTH, Meaning.DEPTH, Meaning.HOLE_DEPTH)


@dataclass(frozen=True)
class LogDepths:
    """The depths that index a type log's file, in metres, and the vertical depth at each."""

    index: Floats
    vertical: Floats
    unit: str  # the file's
    is_along_hole: bool
    is_subsea: bool

    @classmethod
    def of(cls, source: LogSource, vertical: Floats) -> Self:
        table, known = source.table, np.isfinite(vertical)
        meaning = meaning_of(table, source.depth_name)
        is_along_hole = meaning not in (Meaning.VERTICAL_DEPTH, Meaning.SUBSEA_DEPTH)
        is_subsea = source.survey is None and not column_for(table, Meaning.VERTICAL_DEPTH)
        return cls(
            source.depth[known],
            vertical[known],
            source.request.depth_unit or table.unit(source.depth_name),
            is_along_hole,
            is_subsea and bool(column_for(table, Meaning.SUBSEA_DEPTH)),
        )

    def at(self, depths: Floats) -> Floats:
        """NaN outside the log. The tops of a log by elevation may have either sign."""
        if np.median(self.index) < 0:
            depths = -np.abs(depths)
        return np.interp(depths, self.index, self.vertical, np.nan, np.nan)


def read_tops(
    given: Path | Mapping[Any, Any] | None, log: LogDepths, ends: tuple[float, float]
) -> dict[str, float]:
    """The tops that lie between the log's `ends`, as true vertical depths.

    Tops that are given as a mapping are in metres, and in the log's own depths.
    """
    if not given:
        return {}
    if isinstance(given, Mapping):
        names, source = list(map(str, given)), "type_log.tops"
        depths = [settings.finite(f"The depth of the top '{k}'", v) for k, v in given.items()]
        vertical = log.at(np.array(depths))
    else:
        (names, vertical), source = _from_file(given, log), str(given)
    is_inside = (vertical >= ends[0] - 1e-6) & (vertical <= ends[1] + 1e-6)
    covers = f"which covers {ends[0]:.1f} to {ends[1]:.1f} m true vertical depth"
    if not is_inside.any():
        raise InputError(
            f"No top of {source} lies within the type log, {covers}. Check their depths and unit."
        )
    if outside := [name for name, inside in zip(names, is_inside, strict=True) if not inside]:
        warn_of_input(f"{source}: left out {', '.join(outside)}, outside the type log, {covers}.")
    tops: dict[str, float] = {}
    for row in np.argsort(np.where(is_inside, vertical, np.inf))[: is_inside.sum()]:
        if tops.setdefault(names[row], float(vertical[row])) != vertical[row]:
            raise InputError(
                f"{source} has the top '{names[row]}' at two depths. Keep only this well's tops, "
                "and give each a name of its own."
            )
    return tops


def _from_file(path: Path, log: LogDepths) -> tuple[list[str], Floats]:
    tables = [table] if (table := _listed(path)) else read_tables(path)
    for table in tables:
        labels = [name for name in table.labels if name in table.columns]
        titled = [name for name in labels if _NAME.search(squeezed(name))]
        label = max(titled or labels, key=lambda n: len(set(table.labels[n])), default=None)
        if label and (depths := _depths(table, log)):
            name, vertical = depths
            rows = np.flatnonzero(np.isfinite(table.column(name)))
            return [str(text).strip() for text in table.labels[label][rows]], vertical[rows]
    raise InputError(
        f"{path} needs a column of names and one of depths, such as NAME and MD or TVD. It has: "
        f"{', '.join(tables[0].columns)}."
    )


def _depths(table: Table, log: LogDepths) -> tuple[str, Floats] | None:
    """The column that suits the log best, and its vertical depths. A datum cannot spoil an MD."""

    def metres(name: str) -> Floats:
        return table.metres(name, table.unit(name) or log.unit)

    along = column_for(table, *_ALONG_HOLE)
    if along and log.is_along_hole:
        return along, log.at(metres(along))
    meanings = [Meaning.VERTICAL_DEPTH, Meaning.SUBSEA_DEPTH][:: -1 if log.is_subsea else 1]
    if name := column_for(table, *meanings):
        if meaning_of(table, name) is not meanings[0]:
            raise InputError(
                f"{table.path} gives its tops by {name}, from another datum than the type log's. "
                "Give them in the log's own depths."
            )
        return name, metres(name) * (-1 if (metres(name) < 0).mean() > 0.5 else 1)
    if along and meaning_of(table, along) is not Meaning.DEPTH:
        raise InputError(
            f"{table.path} gives its tops by measured depth, but the type log has only vertical "
            "depths. Give the tops by TVD."
        )
    numeric = [name for name in table.columns if np.isfinite(table.columns[name]).any()]
    name = depth_column(table) or (numeric[0] if len(numeric) == 1 else None)
    return (name, log.at(metres(name))) if name else None


def _listed(path: Path) -> Table | None:
    """A plain CSV file, with or without a header. The reader of logs would split its names."""
    with suppress(StopIteration):
        if formats.binary_format(path, next(read_chunks(path))):
            return None
    lines = [line for line in read_text(path).split("\n") if line.strip()[:1] not in ("", "#")]
    delimiter = next((each for each in "\t;," if all(each in line for line in lines)), None)
    if not (lines and delimiter):
        return None
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    if len({len(row) for row in rows}) > 1:
        return None
    if len(rows[0]) == 2 and any(map(is_number, rows[0])):
        rows.insert(0, ["NAME", "DEPTH"][:: 1 if is_number(rows[0][1]) else -1])
    table = Table(path, {}, {})
    for name, *cells in zip(*rows, strict=True):
        table.units[name], table.columns[name] = "", np.full(len(cells), np.nan)
        if all(is_number(cell) or not cell for cell in cells):
            table.columns[name] = parse_column(cells, set())
        else:
            table.labels[name] = np.array(cells, object)
    return table if any(np.isfinite(column).any() for column in table.columns.values()) else None
