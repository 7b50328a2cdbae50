"""What ESMDA and FlexIES, run on one problem, suggest about it (Rammay et al. 2022, section 4).

The paper argues from plots. The thresholds are ours, and docs/paper.md measures how they fare.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

History = Sequence[Mapping[str, float]]

GOOD_FIT, MODEL_ERROR = "good fit", "model error"
MULTI_MODALITY, TOO_FEW_ITERATIONS = "multi-modality", "too few iterations"
_ADVICE = {
    GOOD_FIT: "ESMDA explains the data, so there is no sign of model error or of a wrong mode.",
    MODEL_ERROR: (
        "Both methods approach the data, and stop at a small misfit that neither can remove. "
        "ESMDA's intervals are too narrow: trust FlexIES's, or use method=multifidelity."
    ),
    MULTI_MODALITY: (
        "ESMDA settles far from the data while FlexIES stays wide, as when the posterior has "
        "several modes. Narrow the prior, or use method=multifidelity. If members pile up at a "
        "bound, the prior may instead exclude the truth."
    ),
    TOO_FEW_ITERATIONS: "The misfit was still falling at the end. Raise method.iterations.",
}
_WITHIN_NOISE = 1.2  # chi-square
_NEGLIGIBLE = 2e-3  # share of the prior's misfit, where the noise is too small to reach
_STILL_FALLING = 0.75  # ESMDA's last misfit over the one before
_STALLED_SPLIT = 0.9
_FAR_FROM_DATA = 0.06  # share of the prior's misfit


@dataclass(frozen=True)
class Diagnosis:
    verdict: str
    chi2: float  # ESMDA's best
    misfit_left: float  # ESMDA's last misfit, as a share of the prior's
    last_fall: float  # ESMDA's last misfit, as a share of the one before
    split: float  # FlexIES's last
    esmda_spread: float
    flexies_spread: float

    @property
    def advice(self) -> str:
        return _ADVICE[self.verdict]


def diagnose(esmda: History, flexies: History) -> Diagnosis:
    """From each method's `Result.history`."""
    first, before, last = (max(esmda[index]["misfit"], 1e-300) for index in (0, -2, -1))
    left, fall, split = last / first, last / before, flexies[-2]["split_parameter"]
    if esmda[-1]["chi2"] <= _WITHIN_NOISE or left < _NEGLIGIBLE:
        verdict = GOOD_FIT
    elif fall < _STILL_FALLING and split < _STALLED_SPLIT:
        verdict = TOO_FEW_ITERATIONS
    else:
        verdict = MULTI_MODALITY if left > _FAR_FROM_DATA else MODEL_ERROR
    spreads = esmda[-1]["spread"], flexies[-1]["spread"]
    return Diagnosis(verdict, esmda[-1]["chi2"], left, fall, split, *spreads)
