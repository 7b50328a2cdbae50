"""Levenberg and Marquardt's rule for the length of a step, which every descent here follows."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distinv.common.arrays import Floats


@dataclass
class Damping:
    """It proposes a step, and is then told what that gained in log density."""

    strides: Floats  # for each unknown, the change over which a linearisation is worth trying
    settled: float  # a gain that is not worth another step
    size: float = 0.0
    _hope: float = field(default=0.0, init=False)

    def proposal(self, descent: Floats, solve: Callable[[Floats], Floats]) -> Floats | None:
        """The next change, or None if there is too little to gain.

        `descent` is minus the loss's gradient. `solve` divides it by the precision, with its
        argument added to the diagonal.
        """
        change = solve(self.size / self.strides**2)
        while np.abs(change / self.strides).max() > 1:
            self.size = max(6 * self.size, 10)
            change = solve(self.size / self.strides**2)
        self._hope = float(change @ (descent + self.size * change / self.strides**2)) / 2
        if self._hope < self.settled:
            self.size /= 10
            return None
        return change

    def goes_on(self, gain: float) -> bool:
        """Adapt to the last proposal's gain, and say whether another is worth making."""
        if not gain > 0.25 * self._hope:
            self.size = max(6 * self.size, 10 + self._hope)
        elif gain > 0.6 * self._hope:
            self.size /= 6
        return not 0 < gain < self.settled

    @property
    def kept(self) -> float:
        """The size for a later descent to go on with."""
        return self.size if self.size > 1 else 0.0
