"""What ESMDA and FlexIES, run on one problem, suggest about it (Rammay et al. 2022, section 4).

The paper argues from plots. The thresholds are ours, and docs/paper.md measures how they fare.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

History = Sequence[Mapping[str, float]]
Parameters = Mapping[str, Mapping[str, Any]]  # a summary's figures, by name

GOOD_FIT, MODEL_ERROR = "good fit", "model error"
MULTI_MODALITY, TOO_FEW_ITERATIONS = "multi-modality", "too few iterations"
EXCLUDING_PRIOR = "a prior that excludes the truth"
_ADVICE = {
    GOOD_FIT: "ESMDA explains the data, so there is no sign of model error or of a wrong mode.",
    MODEL_ERROR: (
        "Both methods approach the data, and stop at a small misfit that neither can remove. "
        "ESMDA's intervals are too narrow: trust FlexIES's, or use method=multifidelity."
    ),
    MULTI_MODALITY: (
        "ESMDA settles far from the data while FlexIES stays wide, as when the posterior has "
        "several modes. Use method=multifidelity, or narrow the prior if you can be sure of it."
    ),
    EXCLUDING_PRIOR: (
        "The data ask for values beyond the prior. Widen it, or move it. If the fit is then no "
        "better, this was a wrong mode."
    ),
    TOO_FEW_ITERATIONS: "The misfit was still falling at the end. Raise method.iterations.",
}
_WITHIN_NOISE = 1.2  # chi-square
_NEGLIGIBLE = 2e-3  # share of the prior's misfit, where the noise is too small to reach
_STILL_FALLING = 0.75  # ESMDA's last misfit over the one before
_STALLED_SPLIT = 0.9
_FAR_FROM_DATA = 0.06  # share of the prior's misfit
_AT_EDGE, _LEANING = 0.01, 0.25  # share of the prior that lies beyond the best-fitting members


@dataclass(frozen=True)
class Diagnosis:
    verdict: str
    chi2: float  # ESMDA's best
    misfit_left: float  # ESMDA's last misfit, as a share of the prior's
    last_fall: float  # ESMDA's last misfit, as a share of the one before
    split: float  # FlexIES's last
    esmda_spread: float
    flexies_spread: float
    excluded: Sequence[str]  # the parameters whose prior is at fault

    @property
    def advice(self) -> str:
        return _ADVICE[self.verdict]


def diagnose(
    esmda: History, flexies: History, pressed: Sequence[str] = (), excluded: Sequence[str] = ()
) -> Diagnosis:
    """Say what limits the fit, from the `Result.history` of each method on one problem.

    `excluded` are parameters whose prior is known to rule out the best fit. `pressed` are those
    that lie at an edge of their prior, which is blamed only if the fit has stalled.
    """
    first, before, last = (max(esmda[index]["misfit"], 1e-300) for index in (0, -2, -1))
    left, fall, split = last / first, last / before, flexies[-2]["split_parameter"]
    if excluded:
        verdict = EXCLUDING_PRIOR
    elif esmda[-1]["chi2"] <= _WITHIN_NOISE or left < _NEGLIGIBLE:
        verdict = GOOD_FIT
    elif fall < _STILL_FALLING and split < _STALLED_SPLIT:
        verdict = TOO_FEW_ITERATIONS
    elif excluded := pressed:
        verdict = EXCLUDING_PRIOR
    else:
        verdict = MULTI_MODALITY if left > _FAR_FROM_DATA else MODEL_ERROR
    spreads = esmda[-1]["spread"], flexies[-1]["spread"]
    return Diagnosis(verdict, esmda[-1]["chi2"], left, fall, split, *spreads, excluded)


def pressed_by_both(esmda: Parameters, flexies: Parameters) -> list[str]:
    """The parameters that ESMDA drives to an edge of the prior, where FlexIES's best lie too.

    A wrong mode also drives ESMDA to an edge, but one that FlexIES has no reason to favour.
    """
    found = []
    for name, figures in esmda.items():
        ranks = np.array(
            [figures.get("best_fit_rank", 0.5), flexies[name].get("best_fit_rank", 0.5)]
        )
        if np.all(np.minimum(ranks, 1 - ranks) <= (_AT_EDGE, _LEANING)) and np.ptp(ranks) < 0.5:
            found.append(name)
    return found


def beyond_prior(prior: Parameters, posterior: Parameters) -> list[str]:
    """The parameters whose 90% interval in one run lies outside the prior of any run."""
    found = []
    for name in [name for name in prior if name in posterior and "prior_range" in prior[name]]:
        (least, most), (low, high) = prior[name]["prior_range"], posterior[name]["interval_90"]
        if high < least or low > most:
            found.append(name)
    return found
