"""Faults: born where the logs jump away from the strata, and kept if the evidence is for them."""

from dataclasses import replace

import numpy as np

from distinv.borehole.section.earth.regridding import covering
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.fitter import WORSE, Fit, Fitter
from distinv.borehole.section.fit.resistivity import ResistivityLogs
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Booleans, Floats
from distinv.inference.fitting.descent import SETTLED

SMALLEST_THROW = 0.5  # metres: a smaller step is left to the fold
_LOOK_BACK = 3  # positions before the new ones, among which a fault may lie too
_PATIENCE = 3  # larger jumps that were no faults, after which a jump is not tried
_THROWS = np.linspace(-3, 3, 73)  # that are tried, in the prior's deviations


def with_fault_if_needed(fitter: Fitter, before: Strata, fit: Fit, count: int, side: int) -> Fit:
    """`fit` came from the strata `before`, on being given `count` new positions at one `side`."""

    def is_in_trouble(fit: Fit) -> bool:
        """A lone position that misfits is a spike, unless it is the newest."""
        recent = fit.is_troubled[::side][-count - 2 :]
        return bool(recent[-1] or (recent[1:] & recent[:-1]).any())

    if is_in_trouble(fit):
        fit = fitter.refitted(fit, 5)
    if not is_in_trouble(fit) or len(fit.well) < 2:
        return fit
    near = fit.well[np.arange(len(fit.well))[::side][-count - _LOOK_BACK :]]
    before = covering(fitter.prior, _without_faults_among(before, near, side), fit.well)
    gap, jump = _largest_jump(fitter.logs(before, near), fit.logs.robust.scales)
    # Real logs jump all the time, and each trial costs several fits.
    if jump < WORSE or sum(other > jump for other in fitter.false_alarms) >= _PATIENCE:
        return fit
    faulted = _faulted(fitter, before, fit.well, near[gap:], side)
    plain = fitter.descended(fit, 3)
    more = len(faulted.strata.faults) - len(plain.strata.faults)
    is_better = faulted.log_evidence - more * _cost(fitter) > plain.log_evidence
    if is_better and abs(faulted.strata.throws[-1]) > SMALLEST_THROW:
        return faulted
    fitter.false_alarms.append(jump)
    if not is_better:
        return plain
    return fitter.descended(fitter.at(_healed(faulted.strata, -1), fit.well), 3)


def without_needless_faults(fitter: Fitter, fit: Fit) -> Fit:
    """Each fault is tried as a fold instead, on all the positions."""
    for index in reversed(range(len(fit.strata.faults))):
        trial, wanted = (
            fitter.in_detail(_healed(fit.strata, index)),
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


def _cost(fitter: Fitter) -> float:
    """The log odds against a fault between two given positions, and the slack of two descents."""
    step = np.ptp(fitter.well.md) / max(len(fitter.well) - 1, 1)
    return float(np.log1p(fitter.prior.geology.fault_spacing / step)) + 2 * SETTLED


def _healed(strata: Strata, index: int) -> Strata:
    """With a sharp fold in place of a fault."""
    step = strata.faulted(strata.grid.fine.knots)[:, index] * strata.throws[index]
    return replace(strata.without_fault(index), fold=strata.fold + step)


def _without_faults_among(strata: Strata, near: Stretch, side: int) -> Strata:
    """A new fault replaces them, since they were placed on fewer data."""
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


def _faulted(fitter: Fitter, strata: Strata, well: Stretch, across: Stretch, side: int) -> Fit:
    """With a fault after the first position of `across`, of the throw that mends the logs best."""
    md, beyond = float(across.md[:2].mean()), across[1:4:2]
    throws = _THROWS * fitter.prior.geology.throw + fitter.rng.normal(0, 0.05)
    scan = beyond[np.tile(np.arange(len(beyond)), len(throws))]
    scan = replace(scan, tvd=scan.tvd - side * throws.repeat(len(beyond)))
    loss = fitter.logs(strata, scan).rough_misfit(strata).reshape(len(throws), -1).sum(axis=1)
    is_dip = (loss <= np.r_[np.inf, loss[:-1]]) & (loss <= np.r_[loss[1:], np.inf])
    fits = [
        fitter.descended(fitter.at(strata.with_fault(md, throw, side), well), 6)
        for throw in throws[is_dip][np.argsort(loss[is_dip])[:3]]
    ]
    return fitter.refitted(max(fits, key=lambda fit: fit.log_evidence), 6)
