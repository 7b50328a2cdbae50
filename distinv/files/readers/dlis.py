"""Reading DLIS and LIS files with dlisio: a table from each frame, without its array channels."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import DistinvError, InputError
from distinv.files import formats
from distinv.files.readers.builder import Heading, ReadingRules, TableBuilder
from distinv.files.table import Table, name_key

# The tables of one logical file, given what their names start with.
_Frames = Callable[[Path, Any, str, ReadingRules], Iterator[Table]]


def read_dlis(path: Path, rules: ReadingRules) -> list[Table]:
    from dlisio import dlis

    return _read(path, formats.DLIS, dlis.load, _dlis_frames, rules)


def read_lis(path: Path, rules: ReadingRules) -> list[Table]:
    from dlisio import lis

    return _read(path, formats.LIS, lis.load, _lis_frames, rules)


def _read(path: Path, kind: str, load: Any, frames: _Frames, rules: ReadingRules) -> list[Table]:
    from dlisio import common

    # By default dlisio logs what it has to guess or skip, and carries on.
    handler = common.ErrorHandler(major=common.Actions.SWALLOW, minor=common.Actions.SWALLOW)
    try:
        with (
            warnings.catch_warnings(action="ignore", category=UnicodeWarning),
            load(str(path), error_handler=handler) as files,
        ):
            tables = [
                table
                for number, file in enumerate(files, 1)
                for table in frames(path, file, f"{number}/" * (len(files) > 1), rules)
            ]
    except (DistinvError, MemoryError):
        raise
    except Exception as error:  # dlisio passes on whatever its C++ core raises
        raise formats.damaged(path, kind, error) from None
    if not tables:
        raise InputError(f"{path} is {kind}, but has no frame with rows of single values.")
    return tables


def _dlis_frames(path: Path, file: Any, prefix: str, rules: ReadingRules) -> Iterator[Table]:
    well = next((_text(origin.well_name) for origin in file.origins), "")
    for frame in file.frames:
        records = frame.curves(strict=False)
        channels: list[tuple[Heading, Any]] = []
        for channel, field in zip(frame.channels, records.dtype.names[1:], strict=True):
            aliases = [channel.long_name if isinstance(channel.long_name, str) else ""]
            if not channels and frame.index_type == "VERTICAL-DEPTH":
                aliases.append("Vertical depth")
            heading = Heading(_text(channel.name), _text(channel.units), tuple(aliases))
            channels.append((heading, records[field]))
        name, is_by_depth = prefix + _text(frame.name), "DEPTH" in _text(frame.index_type)
        for table in _tables(path, "DLIS", name, channels, is_by_depth, rules):
            yield table.labelled({"Well": well})


def _lis_frames(path: Path, file: Any, prefix: str, rules: ReadingRules) -> Iterator[Table]:
    from dlisio import lis

    # The well's name is the value (VALU) in the row WN of a table, or a component of that name.
    parts = [part for record in file.wellsite_data() for part in record.components()]
    starts = (n for n, p in enumerate(parts) if "WN" in (_text(p.mnemonic), _text(p.component)))
    rest = parts[next(starts, len(parts)) :]
    well = next((_text(p.component) for p in rest if _text(p.mnemonic) in ("WN", "VALU")), "")
    for number, spec in enumerate(file.data_format_specs(), 1):
        for rate in sorted(spec.sample_rates()):
            # A fast channel's first samples have no depth.
            records = lis.curves(file, spec, rate, strict=False)[rate - 1 :]
            blocks = list(lis.curves_metadata(spec, rate, strict=False).values())
            headings = [Heading(_text(spec.index_mnem), _text(spec.index_units))]
            headings += [Heading(_text(block.mnemonic), _text(block.units)) for block in blocks[1:]]
            channels = list(zip(headings, (records[f] for f in records.dtype.names), strict=True))
            name = f"{prefix}Log_{number}" + f"_x{rate}" * (rate > 1)
            own = rules.with_nulls(_as_written(np.array([spec.absent_value], np.float32)))
            for table in _tables(path, "LIS", name, channels, True, own):
                yield table.labelled({"Well": well})


def _tables(
    path: Path,
    format: str,
    name: str,
    channels: Sequence[tuple[Heading, Any]],
    has_index: bool,
    rules: ReadingRules,
) -> Iterator[Table]:
    """A frame. Where it holds a channel again, each further copy is in a table of its own."""
    arrays = [heading.name for heading, values in channels if values.size != len(values)]
    copies: dict[int, list[tuple[Heading, Any]]] = {}
    seen = Counter[str]()
    for heading, values in channels:
        if len(values) and values.size == len(values) and values.dtype.kind in "fiu":
            copy = seen[name_key(heading.name)]
            seen[name_key(heading.name)] += 1
            copies.setdefault(copy, copies[0][:1] if copy else []).append((heading, values))
    for copy, members in copies.items():
        headings, columns = zip(*members, strict=True)
        if copy and name_key(headings[0].name) in (name_key(h.name) for h in headings[1:]):
            headings, columns = headings[1:], columns[1:]  # the index has a copy too
        builder = TableBuilder(path, headings, len(columns[0]), rules)
        builder.add_columns(
            dict(enumerate(_as_written(c.ravel()) for c in columns)), len(columns[0])
        )
        yield builder.table(
            format=format,
            name=f"{name} copy {copy}" if copy else name,
            index=headings[0].name if has_index else None,
            remarks=(f"Ignored the array channels {', '.join(arrays)}.",)
            * bool(arrays and not copy),
        )


def _text(value: Any) -> str:
    """dlisio leaves as bytes what is not UTF-8, which is usually a degree sign in Latin-1."""
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value or "")).strip()


def _as_written(values: Any) -> Floats:
    """The values in float64, where a single-precision 2804.16 is 2804.16, and not 2804.1599."""
    with np.errstate(all="ignore"):
        exact = np.where(np.isfinite(values), values, np.nan).astype(float)
        if values.dtype.kind != "f" or values.dtype.itemsize != 4:
            return exact
        scale = 10 ** (6 - np.floor(np.log10(np.abs(exact))))
        rounded = np.round(exact * scale) / scale
        return np.where(rounded.astype(np.float32) == values, rounded, exact)
