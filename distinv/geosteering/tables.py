"""Logs as pandas tables, and the section's own arrays from them."""

import os
import warnings
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.section import intake
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, InputWarning
from distinv.files.yaml_settings import read_yaml

if TYPE_CHECKING:
    import pandas as pd

FileName = str | os.PathLike[str]
PATH, GAMMA = ("MD", "TVD", "INC"), ("GR", "GR_UP", "GR_DOWN")
LIMIT = "_LIMIT"  # after a channel's name


def named_tool(name: FileName) -> Tool:
    path = Path(name)
    if path.suffix not in (".yaml", ".yml"):
        folder = Path(str(files("distinv.conf") / "tool"))
        shipped = {file.stem: file for file in folder.iterdir()}
        path = shipped[settings.choice("The tool", str(name), sorted(shipped))]
    return parse_tool(read_yaml(path))


def log_table(well: Trajectory, curves: dict[str, Floats], tool: FileName) -> "pd.DataFrame":
    import pandas as pd

    path = well.measured_depth, well.vertical_depth, well.inclination
    table = pd.DataFrame(dict(zip(PATH, path, strict=True)) | curves)
    table.attrs["tool"] = os.fspath(tool)
    return table


def columns_of(table: Any, names: tuple[str, ...], complete: bool = True) -> Floats:
    if absent := [name for name in names if name not in table]:
        raise InputError(f"The table has no column {', '.join(absent)}.")
    try:
        columns = np.array([table[name] for name in names], float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{', '.join(names)} must be columns of numbers, all of one length: {error}"
        ) from None
    if columns.ndim != 2 or not columns.size or (complete and not np.isfinite(columns).all()):
        raise InputError(f"{', '.join(names)} must have a value in each of one or more rows.")
    return columns


def sparse_columns(table: Any, names: tuple[str, ...]) -> Floats:
    """(rows, names), with NaN for every value or column that is missing."""
    blank = np.full(len(table["MD"]), np.nan)
    given = {"MD": blank} | {name: table.get(name, blank) for name in names}
    columns = columns_of(given, ("MD", *names), complete=False)[1:].T
    return np.where(np.isfinite(columns), columns, np.nan)


def stretch_of(
    log: Any, tool: Tool, noise: Mapping[str, float] | None, gamma: bool, has_type_log: bool
) -> tuple[Stretch, Tool]:
    """A table as a `Stretch` of the channels that it has, or of all if it has gamma alone."""
    md, tvd, inclination = columns_of(log, PATH)
    if (np.diff(md) <= 0).any():
        raise InputError("MD must rise from row to row. Sort the log, and drop repeated depths.")
    given = settings.mapping("noise", noise or {}, (), tool.channel_names)
    names = [name for name in tool.channel_names if name in log]
    has_gamma = gamma and any(name in log for name in GAMMA)
    if not (names or (has_gamma and has_type_log)):
        raise InputError(
            f"The log has no column named after a channel of the tool '{tool.name}'."
            + " To use its gamma alone, give a type_log." * has_gamma
        )
    tool = tool.select(names or tool.channel_names)
    deviations = [
        settings.positive(f"noise[{c.name}]", given.get(c.name, c.noise)) for c in tool.channels
    ]
    limits = tuple(name + LIMIT for name in tool.channel_names)
    counts = sparse_columns(log, GAMMA if has_gamma else ())
    counts[counts <= 0] = np.nan
    if has_gamma and GAMMA[0] not in log:
        counts[:, 0] = counts[:, 1:].mean(axis=1)
    logged = Stretch(
        md,
        tvd,
        inclination,
        sparse_columns(log, tuple(tool.channel_names)),
        np.tile(deviations, (len(md), 1)),
        sparse_columns(log, limits if any(name in log for name in limits) else ()),
        counts,
    )
    well, notes = intake.usable(logged, tool)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return well, tool
