"""What a section says of the type log: where the well is in it, and where the two disagree."""

from typing import Any

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.responses import LIKENESS
from distinv.borehole.section.correlation.rivals import rivals
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.description import Arrays
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Booleans, Floats

Variables = dict[str, tuple[Any, Any, str]]  # dimensions, values and unit, by name
_RIVALS, _RAREST = 3, 0.02
_NEAR = np.linspace(-0.625, 0.625, 6)  # metres: the edges of the cells that a reading may be from
_SHOWN = 30.0  # metres of the type log, above and below the well and the tops near it
_CONTRARY = 2.0  # deviations of the usual difference between two wells


def rival_statistics(type_depth: Floats) -> Arrays:
    """The depths and chances of the likeliest rivals, from draws (draws, positions)."""
    depths, chances = np.full((_RIVALS, type_depth.shape[1]), np.nan), np.zeros(_RIVALS)
    found = sorted((alike for _, alike in rivals(np.nan_to_num(type_depth))), key=len, reverse=True)
    for rank, alike in enumerate(found[:_RIVALS]):
        if not rank or len(alike) >= _RAREST * len(type_depth):
            depths[rank] = np.median(type_depth[alike], axis=0)
            chances[rank] = len(alike) / len(type_depth)
    return {"rival_depth": depths.T, "rival_probability": chances * np.isfinite(depths.T)}


def type_variables(
    well: Stretch, type_log: TypeLog, geology: Geology, found: Arrays
) -> tuple[Variables, dict[str, Any]]:
    """The variables of `section.nc` that concern the type log, and their coordinates."""
    depth, middle = found["rival_depth"][:, 0], found["type_depth"].shape[1] // 2
    near = np.nan_to_num(depth, nan=-1e6)[:, None] + _NEAR
    logged, gain = type_log.root_gamma(near), np.nan
    is_contrary = _is_outside(
        found["log10_rh"][:, middle, -1], type_log.log10_rh(near), LIKENESS * geology.log10_rh[1]
    )
    if well.has_gamma:
        read, at_well = gamma.readings(well.gamma)[:, 0], logged[:, len(_NEAR) // 2 - 1]
        if (both := np.isfinite(read + at_well)).any():
            gain = read[both].sum() / max(at_well[both].sum(), 1e-6)
        is_contrary |= _is_outside(read, gain * logged, LIKENESS * gamma.SPREAD)
    seen = np.r_[found["type_depth"].ravel(), found["rival_depth"].ravel(), np.nan]
    seen = seen[np.isfinite(seen)] if np.isfinite(seen).any() else well.tvd
    first, last = np.clip([seen.min() - _SHOWN, seen.max() + _SHOWN], *type_log.extent)
    edges = np.arange(min(first, last - 1), last, 0.1)
    banded, rival = ("md", "quantile"), ("md", "rival")
    variables: Variables = {
        "type_depth": (banded, found["type_depth"], "m"),
        "rival_depth": (rival, found["rival_depth"], "m"),
        "rival_probability": (
            rival,
            found["rival_probability"] * found["type_match"][:, None],
            "1",
        ),
        "type_match": ("md", found["type_match"], "1"),
        "contradicted": ("md", is_contrary, "1"),
        "gamma_gain": ("md", np.full(len(well), gain**2), "1"),
        "type_shift": ("md", well.tvd - found["type_depth"][:, middle], "m"),
        "type_thickness": ("md", found["type_thickness"], "1"),
        "type_log_rh": ("type_log_depth", 10 ** type_log.log10_rh(edges), "ohm.m"),
        "type_log_gamma": ("type_log_depth", gamma.in_api(type_log.root_gamma(edges)), "gAPI"),
    }
    coordinates: dict[str, Any] = {"type_log_depth": edges[1:] - 0.05}
    if type_log.tops:
        variables["top_tvd"] = ((*banded, "top"), well.tvd[:, None, None] + found["markers"], "m")
        variables["top_depth"] = ("top", list(type_log.tops.values()), "m")
        coordinates["top"] = list(type_log.tops)
    return variables, coordinates


def _is_outside(values: Floats, nearby: Floats, deviation: float) -> Booleans:
    """Whether several positions in a row lie well outside the values (positions, cells) nearby."""
    from scipy.ndimage import median_filter

    beyond = np.nan_to_num(np.maximum(values - nearby.max(axis=1), nearby.min(axis=1) - values))
    return median_filter(beyond, 7, mode="reflect") > _CONTRARY * deviation
