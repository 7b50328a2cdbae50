"""What is to be inverted."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.common.forward import ForwardModel
from distinv.inference.likelihood.curves import Curves
from distinv.inference.likelihood.error_sources import ModelError
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior

MAX_ENSEMBLE_VALUES = 2 * 10**9  # members times data or parameters: 8 GB as float32

# From (members, every parameter) to members that may predict much the same data by other means.
Jumps = Callable[[Floats, np.random.Generator], Floats]


@dataclass(frozen=True)
class Problem:
    prior: Prior
    observations: Observations
    forward: ForwardModel
    exact: ForwardModel | None = None  # a dearer model without the error of `forward`
    truth: Floats | None = None  # the unknowns' values
    jumps: Jumps | None = None
    spare_runs: int | None = None  # of `forward`, beyond a method's plan; None lets it choose
    model_error: ModelError | None = None  # None takes the model as exact
    curves: Curves = field(default_factory=Curves)

    def __post_init__(self) -> None:
        if not self.prior.names:
            raise InputError(
                "There are no unknowns: every parameter is fixed. Give one of them a prior."
            )
        if self.model_error is not None:
            self.model_error.check(len(self.observations))

    def check_size(self, members: int) -> None:
        settings.count("The ensemble size", members, at_least=2)
        self.prior.check_members(members)
        for what, size in (
            ("data", len(self.observations)),
            ("parameters", self.prior.columns),
        ):
            if members * size > MAX_ENSEMBLE_VALUES:
                raise InputError(
                    f"{members:,} members times {size:,} {what} is {members * size:.2g} values, "
                    f"and the limit is {MAX_ENSEMBLE_VALUES:.0g}. Use fewer of either."
                )
