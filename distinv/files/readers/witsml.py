"""Reading WITSML 1.3 and 1.4 logs and trajectories. XML entities are refused."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from distinv.common.errors import InputError
from distinv.files import formats
from distinv.files.readers.builder import Heading, ReadingRules, TableBuilder
from distinv.files.readers.cells import Row, is_number
from distinv.files.table import Table
from distinv.files.units import converted

_STATION_ITEMS = ("md", "incl", "azi", "tvd")
_STATION_LABELS = {"typeTrajStation": "Type", "statusTrajStation": "Status"}


def read_witsml(path: Path, utf8: bytes, rules: ReadingRules) -> list[Table]:
    root = _parsed(path, utf8.decode().lstrip())
    # A server's reply holds the document as the text of one of its elements.
    texts = [(part.text or "").strip() for part in root.iter()] if root.tag == "Envelope" else []
    root = next((_parsed(path, text) for text in texts if text.startswith("<")), root)
    tables = [
        table.labelled(_labels(log)) for log in root.iter("log") for table in _log(path, log, rules)
    ]
    tables += [
        _trajectory(path, trajectory, rules).labelled(_labels(trajectory))
        for trajectory in root.iter("trajectory")
        if trajectory.find("trajectoryStation") is not None
    ]
    if tables:
        return tables
    if root.tag in ("logs", "log", "trajectorys", "trajectory"):
        raise formats.DamagedFile(f"{path} is a WITSML header without data. Export the data too.")
    kind = f"an XML document of <{root.tag}>"
    if root.get("schemaVersion", "").startswith("2"):
        kind = "a WITSML 2 or RESQML document"
    elif root.tag == "Workbook":
        kind = "an Excel 2003 XML spreadsheet"
    raise formats.refusal(path, kind)


def _parsed(path: Path, text: str) -> Element:
    """The document, with no namespaces in its tags."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which are unsafe to expand. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise formats.damaged(path, formats.XML, error) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, child: str) -> str:
    return (element.findtext(child) or "").strip()


def _labels(element: Element) -> dict[str, str]:
    flags = {"definitive": "definitive", "finalTraj": "final"}
    return {
        "Well": _text(element, "nameWell") or element.get("uidWell", ""),
        "Wellbore": _text(element, "nameWellbore") or element.get("uidWellbore", ""),
        "Run": _text(element, "runNumber"),
        "Version": " ".join(flags[tag] for tag in flags if _text(element, tag) in ("true", "1")),
    }


def _log(path: Path, log: Element, rules: ReadingRules) -> Iterator[Table]:
    curves = sorted(log.findall("logCurveInfo"), key=lambda c: _text(c, "columnIndex").zfill(9))
    described = {_text(curve, "mnemonic"): curve for curve in curves}
    index, index_type = _text(log, "indexCurve"), _text(log, "indexType")
    for data in log.findall("logData"):
        listed = _text(data, "mnemonicList")  # version 1.3 has none
        names = [name.strip() for name in listed.split(",")] if listed else list(described)
        units = _text(data, "unitList").split(",") + [""] * len(names)
        headings, own_nulls = [], []
        for name, unit in zip(names, units, strict=False):
            curve = described.get(name, Element(""))
            aliases = [_text(curve, "mnemAlias"), _text(curve, "curveDescription")]
            aliases += [index_type] * (name == index)
            headings.append(Heading(name, unit.strip() or _text(curve, "unit"), tuple(aliases)))
            own_nulls.append(_text(curve, "nullValue") or _text(log, "nullValue"))
        rows = list(_rows(path, data, _text(log, "dataDelimiter") or ",", own_nulls))
        if rows:
            builder = TableBuilder(path, headings, len(rows), rules, row_name="data row")
            builder.add_rows(rows)
            is_by_depth = "depth" in index_type and index in names
            yield builder.table(
                format="WITSML", name=_text(log, "name"), index=index if is_by_depth else None
            )


def _rows(path: Path, data: Element, delimiter: str, nulls: Sequence[str]) -> Iterator[Row]:
    # A null of -1 is also written -1.0.
    spellings = [null.rstrip("0").rstrip(".") if "." in null else null for null in nulls]
    for number, record in enumerate(data.findall("data"), 1):
        cells = _cells((record.text or "").strip("\r\n "), delimiter)
        if any(cells[len(nulls) :]):
            raise InputError(
                f"{path}, data row {number}: {record.text!r:.60} has {len(cells)} values, but "
                f"the log lists {len(nulls)} curves. Export it again."
            )
        cells = (cells + [""] * len(nulls))[: len(nulls)]  # servers leave out empty last curves
        bare = (cell.rstrip("0").rstrip(".") if "." in cell else cell for cell in cells)
        pairs = zip(cells, bare, spellings, strict=True)
        yield Row(number, ["" if short == null else cell for cell, short, null in pairs])


def _cells(text: str, delimiter: str) -> list[str]:
    cells = text.split(delimiter)
    if '"' in text and len(delimiter) == 1:
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _trajectory(path: Path, trajectory: Element, rules: ReadingRules) -> Table:
    stations = trajectory.findall("trajectoryStation")
    units = {
        name: item.get("uom", "")
        for name in _STATION_ITEMS
        if (item := trajectory.find(f"trajectoryStation/{name}")) is not None
    }
    headings = [Heading(name, unit) for name, unit in units.items()]
    builder = TableBuilder(path, headings, len(stations), rules, row_name="station")
    builder.add_rows(
        [
            Row(number, [_in_unit(station.find(name), unit) for name, unit in units.items()])
            for number, station in enumerate(stations, 1)
        ]
    )
    labels = {
        label: np.array([_text(station, tag) for station in stations], object)
        for tag, label in _STATION_LABELS.items()
    }
    return replace(builder.table(format="WITSML", name=_text(trajectory, "name")), labels=labels)


def _in_unit(item: Element | None, unit: str) -> str:
    """Each value states its own unit, which need not be that of the first."""
    if item is None:
        return ""
    value, own = (item.text or "").strip(), item.get("uom", unit)
    if own == unit or not is_number(value):
        return value
    with suppress(ValueError):
        if (same := converted(np.array(float(value)), own, unit)) is not None:
            return repr(float(same))
    return f"{value} {own}"  # the column's fault will name it
