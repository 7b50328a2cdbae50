"""A trained surrogate of any model: its file, its range, and its use as a forward model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files.network_file import NetworkFile
from distinv.inference.priors import Prior, columns

_FILE = NetworkFile(
    "distinv.surrogate",
    version=1,
    what="a network that `distinv train` made for a case. A tool's proxy, or a state dict for your "
    "own module, goes in forward.weights",
)
_SCALINGS = ("unknowns", "is_log", "input_mean", "input_std", "output_mean", "output_std")
_LAYER = "perceptron."


@dataclass(frozen=True)
class SurrogateCard:
    """What a surrogate's file says about its arrays."""

    parameters: dict[str, list[int]]  # each one's shape, in the order of the model's columns
    width: int
    depth: int
    errors: dict[str, dict[str, float]]  # by datum: r2, and rms in noise deviations
    command: str


@dataclass(frozen=True)
class Surrogate:
    """A trained network for a user's model, as its file holds it.

    `arrays` has the perceptron's weights and scalings, and each column's `low` and `high`.
    """

    card: SurrogateCard
    arrays: dict[str, np.ndarray]

    uses_gpu = True

    @classmethod
    def of(cls, card: SurrogateCard, weights: dict[str, Floats], **arrays: np.ndarray) -> Self:
        return cls(card, arrays | {_LAYER + name: values for name, values in weights.items()})

    @classmethod
    def open(cls, path: Path) -> Self:
        fields, arrays = _FILE.read(path)
        return cls(SurrogateCard(**fields), arrays)

    def save(self, path: Path) -> None:
        _FILE.write(path, self.card, self.arrays)

    def load(self, device: str) -> Any:
        import torch

        from distinv.inference.surrogate.network import Perceptron, StandIn

        arrays, card = self.arrays, self.card
        perceptron = Perceptron(len(arrays["unknowns"]), card.width, card.depth, len(card.errors))
        layers = (name for name in arrays if name.startswith(_LAYER))
        perceptron.load_state_dict(
            {n.removeprefix(_LAYER): torch.tensor(arrays[n]) for n in layers}
        )
        return StandIn(perceptron, {name: arrays[name] for name in _SCALINGS})

    def require_suited(self, prior: Prior, data: int | None) -> None:
        """Refuse a problem whose parameters the network would mistake, or be blind to."""
        if list((own := self.card.parameters).items()) != list(layout_of(prior).items()):
            raise InputError(
                f"The network takes {_listed(own)}, in that order, but the case has "
                f"{_listed(layout_of(prior))}. Train it again for this case."
            )
        if data not in (None, len(self.card.errors)):
            raise InputError(
                f"The network predicts {len(self.card.errors)} data, but the case has {data}."
            )
        ends = prior.with_fixed(prior.values(prior.mean + prior.std * [[-1], [1]]))
        was_fixed = self.arrays["low"] == self.arrays["high"]
        for column in np.flatnonzero(was_fixed & (ends != self.arrays["low"]).any(axis=0)):
            raise InputError(
                f"The network was trained with {self._label(int(column))} fixed at "
                f"{self.arrays['low'][column]:g}, and cannot see another value. Train it again."
            )

    def outside(self, parameters: Floats) -> list[str]:
        """Describe where members, of shape (members, parameters), leave the trained range."""
        low, high = self.arrays["low"], self.arrays["high"]
        rounding = 1e-9 * (high - low)
        shares = np.mean((parameters < low - rounding) | (parameters > high + rounding), axis=0)
        return [
            f"{self._label(n)} is beyond {low[n]:.4g} to {high[n]:.4g} in {shares[n]:.1%} of them"
            for n in np.argsort(-shares, kind="stable")[:5].tolist()
            if shares[n]
        ]

    def _label(self, column: int) -> str:
        shapes = {name: shape for name, shape in self.card.parameters.items() if shape}
        return columns.labels([column], self.card.parameters, shapes)[0]


def layout_of(prior: Prior) -> dict[str, list[int]]:
    return {name: list(each.shape) for name, each in prior.distributions.items()}


def _listed(layout: dict[str, list[int]]) -> str:
    return ", ".join(f"{name}{shape or ''}" for name, shape in layout.items())
