"""A section as an xarray dataset. docs/section.md lists its variables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.section.description import Arrays
from distinv.borehole.section.fit.faulting import SMALLEST_THROW
from distinv.borehole.section.method import SectionProblem, section_offsets
from distinv.borehole.section.type_variables import Variables, rival_statistics, type_variables
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

QUANTILES = np.round(np.arange(1, 20) * 0.05, 2)
_SAME_THROW = 1 / 3  # a difference, over the throw
UNTRUSTED = 4.0  # the normal score of a held-out test, which chance passes once in 30,000
SIDED = 0.05  # the most `mirror_probability` at which above is told from below
_SPIKE = 5.0  # deviations of the curve's own noise
_UNFIT = 3.0  # `misfit`
_CHECKS = {
    "tool_zero": "the channel's",
    **dict.fromkeys(("tool_gain", "dielectric", "correlation", "searches"), "1"),
    **dict.fromkeys(("held_out_stretch", "held_out_curve"), "1"),
}
_COORDINATE_UNITS = {"md": "m", "offset": "m", "turn": "deg", "within": "m"}
_COORDINATE_UNITS |= {"type_log_depth": "m", "choice": "deg"}


def quantiles(samples: np.ndarray) -> Floats:
    """The quantiles (positions, quantiles, ...) of samples (draws, positions, ...)."""
    ordered = np.sort(np.moveaxis(samples, 0, -1).astype(np.float32, order="C"))
    # The k-th of n draws has k / (n + 1) of the distribution below it, on average.
    below, share = np.divmod((QUANTILES * (len(samples) + 1) - 1).clip(0, len(samples) - 1.001), 1)
    low, high = (ordered[..., below.astype(int) + step] for step in (0, 1))
    return np.moveaxis(low + (high - low) * share.astype(np.float32), -1, 1)


def statistics(samples: Arrays, tool: Tool) -> Arrays:
    """What the draws say at each position, with positions first."""
    mirror = samples["mirror_probability"].mean(axis=0)
    throws = np.where(mirror < SIDED, samples["throw"], np.abs(samples["throw"]))
    is_abrupt = np.abs(throws) > SMALLEST_THROW
    throw = np.ma.median(np.ma.array(throws, mask=~is_abrupt), axis=0).filled(0)
    # It is a fault if the strata reappear across it, and if the earths agree on how far away.
    is_alike = np.abs(throws - throw) <= np.maximum(_SAME_THROW * np.abs(throw), SMALLEST_THROW)
    is_fault = is_abrupt & samples["is_matched"] & is_alike
    of_the_fit = ("fitted", "gamma_fitted", "detection", *_CHECKS)
    found = {
        "mirror_probability": mirror,
        **{name: quantiles(samples[name]) for name in ("log10_rh", "log10_rv", "dip", "predicted")},
        "distances": quantiles(samples["distances"].clip(None, section_offsets(tool)[-1])),
        "fault_probability": is_fault.mean(axis=0),
        "change_probability": is_abrupt.mean(axis=0),
        "throw": throw,
        "fault_strength": (samples["fault_strength"] * is_abrupt).sum(axis=0)
        / is_abrupt.sum(axis=0).clip(1),
        "squares": np.median(samples["squares"], axis=0),
        **{name: samples[name][0] for name in of_the_fit if name in samples},
    }
    if "type_depth" in samples:
        found |= rival_statistics(samples["type_depth"]) | {
            "type_depth": quantiles(samples["type_depth"]),
            "markers": quantiles(samples["markers"]),
            "type_match": samples["type_match"].mean(axis=0),
            "type_thickness": np.ma.median(
                np.ma.masked_invalid(samples["type_thickness"]), axis=0
            ).filled(np.nan),
        }
    return found


def _noise_factor(residuals: Floats) -> float:
    """The residuals' root mean square, without the outliers. It is at least 1."""
    typical = max(1, 1.4826 * np.median(np.abs(residuals)))
    return max(1.0, float(np.sqrt(np.mean(residuals[np.abs(residuals) <= 4 * typical] ** 2))))


def section_dataset(problem: SectionProblem, found: Arrays) -> "xr.Dataset":
    """The content of `section.nc`, from the `statistics` of the whole well."""
    from scipy.ndimage import median_filter

    well, tool = problem.well, problem.tool
    residuals = np.nan_to_num(tool.difference(well.data, found["fitted"]) / well.noise)
    known = np.isfinite(well.data)
    count = np.where(known.any(axis=1), known.sum(axis=1), np.nan)
    factors = np.array(
        [
            _noise_factor(r[ok]) if ok.any() else np.nan
            for r, ok in zip(residuals.T, known.T, strict=True)
        ]
    )
    # Where a curve is rough for a stretch, that is noise too, and no fault of the earth's.
    steps = np.abs(np.diff(residuals, axis=0, prepend=residuals[:1]))
    roughness = median_filter(steps, (41, 1), mode="reflect")
    scaled = residuals / np.fmax(factors, np.maximum(roughness / 0.954, 1))
    is_far = np.abs(scaled) > _SPIKE
    is_spike = is_far & (median_filter(np.abs(scaled), (5, 1), mode="reflect") < _SPIKE / 2)
    misfit = (np.minimum(scaled**2, 4 * _SPIKE**2) * ~is_spike).sum(axis=1) / count
    is_unfit = median_filter(np.nan_to_num(misfit), 3, mode="mirror") > _UNFIT
    banded, gridded, logged = ("md", "quantile"), ("md", "quantile", "offset"), ("md", "channel")
    variables: Variables = {
        "log10_rh": (gridded, found["log10_rh"][..., :-1], "log10(ohm.m)"),
        "log10_rv": (gridded, found["log10_rv"][..., :-1], "log10(ohm.m)"),
        "tvd": ("md", well.tvd, "m"),
        "inclination": ("md", well.inclination, "deg"),
        "rh": (banded, 10 ** found["log10_rh"][..., -1], "ohm.m"),
        "rv": (banded, 10 ** found["log10_rv"][..., -1], "ohm.m"),
        "dip": (banded, found["dip"], "deg"),
        "dtb_above": (banded, found["distances"][..., 0], "m"),
        "dtb_below": (banded, found["distances"][..., 1], "m"),
        "dod_up": ("md", found["detection"][:, 0], "m"),
        "dod_down": ("md", found["detection"][:, 1], "m"),
        "fault_probability": ("md", found["fault_probability"], "1"),
        "change_probability": ("md", found["change_probability"], "1"),
        "throw": ("md", found["throw"], "m"),
        "fault_strength": ("md", found["fault_strength"], "1"),
        "mirror_probability": ("md", found["mirror_probability"], "1"),
        "chi2": ("md", (residuals**2).sum(axis=1) / count, "1"),
        "misfit": ("md", misfit, "1"),
        "sample_chi2": ("md", found["squares"] / count, "1"),
        "unfit": ("md", is_unfit, "1"),
        "untrusted": ("md", is_unfit | (found["held_out_stretch"] > UNTRUSTED), "1"),
        "observed": (logged, well.data, "the channel's"),
        "noise": (logged, well.noise, "the channel's"),
        "fitted": (logged, found["fitted"], "the channel's"),
        "predicted": ((*banded, "channel"), found["predicted"], "the channel's"),
        "spike": (logged, is_spike, "1"),
        "noise_factor": ("channel", factors, "1"),
        **{name: (logged[: found[name].ndim], found[name], unit) for name, unit in _CHECKS.items()},
    }
    if well.has_gamma:
        names = ("gamma", "gamma_up", "gamma_down", "gamma_fitted")
        curves = zip(names, [*well.gamma.T, found["gamma_fitted"]], strict=True)
        variables |= {name: ("md", c, "gAPI") for name, c in curves if np.isfinite(c).any()}
    coordinates = {"md": well.md, "offset": section_offsets(tool), "channel": tool.channel_names}
    if problem.type_log:
        more, along = type_variables(well, problem.type_log, problem.geology, found)
        variables, coordinates = variables | more, coordinates | along
    section = described_dataset(variables, **coordinates)
    return section.assign_attrs(
        tool=tool.name,
        directional=int(tool.is_directional),
        contrast=problem.options.contrast,
        fault_physics=problem.fault_physics.name,
    )


def samples_dataset(problem: SectionProblem, samples: Arrays) -> "xr.Dataset":
    cells = ("sample", "md", "offset")
    variables = {
        "log10_rh_samples": (cells, samples["log10_rh"][..., :-1], "log10(ohm.m)"),
        "log10_rv_samples": (cells, samples["log10_rv"][..., :-1], "log10(ohm.m)"),
        "dip_samples": (cells[:2], samples["dip"], "deg"),
        "tvd": ("md", problem.well.tvd, "m"),
    }
    if "type_depth" in samples:
        variables["type_depth_samples"] = (cells[:2], samples["type_depth"], "m")
    return described_dataset(variables, md=problem.well.md, offset=section_offsets(problem.tool))


def described_dataset(
    variables: Mapping[str, tuple[Any, Any, str]], **coordinates: Any
) -> "xr.Dataset":
    import xarray as xr

    found = xr.Dataset(
        {name: (dims, values, {"units": unit}) for name, (dims, values, unit) in variables.items()},
        coordinates,
    )
    for name in coordinates.keys() & _COORDINATE_UNITS.keys():
        found[name].attrs["units"] = _COORDINATE_UNITS[name]
    if "quantile" in found.dims:
        return found.assign_coords(quantile=QUANTILES).transpose("quantile", ...)
    return found
