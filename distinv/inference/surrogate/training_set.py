"""Simulated samples, saved chunk by chunk so that an interruption costs little."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from distinv.common.arrays import Floats
from distinv.files import storage


@dataclass(frozen=True)
class Simulation:
    draw: Callable[[int, np.random.Generator], Floats]  # so many random rows of inputs
    simulate: Callable[[Floats], Floats]  # their outputs
    chunk: int  # rows

    def samples(
        self, count: int, seed: tuple[int, ...], folder: Path, advance: Callable[[int], None]
    ) -> tuple[Floats, Floats]:
        """Inputs and outputs. Chunks already in `folder` are reused."""
        inputs, outputs = [], []
        for number, start in enumerate(range(0, count, self.chunk)):
            rng = np.random.default_rng([*seed, number])
            inputs.append(self.draw(min(self.chunk, count - start), rng))
            path = folder / f"{number:04}.npy"
            try:
                outputs.append(np.load(path))
            except (OSError, ValueError, EOFError):
                outputs.append(self.simulate(inputs[-1]))
                with storage.replacing(path) as scratch:
                    np.save(scratch, outputs[-1])
            advance(len(inputs[-1]))
        return np.vstack(inputs), np.vstack(outputs)
