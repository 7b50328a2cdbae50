"""Writing LAS 2.0 well logs."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_NULL = "-999.25"
_SIGNIFICANT_DIGITS = 12
_MOST_FILLED_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve to write, with one value per depth and NaN where it has none."""

    name: str
    unit: str
    description: str
    values: Floats


def write_las(path: Path, depth: Floats, curves: Sequence[Curve], well_name: str = "") -> None:
    """Write curves against measured depth in metres, as LAS 2.0.

    Characters that LAS forbids in a name become `_`, and repeated names get a number.
    """
    if np.ndim(depth) != 1 or not len(depth) or not np.isfinite(depth).all():
        raise InputError(f"Cannot write {path}: the depths must be one or more finite numbers.")
    for curve in curves:
        if np.shape(curve.values) != np.shape(depth):
            raise InputError(
                f"Cannot write {path}: curve '{curve.name}' has shape {np.shape(curve.values)}, "
                f"but there are {len(depth)} depths."
            )
    depth, curves = _with_gaps_as_nulls(depth, curves)
    curves = [Curve("DEPT", "M", "Measured depth", depth), *curves]
    names = _mnemonics([curve.name for curve in curves])
    lines = [
        "~Version",
        _item("VERS", "", "2.0", "CWLS log ASCII standard, version 2.0"),
        _item("WRAP", "", "NO", "One line per depth step"),
        "~Well",
        _item("STRT", "M", _decimal(depth[0]), "First depth"),
        _item("STOP", "M", _decimal(depth[-1]), "Last depth"),
        _item("STEP", "M", _decimal(_even_step(depth)), "Step, or 0 if it is uneven"),
        _item("NULL", "", _NULL, "Null value"),
        _item("WELL", "", well_name, "Well"),
        # The standard requires these lines, even when they are empty.
        *(
            _item(name, "", "", "")
            for name in ("COMP", "FLD", "LOC", "CTRY", "SRVC", "DATE", "UWI")
        ),
        "~Curve",
        *(
            _item(name, curve.unit, "", curve.description)
            for name, curve in zip(names, curves, strict=True)
        ),
        "~ASCII",
    ]
    columns = [_aligned(_decimals(curve.values)) for curve in curves]
    lines += map(" ".join, zip(*columns, strict=True))
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _with_gaps_as_nulls(depth: Floats, curves: Sequence[Curve]) -> tuple[Floats, Sequence[Curve]]:
    """Depths that are even but for gaps get rows of nulls there, and so a step."""
    steps = np.diff(depth)
    if not len(steps) or steps.min() <= 0 or steps.max() > _MOST_FILLED_ROWS * steps.min():
        return depth, curves
    places = (depth - depth[0]) / steps.min()
    rows = places.round().astype(int)
    # Among many nulls, a viewer would find no two values to draw a line between.
    is_dense = np.median(np.diff(rows)) == 1 and len(rows) <= rows[-1] < _MOST_FILLED_ROWS
    if not (is_dense and np.allclose(places, rows, rtol=0, atol=1e-6)):
        return depth, curves

    def spread(values: Floats) -> Floats:
        filled = np.full(rows[-1] + 1, np.nan)
        filled[rows] = values
        return filled

    even = np.linspace(depth[0], depth[-1], rows[-1] + 1)
    return even, [replace(curve, values=spread(curve.values)) for curve in curves]


def _even_step(depth: Floats) -> float:
    step = (depth[-1] - depth[0]) / max(len(depth) - 1, 1)
    return float(f"{step:.9g}") if np.allclose(np.diff(depth), step, rtol=1e-6, atol=0) else 0.0


def _decimal(value: float) -> str:
    # No exponents: some LAS readers take their minus sign for the start of the next value.
    if not math.isfinite(value):
        return _NULL
    return np.format_float_positional(value, _SIGNIFICANT_DIGITS, fractional=False, trim="0")


def _decimals(values: Floats) -> list[str]:
    """`_decimal` of each value, ten times as quickly."""
    cells = (f"%.{_SIGNIFICANT_DIGITS}g " * len(values) % tuple(values.tolist())).split()
    size = np.abs(values)
    for row in np.flatnonzero(~((size >= 1e-4) & (size < 1e11)) & (size != 0)):
        cells[row] = _decimal(values[row])
    return cells


def _aligned(cells: list[str]) -> list[str]:
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _header_text(text: str) -> str:
    """Text as one line of ASCII, without the colon that ends a header's value."""
    for symbol, spelling in {"\u03a9": "ohm", "\u00b0": "deg", "\u00b7": ".", ":": " "}.items():
        text = text.replace(symbol, spelling)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "_", " ".join("".join(letters).split()))


def _mnemonics(names: Sequence[str]) -> list[str]:
    taken: dict[str, str] = {}
    for name in names:
        mnemonic = stem = re.sub(r"[^A-Za-z0-9_-]", "_", _header_text(name)) or "CURVE"
        count = 1
        while mnemonic.upper() in taken:
            count += 1
            mnemonic = f"{stem}_{count}"
        taken[mnemonic.upper()] = mnemonic
    return list(taken.values())


def _item(name: str, unit: str, value: str, description: str) -> str:
    unit = _header_text(unit).replace(" ", ".")
    return f" {name:<12}.{unit:<8} {_header_text(value):<16} : {_header_text(description)}".rstrip()
