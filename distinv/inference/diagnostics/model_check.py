"""Checking, before a run, what every method assumes: a member's prediction depends on it alone."""

from collections.abc import Callable

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import ModelWarning
from distinv.inference.method import Task
from distinv.inference.priors.columns import labels

_MEMBERS = 4
_REGROUPED = ([3, 2], [1, 0])  # each member in another place, and in other company
_OF_NOISE = 0.2  # a smaller change is harmless
_OF_SPREAD = 1e-4  # and a smaller one is rounding, which varies with the size of a batch
_COARSE = 1e-3  # a parameter's resolution, as a share of its range


def model_warnings(task: Task) -> list[ModelWarning]:
    """Check the forward model. A method that runs the exact model checks that one itself."""
    return check_model(task, lambda members: task.forward(members).predictions, "forward")


def check_model(task: Task, predict: Callable[[Floats], Floats], name: str) -> list[ModelWarning]:
    """`predict` takes the prior's coordinates. It is run on 8 members, or 12 if it is unsound."""
    members = task.prior.sample(_MEMBERS, np.random.default_rng([task.seed, 4]))
    first, noise, found = predict(members), task.observations.std, []
    regrouped = np.vstack([predict(members[rows]) for rows in _REGROUPED])[::-1]
    change = _change(first, regrouped, noise)
    if change and (repeated := _change(first, predict(members), noise)):
        found.append(
            f"The {name} model is not repeatable: run twice, a member's prediction changes by "
            f"{repeated:.3g} noise deviations. The posterior cannot be trusted. Remove the "
            "model's randomness or state, or add its scatter to the noise."
        )
    elif change:
        found.append(
            f"The {name} model's prediction for a member depends on the rest of its batch: it "
            f"changes by {change:.3g} noise deviations. The posterior cannot be trusted. Look for "
            "statistics taken across members, as in a batch norm. If the model is written for one "
            "member at a time, wrap it in distinv.PerMember, or set per_member=true beside its "
            "target."
        )
    values = task.prior.values(members)
    steps = np.finfo(np.float32).eps * np.abs(values).min(axis=0)
    coarse = np.flatnonzero(steps > _COARSE * np.ptp(values, axis=0))
    if first.dtype == np.float32 and coarse.size and np.isfinite(first).any():
        (label,) = labels(coarse[:1], task.prior.names, task.prior.shapes)
        found.append(
            f"The {name} model works in float32, which holds {label} only "
            f"to about {steps[coarse[0]]:.1g}. Use float64 (for a module, .double()), or measure "
            "that parameter from a nearer origin."
        )
    return [ModelWarning(message) for message in found]


def _change(first: Floats, second: Floats, noise: Floats) -> float:
    """The largest change that matters, in noise deviations, or 0. Failures are screened later."""
    usable = np.isfinite(first) & np.isfinite(second)
    last_digits = 8 * np.finfo(first.dtype).eps
    with np.errstate(over="ignore", invalid="ignore"):
        first, second = (np.where(usable, values, 0) / noise for values in (first, second))
        # A median, so that a member that blows up hides nothing.
        spread = np.median(np.abs(first - np.median(first, axis=0)), axis=0)
        rounding = _OF_SPREAD * np.maximum(spread, np.median(spread)) + last_digits * np.abs(first)
        change = np.abs(second - first)
    return float(change[change > np.maximum(_OF_NOISE, rounding)].max(initial=0))
