"""Where a well lies in its type log: in figures, in words, and as the panel draws it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling.health import LEAST_MATCH
from distinv.borehole.section.findings import stretches
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.section.view import BAND, SectionView, numbers
from distinv.results.stored.section_files import nearby_tops
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

DEPTH_COLOURS = ("#21b5d6", "#1f62b0", "#8e3fc2", "#e8449a")  # along the well, the newest last
_MARGIN = 4.0  # metres of the type log that are shown above and below the well
_MOST_LISTED = 6


def summarise(view: SectionView) -> dict[str, Any]:
    """What was inferred of the type log holds only where it describes the well."""
    section = view.section
    is_matched = section.type_match >= LEAST_MATCH
    matched = section.isel(md=is_matched.values)
    found = {
        "share_matched": float(is_matched.mean()),
        "unmatched": stretches(~is_matched),
        "contradicted": stretches(section.contradicted & is_matched),
        "rivals": section.rival_probability.mean("md").values.tolist(),
        "crossings": _crossings(matched),
        "target": list(view.target),
    }
    if not matched.sizes["md"]:
        return found
    low, median, high = matched.type_depth.sel(quantile=BAND).values
    found |= {
        "type_depth": [float(median.min()), float(median.max())],
        "interval_width": float(np.median(high - low)),
        "shift": [float(matched.type_shift.min()), float(matched.type_shift.max())],
    }
    if view.channels:  # gamma sees no further than the well's own bed
        found["thickness"] = [
            float(matched.type_thickness.min()),
            float(matched.type_thickness.max()),
        ]
    if np.isfinite(matched.gamma_gain).any():
        found["gamma_gain"] = float(matched.gamma_gain.median())
    if view.target:
        top, base = view.target
        inside = (matched.type_depth >= top) & (matched.type_depth <= base)
        found["share_in_target"] = float(inside.mean())
    if view.true_type_depth is not None:
        true = view.true_type_depth[is_matched.values]
        found["median_error"] = float(np.median(np.abs(median - true)))
        found["coverage"] = float(np.mean((low <= true) & (true <= high)))
    return found


def _crossings(section: "xr.Dataset") -> list[dict[str, Any]]:
    """For each top nearby, where the median correlation passes it."""
    if not section.sizes["md"]:
        return []
    md, depth = section.md.values, section.type_depth.sel(quantile=0.5).values
    return [
        {
            "top": name,
            "type_depth": (top := float(section.top_depth.sel(top=name))),
            "md": ((md[1:] + md[:-1]) / 2)[np.diff(depth > top)].tolist(),
        }
        for name in nearby_tops(section)
    ]


def verdict(found: dict[str, Any]) -> list[str]:
    if "type_depth" not in found:
        return ["The type log does not describe this well, so the section does without it."]
    part = f"Along the {found['share_matched']:.0%} of the well that the type log describes, it"
    lines = [
        (part if found["unmatched"] else "The well")
        + " lies at {:.1f} to {:.1f} m in the type log, ".format(*found["type_depth"])
        + f"and the 90% interval of that depth is typically {found['interval_width']:.1f} m wide. "
        + "In thick, uniform rock it tends to be too narrow. "
        + f"The likeliest correlation has a probability of {found['rivals'][0]:.0%}."
    ]
    if "share_in_target" in found:
        lines[0] += f" About {found['share_in_target']:.0%} of that hole is in the target."
    if "median_error" in found:
        lines.append(
            f"The true type depth is missed by a median of {found['median_error']:.2f} m, and the "
            f"90% intervals hold it at {found['coverage']:.0%} of the positions."
        )
    return lines


def findings(found: dict[str, Any]) -> list[str]:
    """How the type log differs from the rock along the well."""
    if "type_depth" not in found:
        return []
    low, high = found["shift"]
    if low < 0 < high:
        shift = f"from {-low:.1f} m higher to {high:.1f} m deeper"
    else:
        shift = _span(sorted([abs(low), abs(high)]), ".1f") + (
            " m deeper" if high > 0 else " m higher"
        )
    told = f"Along this well the strata lie {shift} than in the type log."
    if "thickness" in found:
        told += f" Its beds are {_span(found['thickness'], '.2f')} times as thick."
    if "gamma_gain" in found:
        told += (
            f" Its gamma reads {found['gamma_gain']:.2f} times the type log's, and the panel "
            "divides it by that."
        )
    if not found["contradicted"]:
        return [f"{told} No stretch of the well contradicts the type log."]
    return [f"{told} The well contradicts the type log at {_where(found['contradicted'])}."]


def tops_table(summary: Summary) -> PrintedTable | None:
    rows = [
        [top["top"], round(top["type_depth"], 2), _where([(md, md) for md in top["md"]])]
        for top in summary["section"]["type_log"]["crossings"]
    ]
    header = ["top", "depth in the type log, m", "crossed by the median correlation at MD"]
    return PrintedTable(header, rows) if rows else None


def _span(ends: Iterable[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in ends))


def _where(found: list[tuple[float, float]]) -> str:
    places = [_span(ends, ".0f") for ends in found]
    more = len(places) - _MOST_LISTED
    listed = f"{', '.join(places[:_MOST_LISTED])} m" + f" and {more} more places" * (more > 0)
    return listed if places else "not crossed"


def overlay(section: "xr.Dataset") -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each curve that either well has: the type log's values, and the lateral's."""
    nothing = np.full(section.sizes["md"], np.nan)
    gain = section.gamma_gain.fillna(1).values
    has_resistivity = np.isfinite(section.observed.values).any(axis=1)
    curves = {
        "gamma": (section.type_log_gamma, section.gamma / gain if "gamma" in section else nothing),
        "rh": (
            section.type_log_rh,
            np.where(has_resistivity, section.rh.sel(quantile=0.5), np.nan),
        ),
    }
    return {
        name: (np.asarray(typical), np.asarray(own))
        for name, (typical, own) in curves.items()
        if np.isfinite(typical).any() or np.isfinite(own).any()
    }


def depth_range(view: SectionView) -> tuple[float, float]:
    """The depths of the type log that are worth showing: the well, its rivals and the target."""
    section, logged = view.section, view.section.type_log_depth.values
    seen = np.r_[section.type_depth.values.ravel(), section.rival_depth.values.ravel()]
    if not len(seen := seen[np.isfinite(seen)]):
        return float(logged[0]), float(logged[-1])
    seen = np.r_[seen, np.clip(view.target, logged[0], logged[-1])]
    return float(seen.min() - _MARGIN), float(seen.max() + _MARGIN)


def payload(view: SectionView, is_live: bool = False) -> dict[str, Any]:
    """What correlation.js draws. While drilling, a rival's probability is its newest."""
    section = view.section
    chances = section.rival_probability.transpose("rival", "md").values
    chances = chances[:, -1] if is_live else chances.mean(axis=1)
    depths = section.rival_depth.transpose("rival", "md").values
    return {
        "md": section.md.values.round(3).tolist(),
        "depth": section.type_log_depth.values.round(3).tolist(),
        "curves": {
            name: {"typical": numbers(typical), "own": numbers(own)}
            for name, (typical, own) in overlay(section).items()
        },
        "band": [numbers(row, 2) for row in section.type_depth.sel(quantile=BAND).values],
        "rivals": [
            {"depth": numbers(depth, 2), "probability": round(float(chance), 2)}
            for depth, chance in zip(depths, chances, strict=True)
            if chance > 0
        ],
        "is_live": is_live,
        "is_matched": (section.type_match >= LEAST_MATCH).values.tolist(),
        "unmatched": stretches(~(section.type_match >= LEAST_MATCH)),
        "contradicted": section.contradicted.values.tolist(),
        "tops": [[name, float(section.top_depth.sel(top=name))] for name in nearby_tops(section)],
        "target": list(view.target),
        "range": depth_range(view),
        "colours": DEPTH_COLOURS,
    }
