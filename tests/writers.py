"""Small writers of every format that is read, from the formats' own standards."""

import io
import json
import math
import struct
from html import escape
from typing import NamedTuple

import numpy as np
import openpyxl


class Run(NamedTuple):
    name: str
    well: str
    curves: list[tuple[str, str]]  # names of up to four letters, and units
    rows: np.ndarray

    def cells(self, null):
        return [[null if math.isnan(v) else v for v in row] for row in self.rows.tolist()]

    def lines(self, delimiter, null="-999.25"):
        return [delimiter.join(map(str, row)) for row in self.cells(null)]


def text(runs, rng):
    """One table, with the well and the run's name on every row."""
    delimiter = rng.choice([",", ";", "\t", "|"])
    titles = [rng.choice(["Well", "WELL_NAME", "UWI"]), rng.choice(["Type", "Status", "Source"])]
    lines = [delimiter.join([*titles, *(f"{name} ({unit})" for name, unit in runs[0].curves)])]
    for run in runs:
        lines += [delimiter.join([run.well, run.name, line]) for line in run.lines(delimiter, "")]
    return "\r\n".join([*lines, ""]).encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"]))


def _las_header(version, well):
    return ["~V", f"VERS. {version} :", "WRAP. NO :", "~W", "NULL. -999.25 :", f"WELL. {well} :"]


def las_2(runs, rng):
    """Files joined end to end."""
    lines = []
    for run in runs:
        lines += [*_las_header(2.0, run.well), "~C", *(f"{n}.{u} :" for n, u in run.curves)]
        lines += ["~A", *run.lines(" ")]
    return "\n".join([*lines, ""]).encode()


def las_3(runs, rng):
    lines = []
    for run in runs:
        name = run.name.replace(" ", "_")
        lines += [*_las_header(3.0, run.well), f"~{name}_Definition"]
        lines += [f"{n}.{u} : {{F}}" for n, u in run.curves]
        title = rng.choice([f"~{name}_Data", f"~{name} | {name}_Definition"])
        lines += [title, *run.lines(",")]
    return "\n".join([*lines, ""]).encode()


def excel(runs, rng):
    book = openpyxl.Workbook()
    for run in runs:
        sheet = book.create_sheet(run.name)
        for row in [[f"Well: {run.well}"], [], *zip(*run.curves, strict=True), *run.cells(None)]:
            sheet.append(row)
        sheet.merge_cells("A1:C1")
    book.save(content := io.BytesIO())
    return content.getvalue()


def witsml(runs, rng):
    logs = "".join(
        f"<log><nameWell>{run.well}</nameWell><name>{run.name}</name><logData>"
        f"<mnemonicList>{','.join(name for name, _ in run.curves)}</mnemonicList>"
        f"<unitList>{','.join(unit for _, unit in run.curves)}</unitList>"
        + "".join(f"<data>{line.rstrip(',')}</data>" for line in run.lines(",", ""))
        + "</logData></log>"
        for run in runs
    )
    document = f"<logs>{logs}</logs>"
    reply = f"<Envelope><Body><XMLout>{escape(document)}</XMLout></Body></Envelope>"
    return str(rng.choice([document, reply])).encode()


def json_log(runs, rng):
    sets = [
        {
            "header": {"name": run.name, "well": run.well},
            "curves": [{"name": name, "unit": unit} for name, unit in run.curves],
            "data": run.cells(None),
        }
        for run in runs
    ]
    return json.dumps(sets).encode()


def _lis_float(value):
    """Representation code 68, where a negative number is the two's complement of its size."""
    fraction, exponent = math.frexp(abs(value))
    bits = ((exponent + 128) << 23) + min(round(fraction * 2**23), 2**23 - 1)
    return struct.pack(">I", -bits % 2**32 if value < 0 else bits)


def lis(runs, rng):
    def record(kind, body):
        return struct.pack(">HHBB", len(body) + 6, 0, kind, 0) + body

    def component(kind, name, value):
        return struct.pack("BBBB", kind, 65, len(value), 0) + f"{name:8}{value}".encode()

    content = b""
    for run in runs:
        well = [(73, "TYPE", "CONS"), (0, "MNEM", "WN  "), (69, "VALU", f"{run.well:20}")]
        blocks = b"".join(
            f"{name:18}{unit:4}".encode() + struct.pack(">4xHH3xBB5x", 1, 4, 1, 68)
            for name, unit in run.curves
        )
        content += record(128, b" " * 56) + record(34, b"".join(component(*part) for part in well))
        content += record(64, bytes([0, 1, 66, 0]) + blocks)
        content += b"".join(record(0, b"".join(map(_lis_float, r))) for r in run.cells(-999.25))
        content += record(129, b" " * 56)
    return content


def dlis(runs, rng):
    def short(word):
        return bytes([len(word)]) + word.encode()

    def named(word):
        return b"\x01\x00" + short(word)

    def record(is_set, kind, body):
        body += (pad := max(12 - len(body), 2 - len(body) % 2)) * bytes([pad])
        segment = struct.pack(">HBB", len(body) + 4, 0x80 * is_set + 1, kind) + body
        return struct.pack(">HBB", len(segment) + 4, 255, 1) + segment

    def objects(kind, title, codes, values):
        """`codes` are the attributes' representations, and each value is a list of encoded ones."""
        body = b"\xf0" + short(title)
        body += b"".join(b"\x34" + short(label) + bytes([code]) for label, code in codes.items())
        for name, own in values.items():
            body += b"\x70" + named(name)
            body += b"".join(bytes([0x29, len(items)]) + b"".join(items) for items in own)
        return record(True, kind, body)

    content = b"   1V1.00RECORD 8192" + b" " * 60
    for run in runs:
        channels = {n: [[short(unit)], [b"\x07"], [b"\x01"]] for n, unit in run.curves}
        frame = {run.name: [list(map(named, channels)), [short("BOREHOLE-DEPTH")]]}
        content += objects(0, "FILE-HEADER", {"ID": 20}, {"0": [[short("log")]]})
        content += objects(1, "ORIGIN", {"WELL-NAME": 20}, {"0": [[short(run.well)]]})
        content += objects(
            3, "CHANNEL", {"UNITS": 27, "REPRESENTATION-CODE": 15, "DIMENSION": 18}, channels
        )
        content += objects(4, "FRAME", {"CHANNELS": 23, "INDEX-TYPE": 19}, frame)
        for n, row in enumerate(run.cells(-999.25), 1):
            content += record(
                False, 0, named(run.name) + struct.pack(f">H{len(row)}d", 0x8000 + n, *row)
            )
    return content


WRITERS = [text, las_2, las_3, excel, witsml, json_log, lis, dlis]
