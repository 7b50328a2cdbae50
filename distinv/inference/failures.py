"""The members for which a model failed, and where in the prior they lie."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from distinv.common.arrays import Floats
from distinv.inference.priors import Prior
from distinv.inference.result import Result

NOT_FINITE = "it returned NaN or infinity"
_MOST_KEPT, _MOST_VALUES = 5000, 10**7
_HELD = 0.9  # of the failed members, by the range that is told
_CHANCE = 0.01  # that members which fail at random seem to gather


@dataclass
class Failures:
    """Collects the members that fail during one iteration, in the prior's coordinates."""

    members: list[Floats] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)

    def add(self, coordinates: Floats, causes: list[str]) -> None:
        room = min(_MOST_KEPT, _MOST_VALUES // coordinates.shape[1]) - len(self.causes)
        if len(kept := coordinates[:room]):
            self.members.append(kept)
            self.causes += causes[:room]

    def moved_into(self, result: Result, prior: Prior) -> Result:
        if not self.causes:
            return result
        earlier = [] if result.failed is None else [result.failed]
        failed = np.vstack([*earlier, *map(prior.values, self.members)])[:_MOST_KEPT]
        causes = (result.failure_causes + self.causes)[:_MOST_KEPT]
        self.members, self.causes = [], []
        return replace(result, failed=failed, failure_causes=causes)


def causes_of(failed: ArrayLike, failure: str | None, otherwise: str = NOT_FINITE) -> list[str]:
    """For each member that the mask `failed` marks, what it raised, if it raised."""
    by_row = getattr(failure, "by_row", None)
    rows = np.flatnonzero(failed)[:_MOST_KEPT].tolist()
    return [by_row.get(row, NOT_FINITE) if by_row else failure or otherwise for row in rows]


def whereabouts(result: Result, prior: Prior) -> str:
    """A sentence that says in which ranges of the unknowns the failed members are concentrated."""
    assert result.failed is not None
    failed, count = np.sort(result.failed, axis=0), len(result.failed)
    held = int(np.ceil(_HELD * count))
    drawn = prior.values(prior.sample(min(len(result.prior), 2000), np.random.default_rng(0)))
    drawn.sort(axis=0)
    ranks = np.array([np.searchsorted(d, f) for d, f in zip(drawn.T, failed.T, strict=True)]).T
    spans = (ranks[held - 1 :] - ranks[: count - held + 1] + 1) / len(drawn)
    starts, shares = spans.argmin(axis=0), spans.min(axis=0)
    unlikely = np.flatnonzero(count * shares ** (held - 1) * prior.size < _CHANCE)
    gathered = sorted(unlikely[shares[unlikely] < 0.7], key=lambda unknown: shares[unknown])[:3]
    if not gathered:
        return "They gather in no one parameter's range."
    places = [
        f"{label} from {failed[starts[n], n]:.4g} to {failed[starts[n] + held - 1, n]:.4g} "
        f"({shares[n]:.0%} of its prior)"
        for n, label in zip(gathered, result.labels(gathered), strict=True)
    ]
    return f"Most have {', and '.join(places)}. Leaving them out cuts the prior there."
