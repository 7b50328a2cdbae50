"""A section as it is shown: faded where the data say little, with the logs in their own units."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.drilling.health import LEAST_MATCH
from distinv.borehole.log import Log
from distinv.borehole.section.findings import abrupt_changes, faults, stretches
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.simulator.apparent import Transform
from distinv.common.arrays import Booleans, Floats
from distinv.results.stored.section_files import nearby_tops

if TYPE_CHECKING:
    import xarray as xr

BAND = [0.05, 0.5, 0.95]
COLOURS = ("#3b2314", "#7a3f1d", "#b8692a", "#e3a03c", "#f5d45e", "#fdf3a6")  # conductive first
BLANK = "#d5dbe3"
SURE, UNSURE = 0.5, 2.0  # widths of the 90% interval of log10 Rh, between which a cell fades
UNSEEN = 0.3  # the most opacity beyond the depth of detection, where there was only one search
FEW_SEARCHES = 1.5
_GAMMA = ("gamma", "gamma_up", "gamma_down", "gamma_fitted")
_LOWEST, _STEPS = -1.5, 46  # a byte holds log10 ohm.m from here, in this many steps a decade


@dataclass(frozen=True)
class SectionView:
    section: "xr.Dataset"
    units: dict[str, str]  # by channel
    apparent: dict[str, Transform] = field(default_factory=dict)
    truth: Lateral | None = None
    target: Sequence[float] = ()  # its top and base in the type log
    true_type_depth: Floats | None = None

    @classmethod
    def of(
        cls,
        section: "xr.Dataset",
        log: Log,
        truth: Lateral | None = None,
        target: Iterable[float] = (),
        true_type_depth: Floats | None = None,
    ) -> "SectionView":
        if log.gamma is not None and "gamma" not in section:  # it is no datum, but is still drawn
            gamma = log.gamma[np.searchsorted(log.well.measured_depth, section.md.values)]
            section = section.assign(gamma=("md", gamma, {"units": "gAPI"}))
        units = {channel.name: channel.unit for channel in log.tool.channels}
        return cls(section, units, log.apparent, truth, tuple(map(float, target)), true_type_depth)

    @property
    def colour_range(self) -> tuple[float, float]:
        low, high = np.quantile(
            self.section.log10_rh.sel(quantile=0.5, offset=slice(-3, 3)), [0.02, 0.98]
        )
        return float(np.floor(2 * low - 0.1) / 2), float(np.ceil(2 * high + 0.1) / 2)

    @property
    def channels(self) -> list[str]:
        """The names of the channels that have data."""
        has_data = np.isfinite(self.section.observed).any("md")
        return [name for name in self.units if has_data.sel(channel=name)]

    @property
    def is_lone(self) -> Booleans:
        """Where one search stands for the posterior, and so cannot vouch for unseen rock."""
        return self.section.searches.values < FEW_SEARCHES

    def tops(self, ahead: "xr.Dataset | None" = None) -> dict[str, Floats]:
        """The true vertical depths of the tops near the well, each as (band, positions)."""
        return {
            name: self._surface(
                self.section.top_tvd.sel(top=name),
                None if ahead is None else ahead.top_tvd.sel(top=name),
            )
            for name in nearby_tops(self.section)
        }

    def target_sides(self, ahead: "xr.Dataset | None" = None) -> list[Floats]:
        """The target's top and base, as in `tops`.

        A side that is given as a depth, and not as a top, runs parallel to the bed that the well is
        in.
        """
        section, sides = self.section, []
        for side, depth in zip(("top", "base"), self.target, strict=False):
            if names := [n for n in nearby_tops(section) if section.top_depth.sel(top=n) == depth]:
                behind = section.top_tvd.sel(top=names[0])
            else:
                behind = section.tvd + (depth - section.type_depth) * section.type_thickness
            sides.append(
                self._surface(behind, None if ahead is None else ahead.target_tvd.sel(side=side))
            )
        return sides

    def _surface(self, behind: "xr.DataArray", ahead: "xr.DataArray | None") -> Floats:
        """NaN where the type log does not describe the well."""
        is_matched = self.section.type_match.values >= LEAST_MATCH
        parts = [np.where(is_matched, behind.sel(quantile=BAND).transpose("quantile", ...), np.nan)]
        if ahead is not None:
            parts.append(np.where(is_matched[-1], ahead.sel(quantile=BAND), np.nan))
        return np.sort(np.hstack(parts), axis=0)

    def log(self, channel: str) -> tuple[Floats, str]:
        """Rows of the observed, the fitted, and the ends of the 90% interval; and their unit."""
        curve = self.section.sel(channel=channel)
        rows = np.vstack([curve.observed, curve.fitted, curve.predicted.values[[0, -1]]])
        if channel in self.apparent:
            return self.apparent[channel].to_resistivity(rows), "ohm.m"
        return rows, self.units[channel]

    def payload(
        self, ahead: "xr.Dataset | None" = None, colour_range: tuple[float, float] | None = None
    ) -> dict[str, Any]:
        """What section.js draws. `colour_range` is in log10 ohm.m."""
        section, logs = self.section, {}
        for channel in self.channels:
            rows, unit = self.log(channel)
            logs[channel] = {"unit": unit, "rows": [numbers(row) for row in rows]}
        plain = [name for name in ("misfit", "dod_up", "dod_down", *_GAMMA) if name in section]
        parts = [section] if ahead is None else [section, ahead]
        cells = np.concatenate([part.log10_rh.sel(quantile=BAND).values for part in parts], axis=1)
        return {
            **{
                name: np.concatenate([part[name] for part in parts]).round(3).tolist()
                for name in ("md", "tvd")
            },
            **{name: numbers(section[name].values) for name in plain},
            "distances": {
                side: [numbers(row) for row in section[f"dtb_{side}"].sel(quantile=BAND).values]
                for side in ("above", "below")
            },
            "doubted": section.untrusted.values.tolist(),
            "logged": section.sizes["md"],
            "offset": section.offset.values.tolist(),
            "cells": base64.b64encode(
                ((cells - _LOWEST) * _STEPS).round().clip(0, 255).astype(np.uint8).tobytes()
            ).decode(),
            "coding": [_LOWEST, _STEPS],
            "look": {
                "colours": COLOURS,
                "blank": BLANK,
                "range": colour_range or self.colour_range,
                "fade": [SURE, UNSURE, UNSEEN],
            },
            "faults": [fault["md"] for fault in faults(section)],
            "changes": [change["md"] for change in abrupt_changes(section)],
            "untrusted": stretches(section.untrusted),
            "logs": logs,
            "is_lone": self.is_lone.tolist(),
            "tops": [
                {
                    "name": name,
                    "tvd": _depths(tvd),
                    "is_target": float(section.top_depth.sel(top=name)) in self.target,
                }
                for name, tvd in self.tops(ahead).items()
            ],
            "target": list(map(_depths, self.target_sides(ahead))) or None,
            "type_depth": _depths(self._surface(section.type_depth, None))
            if "type_depth" in section
            else None,
        }


def numbers(values: Floats, decimals: int | None = None) -> list[float | None]:
    """Values as lists for JSON, to five significant figures unless `decimals` is given."""
    form = ".5g" if decimals is None else f".{decimals}f"
    return [float(format(x, form)) if np.isfinite(x) else None for x in values.tolist()]


def _depths(band: Floats) -> list[list[float | None]]:
    return [numbers(row, 2) for row in band]
