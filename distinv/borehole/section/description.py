"""What a fit and its draws say at each position, as arrays over (draws or 1, positions, ...)."""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.section import forecast
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.fit.faulting import reappear
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.fit.sampling import Draw
from distinv.borehole.section.fit.validation import cross_validated
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.detection import depth_of_detection
from distinv.common.arrays import Floats
from distinv.inference.fitting.robust import FREEDOM

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Wanted:
    offsets: Floats
    contrast: float
    first: int = 0  # the first position to describe
    ahead: Stretch | None = None  # a path past the last position, to forecast along


def described_draws(fitter: Fitter, fit: Fit, draws: list[Draw], wanted: Wanted) -> Arrays:
    """Those under `ahead.` run along the path instead: see `forecast`."""
    well = path = fit.well[wanted.first :]
    logged, md = len(well), fit.well.md
    passed = np.diff(md[:, None] > fit.strata.faults, axis=0, prepend=False)[wanted.first :]
    throws = np.array([passed @ draw.strata.throws for draw in draws], np.float32)
    is_matched = passed @ reappear(fitter, fit)
    if wanted.ahead is not None:
        draws, path = forecast.with_unknown_faults(draws, fit, fitter), well + wanted.ahead
    cells, distances, dips, exits = [], [], [], []
    for draw in draws:
        earth = draw.profiles(path)
        cells.append(earth.at(np.r_[wanted.offsets, 0]).astype(np.float16))
        distances.append(Profiles(*(each[:logged] for each in earth)).distances(wanted.contrast).T)
        dips.append(earth.dip[:logged])
        if wanted.ahead is not None:
            onward = Profiles(*(each[logged - 1 :] for each in earth))
            exits.append(forecast.exits([onward], path[logged - 1 :], wanted.contrast))
    rh, rv = np.moveaxis(np.array(cells), 1, 0)
    logs, scales = np.array([draw.logs for draw in draws]), fit.logs.robust.scales
    residuals = np.nan_to_num(fitter.prior.tool.difference(well.data, logs) / well.noise / scales)
    scatter = fitter.rng.standard_t(FREEDOM, logs.shape) * scales * well.noise
    found: Arrays = {
        "log10_rh": rh[:, :logged],
        "log10_rv": rv[:, :logged],
        "dip": np.array(dips, np.float32),
        "distances": np.array(distances, np.float32),
        "throw": throws,
        "is_matched": np.broadcast_to(is_matched, throws.shape),
        "predicted": (logs + scatter).astype(np.float32),
        "squares": (residuals**2).sum(axis=-1).astype(np.float32),
    }
    if wanted.ahead is not None:
        found |= {"ahead.log10_rh": rh[:, logged:, :-1], "ahead.exits": np.array(exits)}
    return found


def described_fit(fitter: Fitter, fit: Fit, first: int) -> Arrays:
    logs, strata, well = fit.logs, fit.strata, fit.well[first:]
    columns = Profiles(*(each[first:] for each in logs.layers)).columns(well.inclination)
    noise = np.where(fit.well.precision.any(axis=0), well.noise * logs.robust.scales, np.inf)
    errors, surprises = logs.term.errors(logs.logs) * strata.calibration, cross_validated(fit)
    by_position = {
        "fitted": logs.term.read(strata, logs.logs),
        "residuals": np.where(fit.well.is_off_scale, 0, logs.residuals),
        "tool_zero": errors[:, 0] + errors[:, 2:].sum(axis=1),
        "held_out_stretch": surprises.stretches,
    }
    throughout = {
        "tool_gain": strata.calibration[1],
        "dielectric": strata.dielectric[0],
        "held_out_curve": surprises.curves,
        "correlation": np.broadcast_to(fitter.correlation, logs.robust.scales.shape),
    }
    return {
        "detection": depth_of_detection(fitter.model.logs, fitter.prior.tool, columns, noise).T[
            None
        ],
        **{name: values[None, first:] for name, values in by_position.items()},
        **{name: np.full((1, len(well), *np.shape(v)), v) for name, v in throughout.items()},
    }
