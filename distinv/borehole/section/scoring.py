"""A section's scores against a known earth."""

from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.section.dataset import QUANTILES
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.findings import SAME_FAULT, faults
from distinv.borehole.section.synthetic import Lateral
from distinv.common.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

NEAR = 5.0  # metres from the well that are scored
_LARGE_THROW = 2.0


def quantile_scores(quantiles: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """For each true value: twice the mean pinball loss, and whether the 90% interval holds it."""
    errors = np.moveaxis(truth - quantiles, 0, -1)
    crps = 2 * np.maximum(QUANTILES * errors, (QUANTILES - 1) * errors).mean(axis=-1)
    return crps, (quantiles[0] <= truth) & (truth <= quantiles[-1])


def near_well(section: "xr.Dataset", truth: Profiles) -> tuple[Floats, Floats]:
    """The quantiles of log10 Rh in the scored cells, and its true values there."""
    cells = section.log10_rh.sel(offset=slice(-NEAR, NEAR))
    return cells.values, truth.at(cells.offset.values)[0]


def section_scores(section: "xr.Dataset", lateral: Lateral) -> dict[str, Any]:
    cells, truth = near_well(section, lateral.truth)
    crps, covered = quantile_scores(cells, truth)
    offsets = section.offset.sel(offset=slice(-NEAR, NEAR)).values
    true_distances = lateral.truth.distances(section.attrs["contrast"])
    is_scored = (true_distances == true_distances.min(axis=0)) & (true_distances <= NEAR)
    distances = np.stack([section.dtb_above, section.dtb_below], axis=1)[:, is_scored]
    gaps = np.abs(np.array([fault["md"] for fault in faults(section)])[:, None] - lateral.faults)
    is_large = np.abs(lateral.throws) > _LARGE_THROW
    scores = {
        "profile_crps": crps.mean(),
        "coverage_50": ((cells[4] <= truth) & (truth <= cells[14])).mean(),
        "coverage_90": covered.mean(),
        "coverage_near": covered[:, np.abs(offsets) < 1].mean(),
        "coverage_dip": quantile_scores(section.dip.values, lateral.truth.dip)[1].mean(),
        "share_untrusted": section.untrusted.mean(),
        "large_faults": is_large.sum(),
        "faults_placed": (gaps[:, is_large] <= SAME_FAULT).any(axis=0).sum(),
        "false_faults": (gaps > SAME_FAULT).all(axis=1).sum(),
        "chi2": section.chi2.to_series().dropna().median(),
    }
    if is_scored.any():
        actual = true_distances[is_scored]
        scores["boundary_error"] = np.median(np.abs(distances[9] - actual))
        scores["boundary_coverage"] = quantile_scores(distances, actual)[1].mean()
    ranks = ((cells < truth).sum(axis=0).ravel()[::97] + 0.5) / (len(QUANTILES) + 1)
    return {name: float(value) for name, value in scores.items()} | {"ranks": ranks.tolist()}
