"""Leaving out the members for which the forward model fails, and those far from the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers, on_host
from distinv.common.errors import ForwardModelError
from distinv.common.forward import Evaluation
from distinv.inference.failures import causes_of
from distinv.inference.likelihood.observations import Observations, blocks
from distinv.inference.method import Task

# A member this many times further from the data than the prior's typical one is remote. Kept, it
# would own the whole predicted variance, and the update would do nothing else.
_REMOTE = 1e4
_HUGE = np.finfo(float).max


class MemberFits(NamedTuple):
    """All that screening needs to know of some members' predictions."""

    chi2: Floats  # finite only if the member's predictions are, and NaN if any of them is
    not_finite: Integers  # (data,) counts of members; (1,) if there are none
    failure: str | None


class Screening(NamedTuple):
    kept: Booleans
    chi2: Floats  # of those kept
    dropped: int  # of the rest, those that failed
    failure: str | None
    typical_chi2: float


class Screened(NamedTuple):
    ensemble: Floats
    predictions: Floats
    chi2: Floats
    dropped: int
    failure: str | None
    typical_chi2: float


def member_fits(observations: Observations, evaluation: Evaluation) -> MemberFits:
    predictions, failure = evaluation
    chi2, not_finite = observations.chi2(predictions), np.zeros(1, int)
    suspects = np.flatnonzero(~np.isfinite(chi2))
    for block in blocks(len(suspects), len(observations)):
        rows = on_host(predictions[suspects[block]])
        largest = np.abs(rows).max(axis=1).astype(float)
        chi2[suspects[block]] = np.where(np.isfinite(largest), _HUGE, largest)
        not_finite = not_finite + (~np.isfinite(rows)).sum(axis=0)
    return MemberFits(chi2, not_finite, failure)


def are_kept(chi2: Floats, typical_chi2: float) -> Booleans:
    return (chi2 < _HUGE) & (chi2 / typical_chi2 <= _REMOTE**2)


def screen(
    task: Task, ensemble: Floats, parts: Sequence[MemberFits], typical_chi2: float | None
) -> Screening:
    """`typical_chi2` is the prior ensemble's median, or None if this is the prior ensemble."""
    chi2 = np.concatenate([part.chi2 for part in parts])
    if typical_chi2 is None:
        usable = chi2 < _HUGE
        median = np.quantile(chi2[usable], 0.5, method="lower") if usable.any() else 1
        typical_chi2 = max(float(median), 1)
    kept = are_kept(chi2, typical_chi2)
    if kept.all():
        return Screening(kept, chi2, 0, None, typical_chi2)

    failed = ~kept & ~_continues_the_tail(chi2, typical_chi2)
    # However large, a number says that its member does not fit, so it never stops a run.
    lost = int(np.sum(failed & ~np.isfinite(chi2)))
    cause = _cause(task, parts, chi2) if failed.any() or kept.sum() < 2 else None
    if lost > task.max_failed_share * task.members or kept.sum() < 2:
        raise ForwardModelError(
            f"The forward model failed for {lost or np.sum(~kept)} of {len(chi2)} members, and "
            f"{task.max_failed_share:.0%} may be dropped at once (max_failed_share). Cause: {cause}"
        )
    # Shards number their rows apart, so a large ensemble's members all get the first cause.
    causes = causes_of(failed, parts[0].failure if len(parts) == 1 else None, str(cause))
    task.failures.add(ensemble[failed], causes)
    return Screening(kept, chi2[kept], int(failed.sum()), cause, typical_chi2)


def _continues_the_tail(chi2: Floats, typical_chi2: float) -> Booleans:
    """Which remote members are a wide prior's doing, and not a blow-up.

    Blow-ups lie beyond a gap that is wider, in decades, than the tail before it, and far wider than
    the gaps among themselves. If the tail reaches remote members, it is taken to reach overflow.
    """
    decades = np.sort(np.log10(chi2[(chi2 > typical_chi2) & (chi2 < _HUGE)] / typical_chi2))
    gaps, is_remote = np.diff(decades, prepend=0), decades > np.log10(_REMOTE**2)
    if not is_remote.any():
        return np.zeros(len(chi2), bool)
    first = int(is_remote.argmax())
    spacing = np.median(gaps[first + 1 :]) if is_remote.sum() > 5 else 0
    return ~np.isnan(chi2) & (gaps[first] <= max(decades[first] / 2, 20 * spacing))


def _cause(task: Task, parts: Sequence[MemberFits], chi2: Floats) -> str:
    if raised := next((part.failure for part in parts if part.failure), None):
        return raised
    if np.isfinite(chi2).all():
        distance = f"{np.sqrt(chi2.max()):.3g}" if chi2.max() < _HUGE else "over 1e150"
        return f"it returned absurd values, {distance} noise deviations from the data"
    counts = np.asarray(sum(part.not_finite for part in parts))
    always = np.flatnonzero(counts == len(chi2))
    named = always if always.size else np.flatnonzero(counts == counts.max())
    if len(named) == len(counts):
        return "it returned NaN or infinity"
    where = f"{len(named)} of the {len(counts)} observations: {task.describe_data(named.tolist())}"
    if always.size:
        return f"every member has NaN or infinity for {where}. Mend it there, or leave those out."
    return f"it returned NaN or infinity, most often for {where}"


def evaluate_screened(task: Task, ensemble: Floats, typical_chi2: float | None) -> Screened:
    """Evaluate and screen an ensemble, with its predictions brought to this process."""
    evaluation = task.forward(ensemble)
    found = screen(task, ensemble, [member_fits(task.observations, evaluation)], typical_chi2)
    predictions, kept = evaluation.predictions, np.flatnonzero(found.kept)
    if len(kept) < len(ensemble):
        for rows in blocks(len(kept), predictions.shape[1]):  # in place: a copy may not fit
            predictions[: len(kept)][rows] = predictions[kept[rows]]
        ensemble, predictions = ensemble[kept], predictions[: len(kept)]
    return Screened(ensemble, predictions, *found[1:])
