"""A random lateral and its type log, as the files that a user would bring."""

from pathlib import Path

import numpy as np

from distinv.app.applications.section.inputs import WellInputs
from distinv.app.config.schema import Config
from distinv.common.errors import InputError
from distinv.files import storage
from distinv.files.las import Curve, write_las
from distinv.files.printed_table import write_csv


def write_example(config: Config, out: Path) -> list[Path]:
    """The log goes to `out`, and any type log and tops beside it. Returns the files."""
    if config.observations.path or config.type_log.path:
        raise InputError("The lateral is random, so leave out observations.path and type_log.path.")
    given = WellInputs.synthetic(config)
    log, type_log = given.log, given.type_log
    beside = [out.with_stem(f"{out.stem}_type_log"), out.with_name(f"{out.stem}_tops.csv")]
    paths = [out, *(beside if type_log else [])]
    if taken := next((path for path in paths if path.exists()), None):
        raise InputError(f"{taken} already exists. Remove it, or set out= to another file.")
    assert log.values is not None
    curves = [
        Curve("TVD", "m", "True vertical depth", log.well.vertical_depth),
        Curve("INC", "deg", "Inclination", log.well.inclination),
        *(Curve(name, unit, "", row) for name, (row, unit) in log.as_given(log.values).items()),
        *(
            Curve(name, "gAPI", "", row)
            for name, row in zip(("GR", "GR_UP", "GR_DOWN"), log.gammas.T, strict=False)
        ),
    ]
    _write(out, log.well.measured_depth, curves, config.name)
    if type_log:
        curves = [
            Curve("RT", "ohm.m", "Deep resistivity", type_log.resistivity),
            Curve("GR", "gAPI", "Gamma", type_log.gamma),
        ]
        _write(beside[0], type_log.depth, curves, "vertical well nearby")
        write_csv(beside[1], ["NAME", "MD"], [[k, round(v, 2)] for k, v in type_log.tops.items()])
    return paths


def _write(path: Path, depth: np.ndarray, curves: list[Curve], well: str) -> None:
    depth = depth.round(3)
    curves = [Curve(c.name, c.unit, c.description, c.values.round(5)) for c in curves]
    if path.suffix.lower() == ".las":
        with storage.replacing(path) as scratch:
            write_las(scratch, depth, curves, well)
    else:
        rows = np.column_stack([depth, *(curve.values for curve in curves)])
        write_csv(path, ["MD", *(curve.name for curve in curves)], rows.tolist())
