"""An inversion's summary, in words and as a table."""

from distinv.files.printed_table import PrintedTable
from distinv.inference.diagnostics.verdict import judge
from distinv.results.stored.summary import Summary, count_unknowns


def verdict(summary: Summary) -> list[str]:
    first, last = summary["history"][0], summary["history"][-1]
    spread, count = last["spread"], count_unknowns(summary)
    lines = [
        f"The median misfit went from {first['misfit']:.3g} to {last['misfit']:.3g} noise "
        f"deviations, and the best member's chi-square is {summary['chi2']:.3g}. "
        f"The posterior keeps {spread:.1%} of the prior's spread."
    ]
    lines.append(judge(summary["method"], summary["history"], summary["observations"]).text)
    lines += error_lines(summary) + _network_lines(summary)
    if "log_evidence" in summary:
        evidence, error = summary["log_evidence"], summary["log_evidence_error"]
        widened = ", with the widened noise" * (summary["noise_inflation"] > 1)
        lines.append(f"The log evidence is {evidence:.2f} +- {error:.1g}{widened}.")
    if "coverage" in summary:
        inside = round(summary["coverage"]["99"] * count)
        lines.append(f"The 99% intervals cover {inside} of the {count} true values.")
    return lines


def error_lines(summary: Summary) -> list[str]:
    if "model_error" not in summary:
        exact = "The model is taken as exact. model_error.estimate=true allows for its error."
        return [exact] * (summary["method"] != "flexies")
    found, last = summary["model_error"], summary["history"][-1]
    parts = [f"{n} ({c['share']:.0%})" for n, c in found["components"].items() if c["share"] >= 0.1]
    chiefly = f", chiefly {', '.join(parts)}" * bool(parts and last["model_error"] >= 0.1)
    lines = [f"The model's error is about {last['model_error']:.2g} noise deviations RMS{chiefly}."]
    if last["noise_scale"] > 1.1:
        lines.append(f"The noise is about {last['noise_scale']:.2g} times as large as stated.")
    if dependent := [f"{name} ({cause})" for name, cause in found["dependent"].items()][:20]:
        lines.append(
            "The data cannot tell the error from these parameters, so their intervals depend on "
            f"what is assumed of it: {', '.join(dependent)}."
        )
    return lines


def _network_lines(summary: Summary) -> list[str]:
    if "network_shifts" not in summary:
        return []
    shifts, error = summary["network_shifts"], summary["history"][-1]["network_error"]
    told = f"At the posterior, the forward model is off by {error:.2g} noise deviations RMS"
    if "model_error" in summary:
        return [f"{told}, and is corrected by the exact one."]
    largest = sorted(shifts, key=lambda name: -abs(shifts[name]))[:12]
    each = ", ".join(f"{name} {shifts[name]:+.1f}" for name in largest)
    return [f"{told}. In posterior deviations, the exact one would move: {each}."]


def title(name: str, found: Summary) -> str:
    """The title of a parameter's figures, which for an array are averages over its elements."""
    return f"{name} (mean of {' x '.join(map(str, found['shape']))})" if "shape" in found else name


def parameter_table(summary: Summary) -> PrintedTable:
    scored = "crps" in summary
    header = ["parameter", "median", "5%", "95%", "at bounds", *(["truth", "CRPS"] * scored)]
    rows = [
        [
            title(name, found),
            found["median"],
            *found["interval_90"],
            "{:.0%}, {:.0%}".format(*found["share_at_bounds"]),
            *([found["truth"], summary["crps"][name]] if scored else []),
        ]
        for name, found in summary["parameters"].items()
    ]
    derived = derived_table(summary.get("derived", {})).rows
    return PrintedTable(header, rows + [row + [None] * (len(header) - len(row)) for row in derived])


def derived_table(derived: Summary) -> PrintedTable:
    rows = [
        [title(n, found), found["median"], *found["interval_90"]] for n, found in derived.items()
    ]
    return PrintedTable(["quantity", "median", "5%", "95%"], rows)
