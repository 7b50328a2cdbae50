"""What an inversion method is given, and what it yields."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Protocol

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.forward import Evaluate, Evaluation, Evaluator, ForwardModel, Shards
from distinv.inference.failures import Failures
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem

State = Mapping[str, np.ndarray]  # all that a method needs to carry on


@dataclass(frozen=True)
class Task:
    """All that a method is given. Its models take the prior's coordinates, and not the values."""

    prior: Prior
    observations: Observations
    exact: Evaluate | None
    jumps: Callable[[Floats, np.random.Generator], Floats] | None
    members: int
    seed: int
    max_failed_share: float
    problem: Problem
    bind: Callable[[ForwardModel, int], Evaluator]
    evaluator: Evaluator  # `forward` as a function of every parameter's value
    describe_data: Callable[[list[int]], str]  # by index, in the user's terms
    failures: Failures = field(default_factory=Failures, kw_only=True)

    def forward(self, ensemble: Floats) -> Evaluation:
        return self.evaluator(_parameters(self.prior, ensemble))

    def scatter(self, ensemble: Floats, size: int) -> AbstractContextManager[Shards]:
        """Like `forward`, in shards of `size` members that stay where they are made."""
        return self.evaluator.scatter(ensemble, size, partial(_parameters, self.prior))

    def rng(self, iteration: int) -> np.random.Generator:
        """Each iteration has its own stream, so a resumed run draws the same numbers."""
        return np.random.default_rng([self.seed, 0, iteration])

    def prior_ensemble(self) -> Floats:
        return self.prior.sample(self.members, np.random.default_rng([self.seed, 1]), 0)


def _parameters(prior: Prior, ensemble: Floats) -> Floats:
    return prior.with_fixed(prior.values(ensemble))


@dataclass(frozen=True)
class Iteration:
    """An evaluated ensemble. The first is the prior's, and the last the posterior's."""

    ensemble: Floats  # (members, unknowns), in coordinates
    predictions: Floats  # (members, data); of a large ensemble only some, and midway none
    chi2: Floats  # (members,)
    state: State  # to resume from
    metrics: dict[str, float] = field(default_factory=dict)  # the method's own
    dropped: int = 0  # members that failed in this iteration
    failure: str | None = None  # why the first of them did
    assessment: State = field(default_factory=dict)  # see `Result.assessment`


class Method(Protocol):
    name: ClassVar[str]

    @property
    def steps(self) -> int:
        """How many iterations follow the prior's."""

    def iterate(self, task: Task, first: int, state: State) -> Iterator[Iteration]:
        """Yield the iterations from number `first` on, given the state that the one before left."""
