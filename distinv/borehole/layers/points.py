"""Tables of unrelated single positions: INC, z_1.., rh_1.. and rv_1.. in each row."""

import re

import numpy as np

from distinv.borehole.scenes import MAX_LAYERS, Scenes
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files import Table


def read_points(table: Table) -> tuple[Scenes, dict[str, Floats]]:
    """The scenes, and the columns that they came from. Without `rv_*`, layers are isotropic."""
    numbered = (re.fullmatch(r"(z|rh|rv)_(\d+)", name.strip().lower()) for name in table.columns)
    layers = max((int(m[2]) + (m[1] == "z") for m in numbered if m), default=1)
    numbers = range(1, settings.count("The number of layers", layers, at_most=MAX_LAYERS) + 1)
    columns = {"INC": table.degrees("INC")}
    columns |= {f"z_{n}": table.metres(f"z_{n}") for n in numbers[:-1]}
    columns |= {f"rh_{n}": table.column(f"rh_{n}") for n in numbers}
    vertical = "rv" if table.find(*(f"rv_{n}" for n in numbers)) else "rh"
    columns |= {f"rv_{n}": table.column(f"{vertical}_{n}") for n in numbers}

    values = np.column_stack(list(columns.values()))
    angle, boundaries, rh, rv = np.hsplit(values, [1, layers, 2 * layers])
    for faulty, fault in (
        (~np.isfinite(values), "has a missing value"),
        (np.hstack([rh, rv]) <= 0, "has a resistivity that is not above zero"),
        (np.diff(boundaries) < 0, "has boundaries that do not run from the top down"),
        ((angle < 0) | (angle > 180), "has an inclination outside 0 to 180 degrees"),
    ):
        if faulty.any():
            raise InputError(f"{table.path}: data row {faulty.any(axis=1).argmax() + 1} {fault}.")
    return Scenes(boundaries, rh, rv, np.zeros_like(angle), angle), columns
