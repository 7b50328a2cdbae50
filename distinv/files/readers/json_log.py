"""Reading the JSON Well Log Format: a table from each log set, without its array curves."""

import json
from pathlib import Path
from typing import Any

from distinv.common.errors import InputError
from distinv.files import formats
from distinv.files.readers.builder import Heading, ReadingRules, TableBuilder
from distinv.files.readers.cells import Row
from distinv.files.table import Table

_LABELS = {"Well": "well", "Wellbore": "wellbore", "Run": "runNumber"}


def read_json_log(path: Path, utf8: bytes, rules: ReadingRules) -> list[Table]:
    try:
        # Numbers stay text, to be checked as the cells of any other format are.
        content = json.loads(utf8, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise formats.damaged(path, formats.JSON, error) from None
    sets = content if isinstance(content, list) else [content]
    if not (sets := [log for log in sets if isinstance(log, dict) and "curves" in log]):
        raise formats.refusal(path, f"{formats.JSON} without 'curves'")
    try:
        tables = [_table(path, log, n, rules) for n, log in enumerate(sets, 1) if log.get("data")]
    except (AttributeError, TypeError) as error:  # a list where an object belongs, and the like
        raise formats.damaged(path, formats.JSON, error) from None
    if not tables:
        raise formats.DamagedFile(
            f"{path} is a JSON well log without data. Export it with the data inside it."
        )
    return tables


def _table(path: Path, log: dict[str, Any], number: int, rules: ReadingRules) -> Table:
    header, curves = log.get("header") or {}, log["curves"]
    arrays = [curve for curve in curves if _text(curve.get("dimensions")) not in ("", "1", "1.0")]
    headings = [
        Heading(
            _text(curve.get("name")) * (curve not in arrays),
            _text(curve.get("unit")),
            (_text(curve.get("description")),),
        )
        for curve in curves
    ]
    rows = [Row(n, list(map(_text, values))) for n, values in enumerate(log["data"], 1)]
    if odd := next((row for row in rows if len(row.cells) != len(curves)), None):
        raise InputError(
            f"{path}, data row {odd.line} has {len(odd.cells)} values, but the log lists "
            f"{len(curves)} curves. Export it again."
        )
    builder = TableBuilder(path, headings, len(rows), rules, row_name="data row")
    builder.add_rows(rows)
    ignored = ", ".join(_text(curve.get("name")) for curve in arrays)
    return builder.table(
        format="JSON",
        name=_text(header.get("name")) or f"Log_{number}",
        index=headings[0].name or None,
        remarks=(f"Ignored the array curves {ignored}.",) * bool(arrays),
    ).labelled({label: _text(header.get(key)) for label, key in _LABELS.items()})


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()
