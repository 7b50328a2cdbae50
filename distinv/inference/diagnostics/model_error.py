"""What a result says of its model's error, in words."""

from collections.abc import Mapping

import numpy as np

from distinv.inference.diagnostics.verdict import NOTABLE_SHIFT, REMEDY
from distinv.inference.result import Result

_DEPENDENT = 0.5  # share of a posterior's variance
_MOST_NAMED = 12


def network_warning(result: Result) -> str | None:
    """A warning, if the forward model's error moves a parameter and was not corrected."""
    shifts = result.assessment.get("network_shifts")
    if shifts is None or "error_names" in result.assessment:
        return None
    moved = [n for n in np.argsort(-np.abs(shifts))[:_MOST_NAMED] if abs(shifts[n]) > NOTABLE_SHIFT]
    if not moved:
        return None
    named = (
        f"{name} by {shifts[n]:+.1f}" for n, name in zip(moved, result.labels(moved), strict=True)
    )
    return (
        f"The forward model is off by {result.history[-1]['network_error']:.3g} noise deviations "
        f"at the posterior. The exact model would move {', '.join(named)} posterior deviations. "
        f"{REMEDY}"
    )


def dependent_parameters(result: Result) -> Mapping[str, str]:
    """The parameters that owe most of their variance to the error, and its chief component."""
    shares, names = result.assessment["error_dependence"], result.assessment["error_names"]
    found = {}
    for name, own in result.by_name(shares).items():
        if (mean := own.reshape(len(names), -1).mean(axis=1)).sum() > _DEPENDENT:
            found[name] = str(names[mean.argmax()])
    return found
