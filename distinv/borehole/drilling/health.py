"""One state of health, for everything that shows the newest figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling.sensors import lags
from distinv.borehole.section.dataset import SIDED
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats

if TYPE_CHECKING:
    import xarray as xr

RECENT_METRES = 10.0  # for which trouble behind the bit still calls for caution
MIRRORED = "Above and below look alike to these curves, so a boundary may be on the other side."
LEAST_MATCH = 0.5  # `type_match`, below which the target and the advice are withheld
_SURE_MATCH = 0.9
_USUAL_LAG = 30.0  # the most metres by which resistivity trails gamma, unless the user says more
_NO_CURVE = "No curve is usable at the newest position."
_UNTRUSTWORTHY = "The section's own check finds its newest intervals untrustworthy."
_TRAILING = (
    "The newest rows hold gamma alone, as if its sensor were nearer the bit. Give each sensor's "
    "distance in steering.behind_bit, so that the bit is placed and a dead curve is noticed."
)
_REPEATS = 3  # positions, after which a curve counts as dead or stuck
_BY_CHANCE = 0.01  # a run of equal values that is rarer than this is no accident
_FAR = 5.0  # deviations of a curve's own noise
_MOST_NOISE = 5.0  # times the stated noise: a larger estimate excuses no more than this
_POOR_CHI2, _WILD_CHI2 = 3.0**2, 10.0**2  # at the stated noise
_UNFIT = 3.0  # `misfit`, at the estimated noise
_MOST_NAMED = 16


class Level(IntEnum):
    GOOD = 0  # a concern of this level is only a note
    CAUTION = 1
    NOT_CURRENT = 2
    UNRELIABLE = 3  # the distances and the chances of leaving are withheld

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")


@dataclass(frozen=True)
class Concern:
    level: Level
    text: str


@dataclass(frozen=True)
class Health:
    concerns: tuple[Concern, ...] = ()

    @classmethod
    def of(cls, *concerns: Concern) -> "Health":
        """The health with these concerns, each listed once and the worst first."""
        return cls(tuple(sorted(dict.fromkeys(concerns), key=lambda concern: -concern.level)))

    @property
    def level(self) -> Level:
        return max((concern.level for concern in self.concerns), default=Level.GOOD)

    @property
    def withholds(self) -> bool:
        return self.level == Level.UNRELIABLE

    @property
    def reasons(self) -> list[str]:
        return [concern.text for concern in self.concerns if concern.level]

    @property
    def notes(self) -> list[str]:
        return [concern.text for concern in self.concerns if not concern.level]

    def __str__(self) -> str:
        return " ".join([f"{self.level.label}.", *self.reasons])

    def plain(self) -> dict[str, Any]:
        return {"state": self.level.label, "reasons": self.reasons, "notes": self.notes}


def section_concerns(
    section: "xr.Dataset", tool: Tool, behind_bit: Mapping[str, float] | None = None
) -> list[Concern]:
    """The reasons to doubt a section's figures at its newest positions."""
    has_gamma = "gamma_fitted" in section
    concerns = list(_of_type_log(section))
    if has_gamma and not np.isfinite(section.observed.values).any():
        concerns += _of_gamma_alone(section)
    else:
        lag = lags(tool.channel_names, has_gamma, behind_bit or {})
        concerns += _of_resistivity(section, tool, lag[:-1] if behind_bit else None)
        concerns += _of_gamma(section, lag[-1]) if has_gamma else []
    if is_mirrored(section)[-1] and Concern(Level.CAUTION, MIRRORED) not in concerns:
        concerns.append(Concern(Level.GOOD, MIRRORED))
    return concerns


def _of_resistivity(section: "xr.Dataset", tool: Tool, lag: Floats | None) -> Iterator[Concern]:
    """Concerns at the newest position with resistivity. Each sensor trails the first by `lag`."""
    md, is_read = section.md.values, np.isfinite(section.observed.values)
    has_gamma = "gamma_fitted" in section and _gamma_is_read(section)[-1]
    if lag is None:
        gap = md[-1] - md[is_read.any(axis=1)].max(initial=-np.inf)
        lag = np.full(len(tool.channels), gap if has_gamma and gap <= _USUAL_LAG else 0)
        if lag.any():
            yield Concern(Level.GOOD, _TRAILING)
    # A sensor that trails may have stopped just short of a position.
    step = md[-1] - md[-2] if len(md) > 1 else 0
    is_due = is_read | (md[:, None] <= md[-1] - lag - step * (lag > 0))
    count = max(len(md) - _trailing(~is_due.any(axis=1)), 1)
    reached = section.isel(md=slice(count))
    if has_gamma and "type_depth" in section and not is_read[count - 1].any():
        yield Concern(Level.CAUTION, "The newest positions rest on gamma alone.")
    else:
        yield from _of_fit(reached, tool)
    if not is_read[-1].any() and section.untrusted.values[-1]:
        yield Concern(Level.UNRELIABLE, _UNTRUSTWORTHY)
    yield from _of_curves(reached, tool, is_due[:count])


def _of_type_log(section: "xr.Dataset") -> Iterator[Concern]:
    if "type_match" not in section:
        return
    match = float(section.type_match[-1])
    if not match >= LEAST_MATCH:
        text = "The type log does not describe the newest positions, so nothing is said by it."
        yield Concern(Level.CAUTION, text)
    elif match < _SURE_MATCH:
        text = f"The type log may not describe this well: it does in {match:.0%} of the samples."
        yield Concern(Level.CAUTION, text)
    elif section.contradicted.sel(md=slice(float(section.md[-1]) - RECENT_METRES, None)).any():
        yield Concern(Level.CAUTION, "The newest readings contradict the type log.")


def _gamma_is_read(section: "xr.Dataset") -> Booleans:
    curves = [section[name] for name in ("gamma", "gamma_up", "gamma_down") if name in section]
    return np.isfinite(np.reshape(curves, (-1, section.sizes["md"]))).any(axis=0)


def _of_gamma(section: "xr.Dataset", lag: float) -> Iterator[Concern]:
    md, is_read = section.md.values, _gamma_is_read(section)
    if is_read.any() and _trailing(~is_read[is_read | (md <= md[-1] - lag)]) >= _REPEATS:
        level = Level.CAUTION if "type_depth" in section else Level.GOOD
        yield Concern(level, f"There has been no gamma since {md[is_read][-1]:.1f} m.")


def _of_gamma_alone(section: "xr.Dataset") -> Iterator[Concern]:
    if not _gamma_is_read(section)[-1]:
        yield Concern(Level.UNRELIABLE, _NO_CURVE)
    if section.untrusted.values[-1]:
        yield Concern(Level.UNRELIABLE, _UNTRUSTWORTHY)


def is_mirrored(section: "xr.Dataset") -> Booleans:
    """Where the section holds both an earth and its mirror image about the well."""
    return section.mirror_probability.values >= SIDED


def _of_fit(section: "xr.Dataset", tool: Tool) -> Iterator[Concern]:
    md, observed = section.md.values, section.observed.values[-1]
    noise = section.noise.values[-1] * np.fmin(section.noise_factor.values, _MOST_NOISE)
    is_far = np.abs(tool.difference(observed, section.fitted.values[-1])) > _FAR * noise
    chi2, is_unfit = float(section.chi2.values[-1]), section.unfit.values
    if not np.isfinite(observed).any():
        yield Concern(Level.UNRELIABLE, _NO_CURVE)
    elif (
        not chi2 <= _WILD_CHI2
        or is_far.sum() > max(1, np.isfinite(observed).sum() / 4)
        or (is_unfit[-1] and section.misfit.values[-1] > _UNFIT)
    ):
        yield Concern(
            Level.UNRELIABLE,
            f"No layered earth fits the newest readings (chi-square {chi2:,.0f}). Suspect bad "
            "data, a fault or a wrong tool.",
        )
    elif is_far.any():
        yield Concern(Level.CAUTION, f"The newest value does not fit for {_named(tool, is_far)}.")
    elif chi2 > _POOR_CHI2:
        text = f"The newest readings fit far worse than their stated noise (chi-square {chi2:.0f})."
        yield Concern(Level.CAUTION, text)
    elif (is_recent := is_unfit & (md >= md[-1] - RECENT_METRES)).any():
        where = md[is_recent][-1]
        yield Concern(Level.CAUTION, f"No layered earth fits just behind, at {where:.1f} m.")
    if section.untrusted.values[-1] and not is_unfit[-1]:
        yield Concern(Level.UNRELIABLE, _UNTRUSTWORTHY)


def _of_curves(section: "xr.Dataset", tool: Tool, is_due: Booleans) -> Iterator[Concern]:
    md, observed = section.md.values, section.observed.values
    is_missing = np.isnan(observed)
    absent_for = _trailing(is_missing)
    is_dead = absent_for - _trailing(~is_due) >= is_due.sum(axis=0).clip(1, _REPEATS)
    for count in np.unique(absent_for[is_dead]):
        since = f"since {md[-count]:.1f} m"
        names = _named(tool, absent_for == count)
        yield Concern(Level.CAUTION, f"Dead or stuck {since}, and left out: {names}.")

    is_repeat = observed[1:] == observed[:-1]
    same_for = _trailing(is_repeat)
    # A curve with few digits repeats itself anyway, and so does a simulation without noise.
    earlier = len(is_repeat) - same_for
    usual = np.where(earlier, (is_repeat.sum(axis=0) - same_for) / earlier.clip(1), 1)
    is_stuck, is_live = same_for >= _REPEATS - 1, ~is_missing[-1]
    if is_stuck[is_live].all() and (usual[is_live] <= 0.5).any():
        since = f"since {md[-same_for[is_live].min() - 1]:.1f} m"
        yield Concern(Level.UNRELIABLE, f"Every curve has been stuck at one value {since}.")
    elif (is_stuck := is_stuck & (usual**same_for < _BY_CHANCE)).any():
        names = _named(tool, is_stuck)
        yield Concern(Level.CAUTION, f"Stuck at one value, and still used: {names}.")

    working = [name for name, dead in zip(tool.channel_names, is_dead, strict=True) if not dead]
    if working and tool.is_directional and not tool.select(working).is_directional:
        yield Concern(Level.CAUTION, MIRRORED)


def _trailing(flags: Booleans) -> np.ndarray:
    """The number of rows at the end for which each column is true."""
    return np.logical_and.accumulate(flags[::-1], axis=0).sum(axis=0)


def _named(tool: Tool, chosen: Booleans) -> str:
    names = [name for name, is_chosen in zip(tool.channel_names, chosen, strict=True) if is_chosen]
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
