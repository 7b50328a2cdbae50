"""What a fit and its draws say at each position, as arrays over (draws or 1, positions, ...)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distinv.borehole.section import forecast, lookahead
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.fit.faulting import reappear
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.fit.sampling import Draw
from distinv.borehole.section.fit.validation import cross_validated
from distinv.borehole.section.gamma import in_api
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.detection import depth_of_detection
from distinv.common.arrays import Floats
from distinv.inference.fitting.robust import FREEDOM

Arrays = dict[str, np.ndarray]
_AROUND = 3.0  # metres of the type log above and below the well, whose thickness is reported


@dataclass(frozen=True)
class Wanted:
    offsets: Floats
    contrast: float
    first: int = 0  # the first position to describe
    ahead: Stretch | None = None  # a path past the last position, to forecast along
    markers: Floats | None = None  # depths in the type log to follow, if there is one


class Earth(Protocol):
    def profiles(self, well: Stretch) -> Profiles: ...


class Tied(Protocol):
    def type_depth(self, well: Stretch) -> Floats:
        """The depth in the type log of the stratum at each position."""

    def offsets(self, well: Stretch, type_depths: Floats) -> Floats:
        """(positions, depths): metres below the well, of the strata at these depths."""


def described_earths(earths: Sequence[Earth], well: Stretch, wanted: Wanted) -> Arrays:
    """The earths' resistivities, dips and distances to boundaries at each position.

    The arrays whose names begin with `ahead.` run along the path ahead instead: see `forecast`.
    """
    logged, path = len(well), well if wanted.ahead is None else well + wanted.ahead
    cells, distances, dips, exits = [], [], [], []
    for each in earths:
        earth = each.profiles(path)
        cells.append(earth.at(np.r_[wanted.offsets, 0]).astype(np.float16))
        distances.append(Profiles(*(each[:logged] for each in earth)).distances(wanted.contrast).T)
        dips.append(earth.dip[:logged])
        if wanted.ahead is not None:
            onward = Profiles(*(each[logged - 1 :] for each in earth))
            exits.append(forecast.exits([onward], path[logged - 1 :], wanted.contrast))
    rh, rv = np.moveaxis(np.array(cells), 1, 0)
    found: Arrays = {
        "log10_rh": rh[:, :logged],
        "log10_rv": rv[:, :logged],
        "dip": np.array(dips, np.float32),
        "distances": np.array(distances, np.float32),
    }
    if wanted.ahead is not None:
        found |= {"ahead.log10_rh": rh[:, logged:, :-1], "ahead.exits": np.array(exits)}
    return found


def in_type_log(earths: Sequence[Tied], well: Stretch, wanted: Wanted) -> Arrays:
    """Where each earth puts the well in the type log, or NaN if it is not tied to one.

    The arrays whose names begin with `ahead.` start at the last position.
    """
    if wanted.markers is None:
        return {}
    logged, path = len(well), well if wanted.ahead is None else well + wanted.ahead
    depths = np.array([earth.type_depth(path) for earth in earths])
    around = np.median(depths[:, :logged], axis=1)[:, None] + [-_AROUND, _AROUND]
    followed = (np.r_[own, wanted.markers] for own in around)
    offsets = np.array([e.offsets(path, f) for e, f in zip(earths, followed, strict=True)], "f4")
    thickness = (offsets[..., 1] - offsets[..., 0]) / (2 * _AROUND)
    found = {"type_depth": depths, "markers": offsets[..., 2:]}
    onward = {f"ahead.{name}": values[:, logged - 1 :] for name, values in found.items()}
    found |= {"type_thickness": thickness, "type_match": np.isfinite(depths)}
    behind = {name: values[:, :logged] for name, values in found.items()}
    return behind | onward if logged < len(path) else behind


def described_draws(fitter: Fitter, fit: Fit, draws: list[Draw], wanted: Wanted) -> Arrays:
    well, md = fit.well[wanted.first :], fit.well.md
    passed = np.diff(np.r_[md[0], md][:, None] > fit.strata.faults, axis=0)[wanted.first :]
    onward: Arrays = {}
    throws = np.array(
        [passed @ draw.strata.throws * (-1) ** draw.is_mirrored for draw in draws], np.float32
    )
    strengths = [draw.strata.effects[:, 0] for draw in draws]
    is_matched = passed @ reappear(fitter, fit)
    if wanted.ahead is not None:
        chances = lookahead.fault_chances(fitter, fit, wanted.ahead.md)
        onward["ahead.faults"] = np.tile(chances.astype(np.float32), (len(draws), 1, 1))
        draws = forecast.with_unknown_faults(draws, fit, fitter, wanted.ahead, chances)
    logs, scales = np.array([draw.logs for draw in draws]), fit.logs.robust.scales
    residuals = np.nan_to_num(fitter.prior.tool.difference(well.data, logs) / well.noise / scales)
    scatter = fitter.rng.standard_t(FREEDOM, logs.shape) * scales * well.noise
    return {
        **described_earths(draws, well, wanted),
        **in_type_log(draws, well, wanted),
        **onward,
        "throw": throws,
        "fault_strength": np.array([passed @ each for each in strengths], np.float32),
        "is_matched": np.broadcast_to(is_matched, throws.shape),
        "mirror_probability": np.full(throws.shape, draws[0].mirror_doubt, np.float32),
        "predicted": (logs + scatter).astype(np.float32),
        "squares": (residuals**2).sum(axis=-1).astype(np.float32),
    }


def unfitted(well: Stretch, throws: Floats, gamma: Floats) -> Arrays:
    """The rest of a description, for a log that has no resistivity to fit."""
    nothing, zeros = np.full((1, *well.data.shape), np.nan), np.zeros(throws.shape, np.float32)
    return {
        "throw": throws.astype(np.float32),
        "is_matched": zeros == 0,
        "gamma_fitted": gamma[None],
        "predicted": np.repeat(nothing, 2, axis=0),
        "detection": np.zeros((1, len(well), 2)),
        "searches": zeros[:1] + len(throws),
        **dict.fromkeys(
            ("fault_strength", "mirror_probability", "squares", "held_out_stretch"), zeros
        ),
        **dict.fromkeys(("fitted", "tool_zero", "tool_gain", "held_out_curve"), nothing),
        "correlation": np.ones(nothing.shape),
        "dielectric": nothing[..., 0],
    }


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
    if fit.gamma:
        by_position["gamma_fitted"] = in_api(fit.gamma.predicted[:, 0])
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
