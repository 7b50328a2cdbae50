"""Where a new fault might lie, and with what throw, given positions that the strata do not fit."""

from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.faults.simulator import Passage
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.felt import hypothetical_effects, surroundings
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.fit.resistivity import forgiving
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats, Integers

_THROWS = np.linspace(-1, 1, 73)  # that are tried, as shares of the largest
_MOST_SCANNED = 12  # positions
_FELT = 0.3  # the strength of an effect that is worth working out again


@dataclass(frozen=True)
class FaultSearch:
    """The search for one more fault in `strata`, among or just beyond the newest positions."""

    fitter: Fitter
    strata: Strata
    near: Stretch  # the newest positions, in the order in which they were added
    jump: int  # the one of them after which the residuals change most
    side: int  # 1 if the strata are growing towards greater depths, and otherwise -1

    def best_fit(self, well: Stretch) -> Fit:
        """The fit to `well`, with the fault that explains its logs best."""
        fitter = self.fitter
        if fitter.faults.name == "simulator":
            return self._best_fit_by_simulator(well)
        throws = self._throws(3 * fitter.prior.geology.throw)
        starts = self._unfelt(throws)
        if felt := self._felt(throws):
            starts = [*felt, starts[0]]
        best = max(self._fits(starts, well), key=lambda fit: fit.log_evidence)
        if felt or best.strata.effects[-1, 0] > _FELT:  # its effect is that of the earlier earth
            best = fitter.descended(fitter.at(best.strata, well), 2)
        return fitter.refitted(best, 6)

    def _best_fit_by_simulator(self, well: Stretch) -> Fit:
        """The same for a deep tool without a network, whose training would limit the throws."""
        fitter, prior = self.fitter, self.fitter.prior
        throws = self._throws(max(3 * prior.geology.throw, 2 * prior.tool.depth_of_detection))
        # The effect of a felt fault spoils the nearest positions, so the furthest is used.
        starts = [self._unfelt(throws)[0], *self._at_the_jump(throws, self.near[-1:], 1)]
        unfelt, *felt = self._fits(starts, well)
        best = fitter.refitted(max(felt, key=_away_from_faults), 6)
        best = fitter.descended(fitter.at(_placed(fitter, best), well), 3)
        fits = [fitter.comparable(unfelt), fitter.refitted(fitter.comparable(best), 3)]
        return max(fits, key=lambda fit: fit.log_evidence)

    def _throws(self, largest: float) -> Floats:
        return _THROWS * largest + self.fitter.rng.normal(0, 0.05)

    def _fits(self, starts: list[Strata], well: Stretch) -> list[Fit]:
        return [self.fitter.descended(self.fitter.at(start, well), 6) for start in starts]

    def _unfelt(self, throws: Floats) -> list[Strata]:
        return self._at_the_jump(throws, self.near[self.jump + 1 : self.jump + 4 : 2], 0)

    def _at_the_jump(self, throws: Floats, beyond: Stretch, strength: float) -> list[Strata]:
        """Faults at the jump, with the throws that best fit the positions `beyond` it."""
        loss = forgiving(self._residuals_beyond(beyond, throws)).sum(axis=1)
        md = float(self.near.md[self.jump : self.jump + 2].mean())
        return [self.strata.with_fault(md, throws[n], self.side, strength) for n in _lowest(loss)]

    def _felt(self, throws: Floats) -> list[Strata]:
        """The faults whose effects, by the network, fit best. There are none if there is no
        network, or if a fault without any effect fits better."""
        physics, side = self.fitter.faults, self.side
        if not physics.network:
            return []
        rows = np.linspace(0, len(self.near) - 1, _MOST_SCANNED).round().astype(int)
        near = self.near[np.unique(rows)]
        ahead = near.md[-1] + side * np.arange(1, physics.length + 1, 2)
        places = np.r_[(near.md[1:] + near.md[:-1]) / 2, ahead]
        is_past = side * (near.md - places[:, None]) > 0
        *moved, unmoved = self._residuals_beyond(near, np.r_[throws, 0])
        plane = np.where(is_past[:, None, :, None], moved, unmoved)
        effects = hypothetical_effects(physics, self.strata, near, places, throws, side)
        loss = forgiving(plane - effects * near.precision).sum(axis=-1)
        if loss.min() >= forgiving(plane).sum(axis=-1).min():
            return []
        return [
            self.strata.with_fault(places[loss[:, index].argmin()], throws[index], side)
            for index in _lowest(loss.min(axis=0))
        ]

    def _residuals_beyond(self, well: Stretch, throws: Floats) -> Floats:
        """(throws, positions, channels), if these positions lay beyond a fault of each throw."""
        rows, strata = np.tile(np.arange(len(well)), len(throws)), self.strata
        scan = replace(well[rows], tvd=well.tvd[rows] - self.side * throws.repeat(len(well)))
        logs = self.fitter.logs(strata, scan)
        return logs.residuals(strata, logs.logs(strata)).reshape(len(throws), len(well), -1)


def _away_from_faults(fit: Fit) -> float:
    """The log evidence, without the cost of allowing for effects, which favours small throws."""
    logs = fit.logs.term
    return fit.log_evidence + float(np.sum(np.log(logs.widening) / logs.correlation))


def _placed(fitter: Fitter, fit: Fit) -> Strata:
    """The strata, with their newest fault moved to where its simulated effect fits best.

    The logs jump when any coil crosses a fault, so a jump places it only within the tool's length.
    """
    strata, physics, well = fit.strata, fitter.faults, fit.well
    md, throw = strata.faults[-1], strata.throws[-1]
    near = well[np.abs(well.md - md) < 1.5 * physics.length]
    places = md + np.linspace(-0.6, 0.6, 31) * physics.length
    places = places[(well.md[0] < places) & (places < well.md[-1])]
    if len(near) < 2 or not len(places):
        return strata
    is_past, (stack, at) = near.md > md, surroundings(strata, near, md)
    # A position on the fault's other side would be higher or lower in the strata by its throw.
    across = replace(near, tvd=near.tvd + np.where(is_past, throw, -throw))
    own, other = (
        logs.residuals(strata, logs.logs(strata)) * logs.widening
        for logs in (fitter.logs(strata, near), fitter.logs(strata, across))
    )
    place, row = np.indices((len(places), len(near))).reshape(2, -1)
    past = (near.md[row] - places[place]) * np.sin(np.radians(at.angle[row]))
    every = Passage(past, (at.depth + throw * is_past)[row], at.angle[row])
    plane = np.where(((past > 0) == is_past[row])[:, None], own[row], other[row])
    loss = forgiving(plane - physics.exact(stack, throw, every) * near.precision[row])
    return strata.with_fault_moved(-1, places[np.bincount(place, loss).argmin()])


def _lowest(loss: Floats) -> Integers:
    """The indices of the three lowest local minima."""
    found = np.flatnonzero((loss <= np.r_[np.inf, loss[:-1]]) & (loss <= np.r_[loss[1:], np.inf]))
    return found[np.argsort(loss[found])[:3]]
