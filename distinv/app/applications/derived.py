"""The `derived` keys: a user's function of the members, whose outputs count as conclusions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from distinv.app.applications.user.model import UserModel
from distinv.app.config.schema import UserModelConfig
from distinv.common.arrays import Floats
from distinv.common.errors import DistinvError, InputError
from distinv.execution.executor import Executor
from distinv.execution.modules import ModuleFunction, is_module
from distinv.inference.failures import NOT_FINITE
from distinv.inference.priors import Prior, columns


@dataclass(frozen=True)
class Derived:
    """As a forward model, it returns the outputs side by side, each one flat."""

    function: UserModel
    shapes: dict[str, tuple[int, ...]]  # of each output, for one member

    uses_gpu = False

    @classmethod
    def from_config(cls, config: UserModelConfig, prior: Prior) -> Self:
        """The function is tried here, on the middle of the prior, to learn its outputs."""
        derived = cls(UserModel.from_config("derived", config), {})
        middle = prior.with_fixed(prior.values(prior.mean[None]))
        batch = middle.repeat(3 if prior.columns == 2 else 2, axis=0)  # never a square one
        try:
            outputs = derived._named(derived._loaded()(middle[0] if derived.per_member else batch))
        except DistinvError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"derived.target fails in the middle of the prior: {cause}") from None
        rows = () if derived.per_member else (len(batch),)
        for name, values in outputs.items():
            if name in prior.distributions:
                raise InputError(f"derived.target returns '{name}', which is a parameter's name.")
            if values.shape[: len(rows)] != rows or not values.size:
                raise InputError(
                    f"Given {len(batch)} members, derived.target returned '{name}' in the shape "
                    f"{values.shape}. It needs a row per member, or derived.per_member=true."
                )
        if not outputs:
            raise InputError("derived.target returns nothing.")
        return cls(derived.function, {n: v.shape[len(rows) :] for n, v in outputs.items()})

    @property
    def per_member(self) -> bool:
        return self.function.per_member

    def load(self, device: str) -> Any:
        function = self._loaded()

        def flat(members: Floats) -> Floats:
            outputs = self._named(function(members))
            pieces = [outputs[name].reshape(*members.shape[:-1], -1) for name in self.shapes]
            return np.concatenate(pieces, axis=-1)

        return flat

    def evaluate(
        self, executor: Executor, parameters: Floats
    ) -> tuple[dict[str, Floats], list[str]]:
        """Each output, of shape (members, ...) and NaN where it failed; and a warning if it did."""
        size = sum(map(math.prod, self.shapes.values()))
        values, failure = executor.bind(self, size)(parameters)
        failed = int(np.sum(~np.isfinite(values).all(axis=1)))
        warning = (
            f"The derived function failed for {failed} of {len(values)} members, which its "
            f"intervals leave out. Cause: {failure or NOT_FINITE}"
        )
        values = np.where(np.isfinite(values), values, np.nan).astype(float)
        return columns.by_name(values, self.shapes, self.shapes), [warning] * (failed > 0)

    def of_named(
        self, executor: Executor, prior: Prior, members: Mapping[str, Floats]
    ) -> tuple[dict[str, Floats], list[str]]:
        """`evaluate`, on the unknowns' members as a run stores them."""
        flat = np.hstack([members[name].reshape(len(members[name]), -1) for name in prior.names])
        return self.evaluate(executor, prior.with_fixed(flat))

    def _loaded(self) -> Any:
        function = self.function.load("cpu")
        return ModuleFunction(function, "cpu") if is_module(function) else function

    def _named(self, returned: Any) -> dict[str, Floats]:
        if not isinstance(returned, Mapping):
            returned = {self.function.attribute.rpartition(".")[2] or "derived": returned}
        return {str(name): np.asarray(values, float) for name, values in returned.items()}
