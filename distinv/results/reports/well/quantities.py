"""A result read as a well: the quantities that people steer by."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from distinv.borehole.layers.earth import UNITS, LayeredEarth, family
from distinv.borehole.log import Log
from distinv.borehole.scenes import Columns
from distinv.borehole.simulator import Simulator
from distinv.borehole.simulator.detection import depth_of_detection
from distinv.common.arrays import Floats
from distinv.files import storage
from distinv.files.las import Curve, write_las
from distinv.inference.priors import Prior
from distinv.inference.result import Result
from distinv.inference.scores import band

_MEMBERS = 2000  # enough for any interval shown
_PERCENTILES = ("P05", "P50", "P95")


@dataclass(frozen=True)
class WellView:
    result: Result
    earth: LayeredEarth
    prior: Prior
    log: Log

    def parameters(self, unknowns: Floats) -> Floats:
        return self.prior.with_fixed(np.atleast_2d(unknowns)[:_MEMBERS])

    @cached_property
    def posterior(self) -> Floats:
        return self.parameters(self.result.posterior)

    @property
    def truth(self) -> Floats | None:
        return None if self.result.truth is None else self.parameters(self.result.truth)

    @property
    def units(self) -> dict[str, str]:
        return {name: UNITS[family(name)] for name in self.result.names}

    @cached_property
    def distances(self) -> dict[str, Floats]:
        """The 90% band of the distance to the boundaries above and below. Infinity means none."""
        above, below = self.earth.distances(self.posterior, self.log.well)
        return {"above": band(above, 0.9), "below": band(below, 0.9)}

    @cached_property
    def detection(self) -> Floats:
        """How far the tool sees in a typical member, as (up or down, positions).

        The distance is along the normal to the beds.
        """
        log = self.log
        spread = self.posterior.std(axis=0) + 1e-12
        typical = (
            np.abs((self.posterior - np.median(self.posterior, axis=0)) / spread)
            .sum(axis=1)
            .argmin()
        )
        earth = self.earth.scenes(self.posterior[[typical]], log.well)
        rh, rv = (each.repeat(len(log.well), axis=0) for each in (earth.rh, earth.rv))
        columns = Columns(earth.boundaries - earth.depth.T, rh, rv, earth.angle[0])
        # Synthetic data may be free of noise, but the tool is not.
        typical_noise = np.ma.median(np.ma.masked_invalid(log.table(self.result.noise)), axis=1)
        noise = np.maximum(typical_noise.filled(0), log.tool.noise)
        simulate = Simulator(log.tool).simulate
        return depth_of_detection(lambda c: simulate(c.scenes())[..., 0], log.tool, columns, noise)

    def boundary_depths(self, parameters: Floats) -> Floats:
        """The boundaries' true vertical depths, as (members, boundaries, positions)."""
        slope = np.tan(np.radians(self.earth.split(parameters)[3]))
        deepening = slope * self.log.well.horizontal_distance
        return self.earth.boundaries(parameters)[:, :, None] + deepening[:, None]

    def crossings(self) -> list[dict[str, Any]]:
        """Where the well first crosses each boundary that it may cross, and the contrast there."""
        well, found = self.log.well, []
        if len(well) < 2:
            return []
        scenes = self.earth.scenes(self.posterior, well)
        for index, boundary in enumerate(scenes.boundaries.T):
            below = scenes.depth - boundary[:, None]
            changes = (below[:, 1:] > 0) != (below[:, :-1] > 0)
            members = np.flatnonzero(changes.any(axis=1))
            if len(members) < 0.05 * len(below):
                continue
            row = changes[members].argmax(axis=1)
            share = below[members, row] / (below[members, row] - below[members, row + 1])
            depth = well.measured_depth[row] + share * np.diff(well.measured_depth)[row]
            found.append(
                {
                    "boundary": index + 1,
                    "probability": len(members) / len(below),
                    "measured_depth": band(depth, 0.9).tolist(),
                    "rh": np.median(scenes.rh[members, index : index + 2], axis=0).tolist(),
                }
            )
        return found

    def rms_log10_resistivity(self) -> float | None:
        """RMS of the median prediction, over the curves that came as apparent resistivities."""
        if not self.log.apparent:
            return None
        median = np.median(self.result.posterior_predictions, axis=0)
        curves = self.log.as_given(np.stack([median, self.result.observed]))
        gaps = [np.diff(np.log10(curves[name][0]), axis=0) for name in self.log.apparent]
        if np.isnan(gaps).all():
            return None
        return float(np.sqrt(np.nanmean(np.square(gaps))))

    def summary(self) -> dict[str, Any]:
        return {
            "data": self.log.account,
            "rms_log10_resistivity": self.rms_log10_resistivity(),
            "crossings": self.crossings(),
            "may_be_mirrored": "dip" in self.result.names and not self.log.tool.is_directional,
            "last_measured_depth": float(self.log.well.measured_depth[-1]),
            "detection_at_last_position": dict(
                zip(self.distances, self.detection[:, -1].tolist(), strict=True)
            ),
            "distance_at_last_position": {
                side: [value if np.isfinite(value) else None for value in rows[:, -1].tolist()]
                for side, rows in self.distances.items()
            },
        }

    def write_las(self, path: Path, name: str) -> None:
        well = self.log.well
        curves = [
            Curve("TVD", "m", "True vertical depth", well.vertical_depth),
            Curve("INC", "deg", "Inclination", well.inclination),
        ]
        predicted = self.log.as_given(band(self.result.posterior_predictions, 0.9))
        bands = [(name, unit, "Predicted", rows) for name, (rows, unit) in predicted.items()]
        for way, reach in zip(("up", "down"), self.detection, strict=True):
            curves.append(Curve(f"DOD_{way.upper()}", "m", f"Depth of detection {way}ward", reach))
        for side, rows in self.distances.items():
            finite = np.where(np.isfinite(rows), rows, np.nan)
            bands.append((f"DTB_{side.upper()}", "m", f"Distance to the boundary {side}", finite))
        for mnemonic, unit, description, rows in bands:
            # Resistivity falls as the reading rises, so conversion reverses a band.
            ordered = rows[::-1] if np.nansum(rows[0] - rows[2]) > 0 else rows
            for percentile, values in zip(_PERCENTILES, ordered, strict=True):
                curves.append(Curve(f"{mnemonic}_{percentile}", unit, description, values))
        with storage.replacing(path) as scratch:
            write_las(scratch, well.measured_depth, curves, name)
