"""The bit, the target and the advice, as the page, the terminal and the summary give them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling.health import LEAST_MATCH, Health, Level
from distinv.borehole.section.advice import HORIZON
from distinv.borehole.section.correlation.rivals import SAME
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.section.view import BAND, FEW_SEARCHES

if TYPE_CHECKING:
    import xarray as xr

_BESIDE = np.array([-4, -2, 0, 2, 4])  # the choices that are listed, counted from the advised one
_RIVAL = 0.15  # the probability of a second correlation that is worth a word
_POOR = 0.5  # a share of the horizon


def summarise(section: "xr.Dataset", ahead: "xr.Dataset", health: Health) -> dict[str, Any]:
    """The bit and the advice. What cannot be trusted is left out, and `withheld` says why."""
    found: dict[str, Any] = {
        "bit": {name: float(ahead[f"bit_{name}"]) for name in ("md", "tvd", "inclination")},
        "has_target": "bit_to_target" in ahead,
    }
    if "bit_type_depth" not in ahead:
        return found
    if health.withholds:
        return found | {"withheld": "The state of health is unreliable."}
    if not section.type_match[-1] >= LEAST_MATCH or ahead.bit_type_depth.isnull().any():
        return found | {"withheld": "The type log does not describe the newest positions."}
    found["type_depth"] = ahead.bit_type_depth.sel(quantile=BAND).values.tolist()
    if not found["has_target"]:
        return found
    distances = ahead.bit_to_target.sel(quantile=BAND)
    found |= {f"to_{side}": distances.sel(side=side).values.tolist() for side in ("top", "base")}
    found |= {"in_target": _share(ahead.bit_in_target), "choices": _choices(ahead)}
    found["advised"] = next(choice for choice in found["choices"] if choice["is_advised"])
    doubts = ["The state of health calls for caution."] * (health.level > Level.GOOD)
    newest = section.isel(md=-1)
    is_elsewhere = abs(newest.rival_depth - newest.rival_depth[0]) > SAME  # they may have met
    if (chance := _share(newest.rival_probability[is_elsewhere].sum())) >= _RIVAL:
        doubts.append(f"Rival correlations, with {chance:.0%}, put the bit elsewhere.")
    if found["advised"]["in_target"] < _POOR:
        doubts.append("No turn within the dogleg limit is likely to keep most of it there.")
    return found | {"doubts": doubts, "is_lone": bool(section.searches[-1] < FEW_SEARCHES)}


def _choices(ahead: "xr.Dataset") -> list[dict[str, Any]]:
    """The advised inclination, some on each side, and the present one. The highest is first."""
    options = ahead.choice.values
    best, held = (
        int(np.abs(options - float(ahead[name])).argmin())
        for name in ("advised_inclination", "bit_inclination")
    )
    first = np.clip(best, -_BESIDE[0], len(options) - 1 - _BESIDE[-1])
    exits = ahead.target_exit.transpose("choice", "side").values
    return [
        {
            "inclination": float(options[row]),
            "turn": float(options[row] - options[held]),
            "in_target": _share(ahead.in_target[row]),
            "worst": _share(ahead.in_target_worst[row]),
            "exit_top": _share(exits[row, 0]),
            "exit_base": _share(exits[row, 1]),
            "is_advised": row == best,
        }
        for row in sorted({*(first + _BESIDE).tolist(), best, held}, reverse=True)
    ]


def _share(value: Any) -> float:
    """A share rounded to whole percent, so that every display shows the same figure."""
    return round(float(value), 2)


def distance_words(side: str, band: Sequence[float]) -> tuple[str, str]:
    """Where the target's top or base lies from the bit: the median, and its 90% interval."""
    ways = ("above", "below") if side == "top" else ("below", "above")
    low, median, high = (f"{abs(metres):.1f} m {ways[metres < 0]}" for metres in band)
    if (band[0] < 0) == (band[2] < 0):
        low, high = (low, high) if band[0] >= 0 else (high, low)
        low = low.partition(" ")[0]
    return median, f"90%: {low} to {high}"


def order(choice: dict[str, Any]) -> str:
    verb = "Build to" if choice["turn"] > 0 else "Drop to" if choice["turn"] else "Hold"
    return f"{verb} {choice['inclination']:.1f}°"


def outlook(found: dict[str, Any]) -> str:
    best, held = found["advised"], next(each for each in found["choices"] if not each["turn"])
    told = f"That should keep {best['in_target']:.0%} of the next {HORIZON:g} m in the target."
    if held["in_target"] < best["in_target"]:
        told += f" Holding would keep {held['in_target']:.0%}."
    elif held != best:
        told += " Holding would keep as much, but further from its middle."
    return told + " It rests on one search, so the risks may be greater." * found["is_lone"]


def table(found: dict[str, Any]) -> PrintedTable:
    shares = ("in_target", "worst", "exit_top", "exit_base")
    return PrintedTable(
        ["choice", "in the target", "at worst (5%)", "ends above it", "ends below it"],
        [
            [order(choice) + " (advised)" * choice["is_advised"]]
            + [f"{choice[name]:.0%}" for name in shares]
            for choice in found["choices"]
        ],
    )


def brief(found: dict[str, Any]) -> list[str]:
    """The bit and the advice in a few words, for the terminal's line."""
    if not found["has_target"]:
        return [f"type depth {found['type_depth'][1]:.1f} m"] if "type_depth" in found else []
    bit = f"bit {found['bit']['md']:.1f} m"
    if "withheld" in found:
        return [f"{bit}: target and advice withheld"]
    top, base = (distance_words(side, found[f"to_{side}"])[0] for side in ("top", "base"))
    best = found["advised"]
    return [
        f"{bit}: top {top}, base {base}, {found['in_target']:.0%} inside",
        f"{order(best).lower()} for {best['in_target']:.0%} inside"
        + " (doubtful)" * bool(found["doubts"]),
    ]


def verdict(found: dict[str, Any]) -> list[str]:
    if not found["has_target"]:
        return []
    bit = f"At the bit, {found['bit']['md']:.1f} m"
    if "withheld" in found:
        return [f"{bit}, the target and the advice are withheld. {found['withheld']}"]
    top, base = ("{} ({})".format(*distance_words(s, found[f"to_{s}"])) for s in ("top", "base"))
    return [
        f"{bit}, the target's top is {top} and its base {base}.",
        " ".join([f"Advice: {order(found['advised']).lower()}.", outlook(found), *found["doubts"]]),
    ]


def shown(found: dict[str, Any]) -> dict[str, Any]:
    """The advice, with the words that the live page shows."""
    if "advised" not in found:
        return found
    return found | {
        "distances": {side: distance_words(side, found[f"to_{side}"]) for side in ("top", "base")},
        "choices": [choice | {"order": order(choice)} for choice in found["choices"]],
        "order": order(found["advised"]),
        "outlook": outlook(found),
    }


def fault_words(ahead: "xr.Dataset") -> str:
    """The chance of a fault within the forecast's usual distances, if the forecast gives it."""
    if "fault_probability" not in ahead:
        return ""
    along = ahead.md.values - ahead.md.values[0] + 1
    near, far = (
        f"{min(ahead.fault_probability.values[along <= metres].sum(), 1):.0%} within {metres:g} m"
        for metres in ahead.within.values
    )
    told = f"A fault ahead of the tool: {near}, {far}."
    if ahead.attrs.get("look_ahead") != "logs":
        return f"{told} That is only the prior's rate: these logs are not searched for one."
    low, median, high = ahead.throw.sel(quantile=BAND).values
    return f"{told} The beds would drop {median:+.1f} m (90%: {low:+.1f} to {high:+.1f})."
