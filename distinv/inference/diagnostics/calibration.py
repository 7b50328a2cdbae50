"""Simulation-based calibration (Talts et al. 2018): scores over truths drawn from the prior."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference import scores
from distinv.inference.result import Result

LEVELS = (50, 90, 99)
GOOD_FIT = 1.3  # chi-square


def score_trial(result: Result, truth: Floats, exact_chi2: float) -> dict[str, Any]:
    """The scores of one inversion against its truth, as plain numbers."""
    covered = {
        f"coverage_{level}": float(scores.covers(result.posterior, truth, level / 100).mean())
        for level in LEVELS
    }
    return {
        "parameter_crps": result.history[-1]["crps"],
        **covered,
        "fitted": float(exact_chi2 <= GOOD_FIT),
        "chi2": exact_chi2,
        "seconds": result.seconds,
        "ranks": scores.rank(result.posterior, truth).tolist(),
    }


def means_and_errors(trials: Sequence[Mapping[str, Any]]) -> dict[str, tuple[float, float]]:
    """The mean of each score over the trials, and its standard error.

    Each trial counts once, because the parameters of one truth are not independent.
    """
    found = {}
    for key in dict.fromkeys(key for trial in trials for key in trial if key != "ranks"):
        values = np.array([trial[key] for trial in trials if key in trial])
        error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
        found[key] = float(values.mean()), float(error)
    return found
