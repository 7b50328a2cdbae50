"""Strata as plain data, for a checkpoint. The keys are part of its format."""

from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from distinv.borehole.section.earth.grids import Splines
from distinv.borehole.section.earth.strata import Grid, Roughness, Strata

_ARRAYS = (
    *("log10_rh", "log10_anisotropy", "fold", "swell", "change"),
    *("calibration", "dielectric", "gamma", "gamma_drift", "sight", "faults", "throws"),
    "effects",
)


def plain(strata: Strata) -> dict[str, Any]:
    grid, roughness = strata.grid, strata.roughness
    return {
        "datum": grid.datum,
        "cell": grid.cell,
        "anchor": grid.anchor,
        "tie": grid.tie,
        "nodes": [grid.edges.tolist(), grid.levels.tolist(), grid.in_reach.tolist()],
        "splines": [[each.spacing, each.first, each.count] for each in (grid.fine, grid.coarse)],
        "roughness": [_packed(roughness.steps), _packed(roughness.rates)],
        "amplitudes": list(roughness.amplitudes.items()),
        **{name: _packed(getattr(strata, name)) for name in _ARRAYS},
    }


def restored(content: dict[str, Any]) -> Strata:
    edges, levels, in_reach = map(np.array, content["nodes"])
    fine, coarse = (Splines(*each) for each in content["splines"])
    steps, rates = map(_unpacked, content["roughness"])
    datum, cell, anchor = (content[key] for key in ("datum", "cell", "anchor"))
    return Strata(
        Grid(datum, cell, edges, levels, fine, coarse, anchor, in_reach, content["tie"]),
        Roughness(steps, rates, dict(content["amplitudes"])),
        **{name: _unpacked(content[name]) for name in _ARRAYS},
    )


def _packed(values: np.ndarray) -> list[Any]:
    """JSON would take longer to spell the numbers out than an update takes."""
    return [values.shape, b64encode(values.astype("<f8").tobytes()).decode()]


def _unpacked(packed: list[Any]) -> np.ndarray:
    return np.frombuffer(b64decode(packed[1]), "<f8").reshape(packed[0]).copy()
