"""What a section has found besides its picture, and what it doubts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.section.dataset import UNTRUSTED
from distinv.borehole.section.earth.prior import WORST_ZERO

if TYPE_CHECKING:
    import xarray as xr

SAME_FAULT = 4.0  # metres
_NOISY = 1.5  # times the stated noise
_MOST_NAMED = 8
_FEW_SEARCHES = 1.5
_CLEAR = 2 / 3  # the probability of the likeliest correlation
_SAMPLES_FIT = 2.0  # times the chi-square of the best earth, or of the noise


def faults(section: "xr.Dataset") -> list[dict[str, float]]:
    """The faults that are more likely than not. Nearby places count as one fault."""
    return _peaks(section, section.fault_probability.values)


def abrupt_changes(section: "xr.Dataset") -> list[dict[str, float]]:
    """Where the rock changes at once, but the same strata are not found again beyond it."""
    listed = np.array([fault["md"] for fault in faults(section)])
    return [
        {"md": peak["md"], "probability": peak["probability"]}
        for peak in _peaks(section, section.change_probability.values)
        if not (np.abs(listed - peak["md"]) <= 2 * SAME_FAULT).any()
    ]


def _peaks(section: "xr.Dataset", chance: np.ndarray) -> list[dict[str, float]]:
    md, throw = section.md.values, section.throw.values
    between, left, found = (md + np.r_[md[0], md[:-1]]) / 2, chance.copy(), []
    while left.max() > 0.2:
        peak = left.argmax()
        near = np.abs(between - between[peak]) <= SAME_FAULT
        if (total := min(left[near].sum(), 1)) > 0.5:
            fault = {"md": between[peak], "probability": total, "throw": throw[peak]}
            found.append({key: float(value) for key, value in fault.items()})
        left[near] = 0
    return sorted(found, key=lambda fault: fault["md"])


def stretches(flags: "xr.DataArray") -> list[tuple[float, float]]:
    """The first and last depth of each run of true values."""
    md, edges = flags.md.values, np.flatnonzero(np.diff(flags.values, prepend=False, append=False))
    return [(float(md[start]), float(md[stop - 1])) for start, stop in edges.reshape(-1, 2)]


def curves(section: "xr.Dataset") -> dict[str, dict[str, Any]]:
    """Each curve's inferred noise and calibration. Zero and drift are in noise deviations."""
    zero, found = section.tool_zero / section.noise.median("md"), {}
    for name in section.channel.values[np.isfinite(section.noise_factor.values)].tolist():
        curve = section.sel(channel=name)
        found[name] = {
            "factor": float(curve.noise_factor),
            "spikes": int(curve.spike.sum()),
            "zero": float(zero.sel(channel=name).mean()),
            "drift": float(zero.sel(channel=name).std()),
            "gain": float(curve.tool_gain.mean()),
            "correlation": float(curve.correlation.mean()),
            "held_out": float(curve.held_out_curve.max()),
        }
    return found


def doubts(section: "xr.Dataset") -> list[str]:
    found, notes = curves(section), type_log_doubts(section)
    noisy = sorted(
        ((c["factor"], n) for n, c in found.items() if c["factor"] > _NOISY), reverse=True
    )
    if noisy:
        named = _listed([f"{name} ({factor:.1f} times)" for factor, name in noisy])
        notes.append(f"Noisier than stated, and given less weight: {named}.")
    if shifted := [name for name, curve in found.items() if abs(curve["zero"]) > WORST_ZERO]:
        notes.append(
            f"The fit needs zero errors of over {WORST_ZERO:g} noise deviations in "
            f"{_listed(shifted)}. The tool may differ from its description, and high resistivities "
            "may be far too low."
        )
    if unfit := stretches(section.unfit):
        notes.append(
            f"No layered earth fits the logs at {_where(unfit)}. Suspect a fault nearby, bad "
            "data or a wrong tool, and do not trust the section there."
        )
    if unforeseen := stretches(section.untrusted & ~section.unfit):
        notes.append(
            f"The intervals cannot be trusted at {_where(unforeseen)}: with the logs there left "
            "out, the section does not predict them."
        )
    if odd := [name for name, curve in found.items() if curve["held_out"] > UNTRUSTED]:
        notes.append(
            f"The other curves do not predict {_listed(odd)}. Suspect that curve or the tool's "
            "description, and take all the intervals as too narrow."
        )
    if float(section.searches.mean()) < _FEW_SEARCHES:
        notes.append(
            "The section rests on one search, so its intervals are too narrow and another earth "
            "may fit better. Raise section.searches."
        )
    best, drawn = (float(section[name].median()) for name in ("misfit", "sample_chi2"))
    if drawn > _SAMPLES_FIT * max(best, 1) * float(section.correlation.mean()):
        notes.append(
            f"The samples fit the logs with a chi-square of {drawn:.2g}, and the best earth with "
            f"{best:.2g}. Use their quantiles, and do not take each for an earth that fits."
        )
    return notes


def type_log_doubts(section: "xr.Dataset") -> list[str]:
    if "type_match" not in section:
        return []
    notes, is_matched = [], section.type_match >= 0.5
    if unmatched := stretches(~is_matched):
        notes.append(
            f"The type log does not describe the well at {_where(unmatched)}: the logs are "
            "explained better without it. Check that it is the right well's, and its depths. Do "
            "not steer by the type depth there."
        )
    if contrary := stretches(section.contradicted & is_matched):
        notes.append(
            f"The well contradicts the type log at {_where(contrary)}. The section follows the "
            "well there. If that is much of the well, suspect the type log or the correlation."
        )
    best = section.rival_probability.isel(rival=0) / section.type_match
    if unsure := stretches(is_matched & (best < _CLEAR)):
        notes.append(
            f"No one correlation with the type log stands out at {_where(unsure)}. Look at its "
            "rivals, and not at the median alone."
        )
    return notes


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _where(found: list[tuple[float, float]]) -> str:
    longest = sorted(sorted(found, key=lambda ends: ends[0] - ends[1])[:_MOST_NAMED])
    where = ", ".join(" to ".join(dict.fromkeys(f"{end:.0f}" for end in ends)) for ends in longest)
    shorter = len(found) - len(longest)
    return f"{where} m" + f" and in {shorter} shorter stretches" * bool(shorter)
