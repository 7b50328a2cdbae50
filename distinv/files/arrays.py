"""Whole arrays of numbers, from NumPy and netCDF files, and from text and workbooks."""

import re
import zipfile
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import DistinvError, InputError, suggestion, warn_of_input
from distinv.files.readers.builder import ReadingRules
from distinv.files.reading import tables_in
from distinv.files.table import APPEARANCE, Table

_NUMPY_MARK, _NETCDF_MARKS = b"\x93NUMPY", (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_MEMBER = (
    r"chain|(?:n_?|ens(?:emble)?[ _]?)?"
    r"(?:member|reali[sz]ation|real|sample|draw|i?ens|ensemble|sim|number)s?"
    r"(?:[ _]?(?:id|no|number|index))?"
)
_INDEX = re.compile(rf"(?i){_MEMBER}|unnamed: ?[\d.]+|(?:row|level)_?\d*|index|id|no\.?|#")
_NAMELESS = "__xarray_dataarray_variable__"
_LEAST_COUNTED = 5  # fewer numbers in a row may be values by chance


class _Wanted(NamedTuple):
    name: str | None
    is_required: bool = False  # or else a file without that name is read whole
    are_members: bool = False


def read_array(path: Path, name: str | None = None) -> Floats:
    """The file's only array, or the one called `name`.

    Of an inversion's `result.nc` or `posterior.csv`, that is the posterior of parameter `name`.
    """
    return _read(path, _Wanted(name))


def read_members(path: Path, name: str | None = None, is_required: bool = True) -> Floats:
    """An array with a row for each member, less a row or a column that only counts."""
    return _read(path, _Wanted(name, is_required and name is not None, are_members=True))


def _read(path: Path, wanted: _Wanted) -> Floats:
    try:
        with path.open("rb") as file:
            start = file.read(8)
        if start.startswith(_NUMPY_MARK) or (start.startswith(b"PK") and _is_npz(path)):
            found = _from_numpy(path, wanted)
        elif start.startswith(_NETCDF_MARKS):
            found = _from_netcdf(path, wanted, is_classic=start.startswith(b"CDF"))
        else:
            found = _from_tables(path, wanted)
    except DistinvError:
        raise
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read an array from {path}: {cause}") from None
    if found.dtype.kind not in "fiub":
        raise InputError(f"{path} holds {found.dtype}, and not real numbers.")
    return found


def _is_npz(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return any(member.endswith(".npy") for member in archive.namelist())


def _chosen(path: Path, names: Collection[str], wanted: _Wanted) -> str:
    if (name := wanted.name) is not None and name in names:
        return name
    if len(names) != 1 or (wanted.is_required and _NAMELESS not in names):
        problem = f"none is called '{name}'" if name else "one must be named"
        raise InputError(
            f"{path} holds {len(names)} array(s), and {problem}. {suggestion(name or '', names)}"
        )
    return next(iter(names))


def _from_numpy(path: Path, wanted: _Wanted) -> Any:
    with path.open("rb") as file:
        found = np.load(file)
        return found if isinstance(found, np.ndarray) else found[_chosen(path, found.files, wanted)]


def _from_netcdf(path: Path, wanted: _Wanted, is_classic: bool) -> Any:
    import xarray

    if is_classic:
        arrays = xarray.load_dataset(path, engine="scipy")
    else:
        with xarray.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            arrays = tree.children.get("posterior", tree).to_dataset().load()
    found = arrays[_chosen(path, [str(key) for key in arrays.data_vars], wanted)]
    axes = [axis for axis in found.dims if re.fullmatch(_MEMBER, str(axis).lower())]
    if {"chain", "draw"} <= set(axes):
        return np.concatenate(found.transpose("chain", "draw", ...).values)
    # "Sample" and "number" may also count the elements of a member.
    axes.sort(key=lambda axis: bool(re.search("(?i)sample|number", str(axis))))
    return found.transpose(*axes[: wanted.are_members], ...).values


def _from_tables(path: Path, wanted: _Wanted) -> Floats:
    """The columns with the name, or else all. A lone row or column is a vector."""
    tables = [_shown(table) for table in tables_in(path, ReadingRules(is_array=True))]
    sheets = {table.name: table for table in tables if len(table)}
    holders = [table for table in sheets.values() if _named(table, wanted.name)]
    if len(holders) == 1:
        table = holders[0]
    else:
        table = sheets[_chosen(path, sheets, wanted._replace(is_required=False))]
    for remark in table.remarks:
        warn_of_input(f"{path}: {remark}")
    if not (columns := _named(table, wanted.name)):
        columns = _without_index(table, wanted.are_members)
        if table.name != wanted.name:
            _check_unmatched(table, columns, wanted)
    values = np.column_stack([table.column(column) for column in columns])
    has_titles = any(table.aliases[column] for column in columns)
    return (
        _without_header(path, values) if wanted.are_members and not has_titles else values
    ).squeeze()


def _shown(table: Table) -> Table:
    if APPEARANCE not in table.labels:
        return table
    is_shown = table.labels[APPEARANCE] == ""
    if is_shown.any() and not is_shown.all():
        warn_of_input(
            f"{table.path}: left out {(~is_shown).sum()} row(s) that are hidden or struck out."
        )
    return table.rows(is_shown)


def _title(table: Table, column: str) -> str:
    """A column's name, without an element's index or a spreadsheet's leading apostrophe."""
    return "".join(table.aliases[column]).removeprefix("'").partition("[")[0].strip()


def _named(table: Table, name: str | None) -> list[str]:
    columns = [column for column in table.aliases if _title(table, column) == name]
    return columns or [c for c in table.aliases if _title(table, c).partition(" (")[0] == name]


def _without_index(table: Table, are_members: bool) -> list[str]:
    columns = list(table.aliases)
    has_titles = any(table.aliases.values())

    def is_index(column: str) -> bool:
        title, values = _title(table, column), table.columns[column]
        if column in table.labels:
            return column == columns[0] and all(map(_is_name, table.labels[column]))
        if not title and (has_titles or np.isnan(values).all()):
            return True
        if _INDEX.fullmatch(title) and (values % 1 == 0).all():
            return are_members or title.startswith("Unnamed")
        counted = values[np.isfinite(values)]
        is_count = (
            len(counted) >= _LEAST_COUNTED
            and counted[0] in (0, 1)
            and (np.diff(counted) == 1).all()
        )
        if is_count and are_members and column == columns[0]:
            warn_of_input(
                f"{table.path}: the first column only numbers the members, and is left out."
            )
            return True
        return False

    with np.errstate(invalid="ignore"):
        return [c for c in columns if len(columns) == 1 or not is_index(c)] or columns


def _is_name(cell: str) -> bool:
    return any(map(str.isalpha, cell))


def _check_unmatched(table: Table, columns: list[str], wanted: _Wanted) -> None:
    titles = list(dict.fromkeys(filter(None, (_title(table, column) for column in columns))))
    if all(map(str.isdigit, titles)) or not (name := wanted.name):  # numbers name nothing
        return
    told = f"{table.path} has no column '{name}' among {', '.join(titles[:20])}"
    if wanted.is_required:
        raise InputError(f"{told}. Name one of those, or none to read them all.")
    if len(titles) > 1 and len(get_close_matches(name.lower(), [t.lower() for t in titles])) == 1:
        warn_of_input(f"{told}, so all of them are read, as one array.")


def _without_header(path: Path, members: Floats) -> Floats:
    """A first row of 0, 1, ... or 1, 2, ... numbers the columns, unless whole values are usual."""
    first, rest = members[0], members[1:]
    if first[0] not in (0, 1) or not (np.diff(first) == 1).all() or not len(rest):
        return members
    if np.mean(rest == np.round(rest)) < 0.1:
        if first[0] == 1:
            warn_of_input(f"{path}: the first row only numbers the columns, and is left out.")
        return rest
    warn_of_input(
        f"{path}: the first row is read as a member. If it numbers the columns, give them names."
    )
    return members
