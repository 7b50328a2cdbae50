"""Whether a posterior fits its data: one judgement for warnings, reports and the terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

FITTED_CHI2 = 1.5
_COLLAPSED = 0.1  # share of the prior's spread
_STALLED_SPLIT = 0.9
_STRAGGLING = 3  # the median member's chi-square, over the most that counts as a fit


class Verdict(NamedTuple):
    text: str
    is_sound: bool


def chi2_quantile(data: int, deviations: float) -> float:
    """Of the mean of `data` squared standard normals, by Wilson and Hilferty's approximation."""
    variance = 2 / (9 * data)
    return (1 - variance + deviations * math.sqrt(variance)) ** 3


def fitted_chi2(data: int) -> float:
    """The most that counts as a fit. A few data can exceed `FITTED_CHI2` by chance."""
    return max(FITTED_CHI2, chi2_quantile(data, 2.6))


def judge(method: str, history: Sequence[Mapping[str, float]], data: int) -> Verdict:
    last, limit = history[-1], fitted_chi2(data)
    if last["chi2"] <= limit:
        if method == "esmda" and last["misfit"] ** 2 > _STRAGGLING * limit:
            return Verdict(
                "The ensemble has not settled: its best members fit the data, but most do not. "
                "Raise method.iterations, or use method=multifidelity.",
                False,
            )
        return Verdict("The data are fitted within their noise.", True)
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
    return Verdict(text, False)
