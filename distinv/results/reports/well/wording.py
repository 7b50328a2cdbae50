"""What a summary says about the well."""

from collections.abc import Sequence

from distinv.files.printed_table import PrintedTable
from distinv.results.stored.summary import Summary


def fit_lines(summary: Summary) -> list[str]:
    if (rms := summary["well"]["rms_log10_resistivity"]) is None:
        return []
    return [f"The median prediction fits to {rms:.3f} RMS in log10 resistivity."]


def boundary_words(side: str, band: Sequence[float | None], reach: float | None) -> str:
    """`band` is the 90% interval and median of the distance, and `reach` the depth of detection."""
    low, median, high = (None if d is None or (reach and d > reach) else d for d in band)
    if median is None:
        seen = "the tool's reach" if reach is None else f"the {reach:.1f} m that the tool sees"
        chance = "" if low is None else f", though one may be as near as {low:.2f} m"
        return f"no boundary shows {side} within {seen}{chance}"
    spread = f"{low:.2f} m or more" if high is None else f"{low:.2f} to {high:.2f} m"
    return f"the boundary {side} is {median:.2f} m away (90%: {spread})"


def steering_lines(summary: Summary) -> list[str]:
    well, lines = summary["well"], []
    for side, band in well["distance_at_last_position"].items():
        reach = well.get("detection_at_last_position", {}).get(side)  # older summaries have none
        lines.append(f"At {well['last_measured_depth']:g} m, {boundary_words(side, band, reach)}.")
    if well["may_be_mirrored"]:
        lines.append(
            "These channels cannot tell above from below: the earth mirrored about the well fits "
            "about as well, and only the prior chooses between the two."
        )
    return lines


def crossing_table(summary: Summary) -> PrintedTable | None:
    header = ["crossing of", "probability", "median MD", "5%", "95%", "Rh above", "Rh below"]
    rows = []
    for crossing in summary["well"]["crossings"]:
        low, median, high = crossing["measured_depth"]
        name, probability = f"boundary {crossing['boundary']}", f"{crossing['probability']:.0%}"
        rows.append([name, probability, median, low, high, *crossing["rh"]])
    return PrintedTable(header, rows) if rows else None
