"""A section as it is shown: faded where the data say little, with the logs in their own units."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.log import Log
from distinv.borehole.section.findings import abrupt_changes, faults, stretches
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.simulator.apparent import Transform
from distinv.common.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

BAND = [0.05, 0.5, 0.95]
COLOURS = ("#3b2314", "#7a3f1d", "#b8692a", "#e3a03c", "#f5d45e", "#fdf3a6")  # conductive first
BLANK = "#d5dbe3"
SURE, UNSURE = 0.5, 2.0  # widths of the 90% interval of log10 Rh, between which a cell fades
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
        for channel in self.units:
            rows, unit = self.log(channel)
            logs[channel] = {"unit": unit, "rows": [_numbers(row) for row in rows]}
        plain = [name for name in ("misfit", "dod_up", "dod_down", "gamma") if name in section]
        parts = [section] if ahead is None else [section, ahead]
        cells = np.concatenate([part.log10_rh.sel(quantile=BAND).values for part in parts], axis=1)
        return {
            **{
                name: np.concatenate([part[name] for part in parts]).round(3).tolist()
                for name in ("md", "tvd")
            },
            **{name: _numbers(section[name].values) for name in plain},
            "distances": {
                side: [_numbers(row) for row in section[f"dtb_{side}"].sel(quantile=BAND).values]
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
                "fade": [SURE, UNSURE],
            },
            "faults": [fault["md"] for fault in faults(section)],
            "changes": [change["md"] for change in abrupt_changes(section)],
            "untrusted": stretches(section.untrusted),
            "logs": logs,
        }


def _numbers(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values.tolist()]
