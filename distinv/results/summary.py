"""`summary.json`, and the words and table that are made from it."""

from pathlib import Path
from typing import Any

import numpy as np

from distinv import storage
from distinv.inference import scores
from distinv.inference.checks import FITTED_CHI2
from distinv.inference.result import Result
from distinv.results.tables import Table

FORMAT_VERSION = 1
FILE = "summary.json"
Summary = dict[str, Any]


def summarise(result: Result) -> Summary:
    medians, bounds = result.median(), result.share_at_bounds()
    intervals = {level: result.interval(level / 100) for level in (90, 99)}
    parameters = {
        name: {
            "median": medians[name],
            "std": float(result.posterior[:, index].std()),
            "interval_90": intervals[90][name],
            "interval_99": intervals[99][name],
            "share_at_bounds": bounds[name],
            "prior_median": float(np.median(result.prior[:, index])),
            "prior_std": float(result.prior[:, index].std()),
            "truth": None if result.truth is None else float(result.truth[index]),
        }
        for index, name in enumerate(result.names)
    }
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "method": result.method,
        "seed": result.seed,
        "members": len(result.posterior),
        "dropped_members": result.dropped,
        "observations": len(result.observed),
        "seconds": {"inversion": result.seconds},
        "split_parameter": result.split_parameter,
        "chi2": result.chi2,
        "warnings": result.warnings,
        "parameters": parameters,
        "history": result.history,
    }
    if result.truth is not None:
        summary["crps"] = result.crps()
        summary["coverage"] = {
            str(level): float(scores.covers(result.posterior, result.truth, level / 100).mean())
            for level in (50, 90, 99)
        }
    if found := result.assessment:
        summary["noise_inflation"] = float(found["noise_inflation"])
        summary["modes"] = [
            {"weight": weight, "chi2": chi2, "values": dict(zip(result.names, values, strict=True))}
            for weight, chi2, values in zip(
                *(found[key].tolist() for key in ("mode_weights", "mode_chi2", "modes")),
                strict=True,
            )
        ]
    return summary


def read_summary(folder: Path) -> Summary:
    return storage.read_json(folder / FILE, FORMAT_VERSION)


def verdict(summary: Summary) -> list[str]:
    first, last = summary["history"][0], summary["history"][-1]
    spread, count = last["spread"], len(summary["parameters"])
    lines = [
        f"The median misfit went from {first['misfit']:.3g} to {last['misfit']:.3g} noise "
        f"deviations, and the best member's chi-square is {summary['chi2']:.3g}. "
        f"The posterior keeps {spread:.1%} of the prior's spread."
    ]
    if summary["chi2"] <= FITTED_CHI2:
        lines.append("The data are fitted within their noise.")
    elif summary["method"] == "esmda" and spread < 0.1:
        lines.append(
            "The ensemble has collapsed without fitting the data within their noise, so its "
            "intervals are too narrow to trust."
        )
    elif summary["method"] == "flexies" and summary["split_parameter"][-1] >= 0.9:
        lines.append(
            "The split parameter is near 1: FlexIES takes the remaining misfit for model error, "
            "and keeps the posterior wide to allow for it."
        )
    elif summary["method"] == "flexies":
        lines.append("The split parameter is still well below 1: more iterations would fit better.")
    else:
        lines.append("The data are not fitted within their noise, so the intervals may mislead.")
    if "coverage" in summary:
        inside = round(summary["coverage"]["99"] * count)
        lines.append(f"The 99% intervals cover {inside} of the {count} true values.")
    if (misfit := summary.get("well", {}).get("rms_log10_resistivity")) is not None:
        lines.append(f"The median prediction fits to {misfit:.3f} RMS in log10 resistivity.")
    return lines


def parameter_table(summary: Summary) -> Table:
    scored = "crps" in summary
    header = ["parameter", "median", "5%", "95%", "at bounds", *(["truth", "CRPS"] * scored)]
    rows = [
        [
            name,
            found["median"],
            *found["interval_90"],
            "{:.0%}, {:.0%}".format(*found["share_at_bounds"]),
            *([found["truth"], summary["crps"][name]] if scored else []),
        ]
        for name, found in summary["parameters"].items()
    ]
    return Table(header, rows)


def steering_lines(summary: Summary) -> list[str]:
    if "well" not in summary:
        return []
    well, lines = summary["well"], []
    for side, (low, median, high) in well["distance_at_last_position"].items():
        where = f"At {well['last_measured_depth']:g} m"
        if median is None:
            lines.append(f"{where}, the model most likely has no boundary {side} the well.")
        else:
            reach = f"{low:.2f} m or more" if high is None else f"{low:.2f} to {high:.2f} m"
            lines.append(f"{where}, the boundary {side} is {median:.2f} m away (90%: {reach}).")
    if well["may_be_mirrored"]:
        lines.append(
            "These channels cannot tell above from below: the earth mirrored about the well fits "
            "about as well, and only the prior chooses between the two."
        )
    return lines


def crossing_table(summary: Summary) -> Table | None:
    header = ["crossing of", "probability", "median MD", "5%", "95%", "Rh above", "Rh below"]
    rows = []
    for crossing in summary.get("well", {}).get("crossings", []):
        low, median, high = crossing["measured_depth"]
        name, probability = f"boundary {crossing['boundary']}", f"{crossing['probability']:.0%}"
        rows.append([name, probability, median, low, high, *crossing["rh"]])
    return Table(header, rows) if rows else None
