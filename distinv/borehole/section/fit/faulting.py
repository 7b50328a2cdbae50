"""Whether a fit needs a fault: one is tried where the logs jump, and kept if the evidence rises."""

from dataclasses import replace

import numpy as np

from distinv.borehole.section.earth.regridding import covering
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.fault_proposals import FaultSearch
from distinv.borehole.section.fit.fitter import WORSE, Fit, Fitter
from distinv.borehole.section.fit.resistivity import ResistivityLogs
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Booleans, Floats
from distinv.inference.fitting.descent import SETTLED

SMALLEST_THROW = 0.5  # metres: a smaller step is left to the fold
_LOOK_BACK = 3  # positions before the new ones, among which a fault may lie too
_PATIENCE = 3  # larger jumps that were no faults, after which a jump is not tried


def is_too_early(fitter: Fitter, fit: Fit, count: int, side: int, has_waited: bool) -> bool:
    """Whether to add more positions before trying a fault among the newest `count`.

    Without a network, a fault's effect hides its throw until the whole tool is well past it.
    """
    metres = float(np.ptp(fit.well.md[::side][-count - 1 :]))
    is_hidden = fitter.faults.name == "simulator" and metres < 2 * fitter.faults.length
    return is_hidden and (has_waited or _is_in_trouble(fit, count, side))


def with_fault_if_needed(
    fitter: Fitter, before: Strata, fit: Fit, count: int, side: int, has_waited: bool
) -> Fit:
    """`fit`, or a fit with one more fault if the evidence favours that.

    `fit` was grown from the strata `before`, by adding `count` positions at one `side`.
    `has_waited` says that some of them misfitted while it was still too early to try a fault.
    """
    if _is_in_trouble(fit, count, side):
        fit = fitter.refitted(fit, 5)
    # A fault that was felt from afar is placed anew at each step, until it has been passed.
    was_felt = (side * (before.faults - fit.well.md[::side][-count - 1 :][0]) > 0).any()
    if not (was_felt or has_waited or _is_in_trouble(fit, count, side)) or len(fit.well) < 2:
        return fit
    near = fit.well[np.arange(len(fit.well))[::side][-count - _LOOK_BACK :]]
    before = covering(fitter.prior, _without_faults_among(before, near, side), fit.well)
    gap, jump = _largest_jump(fitter.logs(before, near), fit.logs.robust.scales)
    # Real logs jump all the time, and each trial costs several fits.
    is_usual = sum(other > jump for other in fitter.false_alarms) >= _PATIENCE
    if not was_felt and (is_usual or (jump < WORSE and not has_waited)):
        return fit

    def worth(fit: Fit) -> float:
        return fit.log_evidence - len(fit.strata.faults) * _cost(fitter)

    faulted = FaultSearch(fitter, before, near, gap, side).best_fit(fit.well)
    plain = fitter.comparable(fitter.descended(fit, 3))
    if was_felt:
        unfaulted = fitter.comparable(fitter.descended(fitter.at(before, fit.well), 4))
        plain = max(plain, unfaulted, key=worth)
    is_better = worth(faulted) > worth(plain)
    if is_better and abs(faulted.strata.throws[-1]) > SMALLEST_THROW:
        return faulted
    if not was_felt:
        fitter.false_alarms.append(jump)
    if not is_better:
        return plain
    return fitter.descended(fitter.at(_healed(faulted.strata, -1, fit.well), fit.well), 3)


def without_needless_faults(fitter: Fitter, fit: Fit) -> Fit:
    """Replace each fault by a fold, wherever that explains all the positions as well."""
    for index in reversed(range(len(fit.strata.faults))):
        trial, wanted = (
            fitter.in_detail(_healed(fit.strata, index, fit.well)),
            fit.log_evidence - _cost(fitter),
        )
        hope = trial.laplace.descent @ trial.laplace.step / 2
        if trial.log_evidence + hope > wanted:
            trial = fitter.descended(trial, 4)
            fit = trial if trial.log_evidence > wanted else fit
    return fit


def reappear(fitter: Fitter, fit: Fit) -> Booleans:
    """For each fault: whether the tool saw the same strata on both sides, and they fit there."""
    strata, md = fit.strata, fit.well.md
    depth, found = strata.column_depth(fit.well), []
    for fault, gap in zip(strata.faults, np.searchsorted(md, strata.faults), strict=True):
        is_near = np.abs(md - fault) <= fitter.prior.geology.lateral_scale
        is_near[max(gap - 1, 0) : gap + 1] = True
        before, after = depth[is_near & (md < fault)], depth[is_near & (md > fault)]
        if not (len(before) and len(after)):
            found.append(False)
            continue
        apart = max(before.min() - after.max(), after.min() - before.max())
        # A fault is felt before it is reached, so the fit is judged a little way off.
        beside = fit.is_troubled[np.abs(md - fault) <= 2 * fitter.prior.reach]
        found.append(
            apart < fitter.prior.tool.depth_of_detection and 2 * beside.sum() <= len(beside)
        )
    return np.array(found, bool)


def _is_in_trouble(fit: Fit, count: int, side: int) -> bool:
    """Whether the new positions misfit. A lone one is taken for a spike, unless it is the last."""
    recent = fit.is_troubled[::side][-count - 2 :]
    return bool(recent[-1] or (recent[1:] & recent[:-1]).any())


def _cost(fitter: Fitter) -> float:
    """The log evidence that a fault must add: the prior's log odds against one between two
    positions, plus what two descents may differ by because they stop early."""
    step = np.ptp(fitter.well.md) / max(len(fitter.well) - 1, 1)
    return float(np.log1p(fitter.prior.geology.fault_spacing / step)) + 2 * SETTLED


def _healed(strata: Strata, index: int, well: Stretch) -> Strata:
    """The strata with a sharp fold in place of a fault, or with neither if it is not crossed."""
    if not well.md[0] < strata.faults[index] < well.md[-1]:
        return strata.without_fault(index)
    step = strata.faulted(strata.grid.fine.knots)[:, index] * strata.throws[index]
    return replace(strata.without_fault(index), fold=strata.fold + step)


def _without_faults_among(strata: Strata, near: Stretch, side: int) -> Strata:
    """The strata without the faults among or beyond `near`, which were placed on fewer data."""
    for index in np.flatnonzero(side * (strata.faults - near.md[0]) > 0)[::-1]:
        back = strata.faulted(near.md[:1])[0, index] * strata.throws[index]
        grid = replace(strata.grid, datum=float(strata.grid.datum + back))
        strata = replace(strata.without_fault(index), grid=grid)
    return strata


def _largest_jump(logs: ResistivityLogs, scales: Floats) -> tuple[int, float]:
    """After which position the residuals change most, and by how much more than they usually do."""
    steps = np.diff(logs.residuals(logs.start, logs.logs(logs.start)), axis=0) / scales
    jumps = np.log1p(steps**2 / 2).mean(axis=1)
    usual = np.quantile(jumps, 0.25, method="lower") if len(jumps) > 1 else 0
    return int(jumps.argmax()), float(jumps.max() - usual)
