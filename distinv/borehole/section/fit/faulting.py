"""Faults: born where the logs jump away from the strata, and kept if the evidence is for them."""

from dataclasses import replace

import numpy as np

from distinv.borehole.section.earth.regridding import covering
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.felt import hypothetical_effects
from distinv.borehole.section.fit.fitter import WORSE, Fit, Fitter
from distinv.borehole.section.fit.resistivity import ResistivityLogs, forgiving
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.inference.fitting.descent import SETTLED

SMALLEST_THROW = 0.5  # metres: a smaller step is left to the fold
_LOOK_BACK = 3  # positions before the new ones, among which a fault may lie too
_PATIENCE = 3  # larger jumps that were no faults, after which a jump is not tried
_FELT = 0.3  # the strength of an effect that is worth working out again
_MOST_SCANNED = 12  # positions
_THROWS = np.linspace(-3, 3, 73)  # that are tried, in the prior's deviations


def with_fault_if_needed(fitter: Fitter, before: Strata, fit: Fit, count: int, side: int) -> Fit:
    """`fit` came from the strata `before`, on being given `count` new positions at one `side`."""

    def is_in_trouble(fit: Fit) -> bool:
        """A lone position that misfits is a spike, unless it is the newest."""
        recent = fit.is_troubled[::side][-count - 2 :]
        return bool(recent[-1] or (recent[1:] & recent[:-1]).any())

    if is_in_trouble(fit):
        fit = fitter.refitted(fit, 5)
    # A fault that was felt from afar is placed anew at each step, until it has been passed.
    was_felt = (side * (before.faults - fit.well.md[::side][-count - 1 :][0]) > 0).any()
    if not (was_felt or is_in_trouble(fit)) or len(fit.well) < 2:
        return fit
    near = fit.well[np.arange(len(fit.well))[::side][-count - _LOOK_BACK :]]
    before = covering(fitter.prior, _without_faults_among(before, near, side), fit.well)
    gap, jump = _largest_jump(fitter.logs(before, near), fit.logs.robust.scales)
    # Real logs jump all the time, and each trial costs several fits.
    is_usual = jump < WORSE or sum(other > jump for other in fitter.false_alarms) >= _PATIENCE
    if is_usual and not was_felt:
        return fit

    def worth(fit: Fit) -> float:
        return fit.log_evidence - len(fit.strata.faults) * _cost(fitter)

    faulted = _faulted(fitter, before, fit.well, near, gap, side)
    plain = fitter.descended(fit, 3)
    if was_felt:
        plain = max(plain, fitter.descended(fitter.at(before, fit.well), 4), key=worth)
    is_better = worth(faulted) > worth(plain)
    if is_better and abs(faulted.strata.throws[-1]) > SMALLEST_THROW:
        return faulted
    if not was_felt:
        fitter.false_alarms.append(jump)
    if not is_better:
        return plain
    return fitter.descended(fitter.at(_healed(faulted.strata, -1, fit.well), fit.well), 3)


def without_needless_faults(fitter: Fitter, fit: Fit) -> Fit:
    """Each fault is tried as a fold instead, on all the positions."""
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


def _cost(fitter: Fitter) -> float:
    """The log odds against a fault between two given positions, and the slack of two descents."""
    step = np.ptp(fitter.well.md) / max(len(fitter.well) - 1, 1)
    return float(np.log1p(fitter.prior.geology.fault_spacing / step)) + 2 * SETTLED


def _healed(strata: Strata, index: int, well: Stretch) -> Strata:
    """With a sharp fold in place of a fault, or with nothing if the well does not cross it."""
    if not well.md[0] < strata.faults[index] < well.md[-1]:
        return strata.without_fault(index)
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


def _faulted(
    fitter: Fitter, strata: Strata, well: Stretch, near: Stretch, gap: int, side: int
) -> Fit:
    """With the fault that mends the logs best: after position `gap` of `near` if the tool does not
    feel it, and otherwise wherever its effect fits."""
    throws = _THROWS * fitter.prior.geology.throw + fitter.rng.normal(0, 0.05)
    loss = forgiving(_moved(fitter, strata, near[gap + 1 : gap + 4 : 2], throws, side)).sum(axis=1)
    md = float(near.md[gap : gap + 2].mean())
    starts = [strata.with_fault(md, throws[index], side, 0) for index in _dips(loss)]
    if felt := _felt_faults(fitter, strata, near, throws, side):
        starts = [*felt, starts[0]]
    elif fitter.faults.name == "simulator":
        # Its effect may be what spoils the nearest positions, so the furthest choose a throw too.
        loss = forgiving(_moved(fitter, strata, near[-1:], throws, side)).sum(axis=1)
        starts += [strata.with_fault(md, throws[index], side) for index in _dips(loss)]
    fits = [fitter.descended(fitter.at(start, well), 6) for start in starts]
    best = max(fits, key=lambda fit: fit.log_evidence)
    if felt or best.strata.effects[-1, 0] > _FELT:  # its effect is that of the earth before the fit
        best = fitter.descended(fitter.at(best.strata, well), 2)
    return fitter.refitted(best, 6)


def _felt_faults(
    fitter: Fitter, strata: Strata, near: Stretch, throws: Floats, side: int
) -> list[Strata]:
    """The faults among or beyond these positions whose effect fits best, if it fits better than
    any fault that has none."""
    if not (physics := fitter.faults).network:
        return []
    near = near[np.unique(np.linspace(0, len(near) - 1, _MOST_SCANNED).round().astype(int))]
    ahead = near.md[-1] + side * np.arange(1, physics.length + 1, 2)
    places = np.r_[(near.md[1:] + near.md[:-1]) / 2, ahead]
    is_past = side * (near.md - places[:, None]) > 0
    *moved, unmoved = _moved(fitter, strata, near, np.r_[throws, 0], side)
    plane = np.where(is_past[:, None, :, None], moved, unmoved)
    effects = hypothetical_effects(physics, strata, near, places, throws, side)
    loss = forgiving(plane - effects * near.precision).sum(axis=-1)
    if loss.min() >= forgiving(plane).sum(axis=-1).min():
        return []
    return [
        strata.with_fault(places[loss[:, index].argmin()], throws[index], side)
        for index in _dips(loss.min(axis=0))
    ]


def _moved(fitter: Fitter, strata: Strata, well: Stretch, throws: Floats, side: int) -> Floats:
    """The residuals (throws, positions, channels), were these positions beyond one more fault."""
    rows = np.tile(np.arange(len(well)), len(throws))
    scan = replace(well[rows], tvd=well.tvd[rows] - side * throws.repeat(len(well)))
    logs = fitter.logs(strata, scan)
    return logs.residuals(strata, logs.logs(strata)).reshape(len(throws), len(well), -1)


def _dips(loss: Floats) -> Integers:
    """The three deepest."""
    dips = np.flatnonzero((loss <= np.r_[np.inf, loss[:-1]]) & (loss <= np.r_[loss[1:], np.inf]))
    return dips[np.argsort(loss[dips])[:3]]
