"""A section's summary, and what it says in words."""

from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling.health import Health, Level, is_mirrored
from distinv.borehole.section import findings
from distinv.borehole.section.scoring import NEAR, section_scores
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.section import advice, correlation
from distinv.results.reports.section.view import BAND, SectionView
from distinv.results.reports.well.wording import boundary_words
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

_OF_TYPE_LOG = {
    "share matched": "share_matched",
    "type depth width": "interval_width",
    "type depth error": "median_error",
    "share in target": "share_in_target",
}


def newest(view: SectionView) -> dict[str, Any]:
    last = view.section.isel(md=-1)
    sides = {"above": "dod_up", "below": "dod_down"}
    return {
        "md": float(last.md),
        "rh": last.rh.sel(quantile=BAND).values.tolist(),
        "distances": {
            side: last[f"dtb_{side}"].sel(quantile=BAND).values.tolist() for side in sides
        },
        "detection": {
            side: min(float(last[name]), 0.99 * float(last.offset[-1]))
            for side, name in sides.items()
        },
    }


def summarise(view: SectionView) -> Summary:
    """The part of `summary.json` that only a section has."""
    section = view.section
    cells = section.log10_rh.sel(offset=slice(-NEAR, NEAR)).values
    found: dict[str, Any] = {
        "interval": section.md.values[[0, -1]].tolist(),
        "faults": findings.faults(section),
        "abrupt_changes": findings.abrupt_changes(section),
        "unfit": findings.stretches(section.unfit),
        "untrusted": findings.stretches(section.untrusted),
        "noise": findings.curves(section),
        "dielectric": _known(section.dielectric.mean()),
        "searches": _known(section.searches.mean()),
        "sample_chi2": _known(section.sample_chi2.to_series().dropna().median()),
        "fault_physics": section.attrs["fault_physics"],
        "newest": newest(view),
        "is_directional": bool(section.attrs["directional"]),
        "mirrored": findings.stretches(mirrored := section.unfit.copy(data=is_mirrored(section))),
        "share_mirrored": float(mirrored.mean()),
    }
    for fault in found["faults"]:
        fault["is_signed"] = not mirrored.sel(md=fault["md"], method="backfill")
    figures = {
        "interval width": float(np.mean(cells[-1] - cells[0])),
        "faults": len(found["faults"]),
        "share unfit": float(section.unfit.mean()),
        "share untrusted": float(section.untrusted.mean()),
    }
    summary = {
        "chi2": _known(section.chi2.to_series().dropna().median()),
        "section": found,
        "figures": figures,
    }
    if "type_depth" in section:
        found["type_log"] = matching = correlation.summarise(view)
        figures |= {title: matching[key] for title, key in _OF_TYPE_LOG.items() if key in matching}
    if view.truth is not None:
        scores = section_scores(section, view.truth)
        figures |= {"CRPS": scores["profile_crps"], "90% covers": scores["coverage_90"]}
    return summary


def _known(figure: Any) -> float | None:
    """None for what a log of gamma alone does not give."""
    return float(figure) if np.isfinite(figure) else None


def verdict(summary: Summary) -> list[str]:
    found, figures = summary["section"], summary["figures"]
    spikes = sum(curve["spikes"] for curve in found["noise"].values())
    count = f"{figures['faults']} fault{'s' * (figures['faults'] != 1)}"
    fit = "the only data are gamma, so no resistivity is measured, "
    if found["noise"]:
        fit = f"the median chi-square is {summary['chi2']:.2g} at the stated noise, "
    lines = advice.verdict(summary["steering"]) if "steering" in summary else []
    lines += [
        "From {:.0f} to {:.0f} m, ".format(*found["interval"])
        + fit
        + f"and the section has {count}."
        + f" Spiked values that were passed over: {spikes}." * bool(spikes)
    ]
    if figures["faults"]:
        lines.append(
            "A throw is given without an interval, since the samples understate its error. Allow a "
            "few decimetres, and metres where the well runs level in one bed."
        )
    if "type_log" in found:
        lines += correlation.verdict(found["type_log"])
    if changes := found.get("abrupt_changes"):
        where = ", ".join(f"{change['md']:.0f}" for change in changes)
        lines.append(
            f"The rock changes abruptly at {where} m, but the same strata are not found again "
            "beyond, so no fault is claimed there."
        )
    if "share untrusted" in figures and found["noise"]:
        lines.append(
            "Its own check, on logs that it leaves out, finds against the intervals along "
            f"{figures['share untrusted']:.0%} of the well. It cannot test rock that the tool "
            "does not see."
        )
    if "CRPS" in figures:
        lines.append(
            f"Within {NEAR:g} m of the well, the 90% intervals hold {figures['90% covers']:.0%} of "
            f"the true section, and the CRPS of log10 Rh is {figures['CRPS']:.3f}."
        )
    if "held_out" in summary:
        covered, left_out = summary["held_out"]["covered"], summary["held_out"]["count"]
        lines.append(
            f"The 90% predictive intervals hold {covered:.0%} of {left_out} values left out."
        )
    last, health = found["newest"], summary.get("health")
    is_withheld = health and health["state"] == Level.UNRELIABLE.label
    distances = ["the distances are withheld"] if is_withheld else distance_words(last)
    if found["noise"]:  # gamma sees no boundary from afar
        lines.append(f"At {last['md']:.1f} m: {'; '.join(distances)}.")
    if health:
        lines.append(" ".join([f"State of health there: {health['state']}.", *health["reasons"]]))
    if share := found.get("share_mirrored", not found["is_directional"]):
        where = f" along {share:.0%} of the well" * (share < 1)
        lines.append(
            f"These data cannot tell above from below{where}. The section keeps both answers, so a "
            "boundary may show on both sides of the well when it is on only one."
        )
    return lines


def distance_words(last: dict[str, Any]) -> list[str]:
    return [
        boundary_words(side, band, last["detection"][side])
        for side, band in last["distances"].items()
    ]


def update_line(view: SectionView, ahead: "xr.Dataset", health: Health, seconds: float) -> str:
    """The line that the terminal shows for one update of a followed well."""
    last = newest(view)
    figures = [f"Rh {last['rh'][1]:.3g}"] if view.channels else []
    for side, (low, median, high) in last["distances"].items() if view.channels else ():
        detection = last["detection"][side]
        if median <= detection:
            upper = "more" if high > detection else f"{high:.1f}"
            figures.append(f"{side} {median:.1f} m ({low:.1f} to {upper})")
        elif low <= detection:
            figures.append(f"{side} not seen, but may be as near as {low:.2f} m")
        else:
            figures.append(f"{side} none within {detection:.1f} m")
    top, base = ahead.exit_probability.sel(turn=0).values[-1]
    figures.append(f"out within 30 m: top {top:.0%}, base {base:.0%}")
    steering = advice.summarise(view.section, ahead, health)
    figures = advice.brief(steering) + ([] if steering["has_target"] else figures)
    words = [f"{last['md']:.1f} m", *(["figures withheld"] if health.withholds else figures)]
    words += [f"chi2 {chi2:.2g}" for chi2 in view.section.chi2.dropna("md").values[-1:]]
    return " | ".join([*words, f"{seconds:.1f} s", str(health)])


def fault_table(summary: Summary) -> PrintedTable | None:
    found, rows = summary["section"], []
    is_signed = [fault.get("is_signed", found["is_directional"]) for fault in found["faults"]]
    for fault, has_sign in zip(found["faults"], is_signed, strict=True):
        throw = round(fault["throw"], 1)
        shown = throw if has_sign or not any(is_signed) else f"±{abs(throw)}"
        rows.append([round(fault["md"], 1), f"{fault['probability']:.0%}", shown])
    header = ["fault at MD, m", "probability", "beds drop by, m" if any(is_signed) else "throw, m"]
    return PrintedTable(header, rows) if rows else None


def noise_table(summary: Summary) -> PrintedTable:
    rows = []
    for name, curve in summary["section"]["noise"].items():
        found = curve["factor"], curve["zero"], curve["drift"], 100 * curve["gain"]
        rows.append([name, *(round(x, 1) for x in (*found, curve["correlation"])), curve["spikes"]])
    headings = ["channel", "noise over stated", "zero error", "drift", "gain, %"]
    return PrintedTable([*headings, "values worth one", "spikes"], rows)


def calibration_words(summary: Summary) -> list[str]:
    found = summary["section"]
    return [
        "As inferred with the earth. Zero error and drift are in stated noise deviations. Where a "
        "curve's residuals are correlated, several of its values count as one.",
        f"The dielectric constant is {found['dielectric']:z.1f} times the usual for such rock. "
        f"The samples come from {found['searches']:.1f} independent searches in effect, and fit "
        f"the logs with a median chi-square of {found['sample_chi2']:.2g}.",
    ]
