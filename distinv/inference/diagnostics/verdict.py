"""Whether a posterior fits its data: one judgement for warnings, reports and the terminal."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from distinv.inference.likelihood.structure import chi2_quantile

FITTED_CHI2 = 1.5
NOTABLE_SHIFT = 0.5  # posterior deviations
REMEDY = (
    "To allow for the model's error, set model_error.estimate=true (in Python, "
    "model_error=ModelError()) with esmda or multifidelity."
)
_COLLAPSED = 0.1  # share of the prior's spread
_STALLED_SPLIT = 0.9


class Verdict(NamedTuple):
    text: str
    is_sound: bool


def fitted_chi2(data: int) -> float:
    """The largest chi-square that counts as a fit. Few data scatter more, and are allowed more."""
    return max(FITTED_CHI2, chi2_quantile(data, 2.6))


def judge(method: str, history: Sequence[Mapping[str, float]], data: int) -> Verdict:
    last, limit = history[-1], fitted_chi2(data)
    if last["chi2"] <= limit:
        return _of_a_fit(method, last, limit)
    if method == "flexies" and history[-2]["split_parameter"] >= _STALLED_SPLIT:
        text = (
            "The data are not fitted within their noise. The split parameter is near 1: FlexIES "
            "takes the remaining misfit for model error, and keeps the posterior wide to allow "
            "for it."
        )
    elif method == "flexies":
        text = (
            "The ensemble has not settled. The split parameter is still well below 1: more "
            "iterations would fit better."
        )
    elif method == "esmda" and last["spread"] < _COLLAPSED:
        text = (
            "The ensemble has collapsed without fitting the data within their noise, so its "
            "intervals are too narrow to trust."
        )
    else:
        text = "The data are not fitted within their noise, so the intervals may mislead."
    return Verdict(text + _remedy(last), False)


def _of_a_fit(method: str, last: Mapping[str, float], limit: float) -> Verdict:
    """The verdict where at least the best member fits the data."""
    noise = "their noise and the model's error" if "model_error" in last else "their noise"
    if last["misfit"] ** 2 > limit and method == "flexies":
        text = "The best members fit the data, but most do not: FlexIES keeps the posterior wide."
        return Verdict(text, True)
    if last["misfit"] ** 2 > limit:
        other = ", or use method=multifidelity" * (method == "esmda")
        text = (
            "The ensemble has not settled: its best members fit the data, but most do not. "
            f"Raise method.iterations{other}."
        )
    elif last.get("residual_structure", 1) > 1:
        text = "The misfit is small, but it is not noise, so the intervals may be too narrow."
    elif last.get("network_shift", 0) > NOTABLE_SHIFT and "model_error" not in last:
        text = "The forward model fits the data, but the exact model would give another answer."
    else:
        return Verdict(f"The data are fitted within {noise}.", True)
    return Verdict(text + _remedy(last), False)


def _remedy(last: Mapping[str, float]) -> str:
    has_structure = last.get("residual_structure", 1) > 1 and "model_error" not in last
    return f" The residuals show structure. {REMEDY}" * has_structure
