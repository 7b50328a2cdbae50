"""One run's sensitivities, found by small changes to each prior and to the likelihood.

A bell-shaped prior is raised to a power (Kallioinen et al. 2024), and is shifted. A power leaves a
uniform prior as it is, so bounds are moved instead. They move inward, because there the run has
draws and the model is known to work.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.priors import Distribution, PriorEnsemble
from distinv.inference.priors.density import log_density
from distinv.inference.priors.distribution import WIDTH_IN_DEVIATIONS
from distinv.inference.sensitivity.belief import Belief, change, rms
from distinv.inference.sensitivity.gaussian import exact_changes
from distinv.inference.sensitivity.verdicts import DECIDES, Finding, Move, sensitivity

_TINY = 1e-3
_LOG_POWER = 0.3  # each way, for the sensitivities of a run that must be inverted again
_MORE_SEEDS = 2
_UNTOUCHED = 2e-3  # share of the posterior near a bound, below which the bound is left alone
_DEEPEST_CUT = 1 / WIDTH_IN_DEVIATIONS  # share of a uniform prior's width: one deviation
_CUTS_PER_POWER = -0.25 / math.log1p(-_DEEPEST_CUT)  # as if a bell of that deviation were scaled
_UNCHECKED_REACH = 2.0  # deviations, for a prior that the data have no means to contradict


@dataclass(frozen=True, eq=False)
class Variant:
    """The run's problem, with these changes."""

    priors: Mapping[str, Distribution] = field(default_factory=dict)
    power: float = 1.0  # of the likelihood
    seed_offset: int = 0


class Nudge(NamedTuple):
    """One small change, in the two forms in which its effect can be found.

    A run with weighted draws multiplies their weights by 1 + `score`. Any other run inverts the
    `variants`, and adds up their effects with the given factors.
    """

    score: Callable[[], Floats]
    variants: list[tuple[float, Variant]]
    step: float = _TINY  # the share of the score that is applied, and then scaled up


class Probe(NamedTuple):
    kind: str  # likelihood, power, shift or width
    source: str | None  # whose prior it changes, if only one's
    terms: list[tuple[float, Nudge]]


InvertAll = Callable[[list[Variant]], list[Belief]]


def local_findings(belief: Belief, invert_all: InvertAll | None = None) -> dict[str, Finding]:
    """How each conclusion responds. `invert_all` is needed unless there are weighted draws."""
    probes = list(_probes(belief))
    if belief.costs is None:
        assert invert_all
        responses = _by_inverting(belief, probes, invert_all)
    else:
        responses = (_by_weighing(belief, probe) for probe in probes)
    findings = {name: Finding(*belief.learnt(name)) for name in belief.after}
    for (kind, source, _), response in zip(probes, responses, strict=True):
        is_unchecked = kind == "shift" and source and findings[source].kept > DECIDES
        for name, (changed, scatter) in response.items():
            found = findings[name]
            if kind == "likelihood":
                found.likelihood = sensitivity(changed)
            elif kind == "power":
                found.prior = max(found.prior, sensitivity(changed))
            if source:
                reach = _UNCHECKED_REACH if is_unchecked and name != source else 1
                found.add(source, Move.of(reach * changed, reach * scatter))
    for name, changes in exact_changes(belief).items():
        findings[name].prior, findings[name].likelihood = map(sensitivity, changes)
    return findings


def _probes(belief: Belief) -> Iterator[Probe]:
    every = [(name, each) for name, each, _ in belief.prior.parts(Distribution)]
    bells = {name: each for name, each in every if np.isfinite(each.marginals().scale).all()}

    def density(priors: Mapping[str, Distribution]) -> Any:
        return sum(log_density(each, belief.coordinates(name)) for name, each in priors.items())

    def scaled(priors: Mapping[str, Distribution], log_power: float) -> Variant:
        return Variant({n: each.adjusted(math.exp(-log_power / 2)) for n, each in priors.items()})

    def shifted(name: str, deviations: float) -> dict[str, Distribution]:
        return {name: bells[name].adjusted(shift=deviations / WIDTH_IN_DEVIATIONS)}

    def of_bell(name: str) -> Iterator[Probe]:
        own = {name: bells[name]}
        shift = Nudge(
            lambda: (density(shifted(name, _TINY)) - density(own)) / _TINY,
            [(1, Variant(shifted(name, 1)))],
        )
        yield Probe("shift", name, [(1, shift)])
        yield Probe("width", name, [(1, Nudge(lambda: density(own), [(1, scaled(own, 1))]))])

    steps, costs = [(0.5 / t, t) for t in (_LOG_POWER, -_LOG_POWER)], np.asarray(belief.costs)
    powers = [(weight, Variant(power=math.exp(t))) for weight, t in steps]
    yield Probe("likelihood", None, [(1, Nudge(lambda: -costs / 2, powers))])
    if bells:
        together = Nudge(lambda: density(bells), [(w, scaled(bells, t)) for w, t in steps])
        yield Probe("power", None, [(1, together)])
    for name, each in every:
        if name in bells:
            yield from of_bell(name)
        if not isinstance(each, PriorEnsemble) and (cuts := _cuts(belief, name, each)):
            yield Probe("shift", name, cuts)
            yield Probe("power", name, [(_CUTS_PER_POWER, term) for _, term in cuts])


def _cuts(belief: Belief, name: str, prior: Any) -> list[tuple[float, Nudge]]:
    """For each bound near the posterior, a sign and that bound's move inward by a deviation."""
    members, weights, marginals = belief.coordinates(name), belief.weights, prior.marginals()
    depth = np.sqrt(weights @ (members - weights @ members) ** 2)
    depth = np.minimum(depth, _DEEPEST_CUT * prior.flat(marginals.high - marginals.low))
    found = []
    for sign, side in ((1.0, "low"), (-1.0, "high")):
        bound = prior.flat(getattr(marginals, side)) + sign * depth
        is_cut = sign * (members - bound) < 0
        if (shares := weights @ is_cut).max() > _UNTOUCHED:
            bound = (10**bound if prior.is_log else bound).reshape(prior.shape)
            score = -(is_cut @ (1 / (1 - shares).clip(0.1)))  # for one element, the whole cut
            variant = Variant({name: replace(prior, **{side: bound})})
            found.append((sign, Nudge(score.copy, [(1, variant)], step=1)))
    return found


Response = dict[str, tuple[Floats, float]]  # by conclusion: its outline's change, and the scatter


def _by_weighing(belief: Belief, probe: Probe) -> Response:
    weights, variance = belief.weights, 0.0
    changes = {name: 0 * outline for name, outline in belief.outlines.items()}
    for factor, term in probe.terms:
        score = term.score()
        score -= weights @ score
        step = term.step / max(1, -score.min())  # no weight falls below zero
        for name, outline in belief.outlines_under(weights * (1 + step * score)).items():
            changes[name] += factor / step * change(belief.outlines[name], outline)
        variance += factor**2 * float(np.average(score**2, weights=weights**2))
    # A chain's draws are worth fewer than their weights say.
    return {name: (each, math.sqrt(variance / belief.effective)) for name, each in changes.items()}


def _by_inverting(belief: Belief, probes: list[Probe], invert_all: InvertAll) -> Iterator[Response]:
    """Invert each variant with the run's own seed, so that most of the sampling error cancels."""
    reseeded = [Variant(seed_offset=number + 1) for number in range(_MORE_SEEDS)]
    needed = [variant for p in probes for _, term in p.terms for _, variant in term.variants]
    variants = list(dict.fromkeys([*reseeded, *needed]))
    changes = {
        variant: {name: change(own, other.outlines[name]) for name, own in belief.outlines.items()}
        for variant, other in zip(variants, invert_all(variants), strict=True)
    }
    for probe in probes:
        parts = [(a * b, changes[v]) for a, term in probe.terms for b, v in term.variants]
        yield {
            name: (
                np.sum([weight * each[name] for weight, each in parts], axis=0),
                max(rms(np.array([changes[v][name][0] for v in reseeded])), belief.effective**-0.5),
            )
            for name in belief.after
        }
