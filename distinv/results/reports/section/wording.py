"""A section's summary, and what it says in words."""

from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling.health import Health, Level
from distinv.borehole.section import findings
from distinv.borehole.section.scoring import NEAR, section_scores
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.section.view import BAND, SectionView
from distinv.results.reports.well.wording import boundary_words
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    import xarray as xr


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
    """The keys that are a section's own."""
    section = view.section
    cells = section.log10_rh.sel(offset=slice(-NEAR, NEAR)).values
    found = {
        "interval": section.md.values[[0, -1]].tolist(),
        "faults": findings.faults(section),
        "abrupt_changes": findings.abrupt_changes(section),
        "unfit": findings.stretches(section.unfit),
        "untrusted": findings.stretches(section.untrusted),
        "noise": findings.curves(section),
        "dielectric": float(section.dielectric.mean()),
        "searches": float(section.searches.mean()),
        "sample_chi2": float(section.sample_chi2.median()),
        "newest": newest(view),
        "is_directional": bool(section.attrs["directional"]),
    }
    figures = {
        "interval width": float(np.mean(cells[-1] - cells[0])),
        "faults": len(found["faults"]),
        "share unfit": float(section.unfit.mean()),
        "share untrusted": float(section.untrusted.mean()),
    }
    summary = {"chi2": float(np.nanmedian(section.chi2)), "section": found, "figures": figures}
    if view.truth is not None:
        scores = section_scores(section, view.truth)
        figures |= {"CRPS": scores["profile_crps"], "90% covers": scores["coverage_90"]}
    return summary


def verdict(summary: Summary) -> list[str]:
    found, figures = summary["section"], summary["figures"]
    spikes = sum(curve["spikes"] for curve in found["noise"].values())
    count = f"{figures['faults']} fault{'s' * (figures['faults'] != 1)}"
    lines = [
        "From {:.0f} to {:.0f} m, ".format(*found["interval"])
        + f"the median chi-square is {summary['chi2']:.2g} at the stated noise, "
        + f"and the section has {count}."
        + f" Spiked values that were passed over: {spikes}." * bool(spikes)
    ]
    if changes := found.get("abrupt_changes"):
        where = ", ".join(f"{change['md']:.0f}" for change in changes)
        lines.append(
            f"The rock changes abruptly at {where} m, but the same strata are not found again "
            "beyond, so no fault is claimed there."
        )
    if "share untrusted" in figures:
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
    lines.append(f"At {last['md']:.1f} m: {'; '.join(distances)}.")
    if health:
        lines.append(" ".join([f"State of health there: {health['state']}.", *health["reasons"]]))
    if not found["is_directional"]:
        lines.append(
            "These channels cannot tell above from below. The section keeps both answers, so a "
            "boundary may show on both sides of the well when it is on only one."
        )
    return lines


def distance_words(last: dict[str, Any]) -> list[str]:
    return [
        boundary_words(side, band, last["detection"][side])
        for side, band in last["distances"].items()
    ]


def update_line(view: SectionView, ahead: "xr.Dataset", health: Health, seconds: float) -> str:
    """For the terminal, while a well is followed."""
    last = newest(view)
    figures = [f"Rh {last['rh'][1]:.3g}"]
    for side, (low, median, high) in last["distances"].items():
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
    words = [f"{last['md']:.1f} m", *(["figures withheld"] if health.withholds else figures)]
    chi2 = float(view.section.chi2[-1])
    return " | ".join([*words, f"chi2 {chi2:.2g}", f"{seconds:.1f} s", str(health)])


def fault_table(summary: Summary) -> PrintedTable | None:
    rows = [
        [round(f["md"], 1), f"{f['probability']:.0%}", round(f["throw"], 1)]
        for f in summary["section"]["faults"]
    ]
    throw = "beds drop by, m" if summary["section"]["is_directional"] else "throw, m"
    return PrintedTable(["fault at MD, m", "probability", throw], rows) if rows else None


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
        f"The dielectric constant is {found['dielectric']:.1f} times the usual for such rock. "
        f"The samples come from {found['searches']:.1f} independent searches in effect, and fit "
        f"the logs with a median chi-square of {found['sample_chi2']:.2g}.",
    ]
