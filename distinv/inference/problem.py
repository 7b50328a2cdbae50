"""What is to be inverted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distinv import settings
from distinv.arrays import Floats
from distinv.errors import InputError
from distinv.inference.observations import Observations
from distinv.inference.priors import Prior

MAX_ENSEMBLE_VALUES = 2 * 10**9  # members times data or parameters: 8 GB as float32

# From (members, every parameter) to members that may predict much the same data by other means.
Jumps = Callable[[Floats, np.random.Generator], Floats]


@dataclass(frozen=True)
class Problem:
    prior: Prior
    observations: Observations
    forward: Any  # a model that an executor can bind
    exact: Any = None  # a dearer model without the error of `forward`
    truth: Floats | None = None  # the unknowns' values
    jumps: Jumps | None = None

    def __post_init__(self) -> None:
        if not self.prior.names:
            raise InputError(
                "There are no unknowns: every parameter is fixed. Give one of them a prior."
            )

    def check_size(self, members: int) -> None:
        settings.count("The ensemble size", members, at_least=2)
        for what, size in (
            ("data", len(self.observations)),
            ("parameters", len(self.prior.distributions)),
        ):
            if members * size > MAX_ENSEMBLE_VALUES:
                raise InputError(
                    f"{members:,} members times {size:,} {what} is {members * size:.2g} values, "
                    f"and the limit is {MAX_ENSEMBLE_VALUES:.0g}. Use fewer of either."
                )
