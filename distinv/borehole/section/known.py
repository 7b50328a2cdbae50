"""What is known of a growing log after an update. It is plain data, so it can be checkpointed."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from distinv.borehole.section.description import Arrays
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.tool import Tool

_KEPT_FROM_VERSION_1 = ("updates", "rows", "assessment", "logged")


@dataclass(frozen=True)
class Known:
    channels: list[str] = field(default_factory=list)
    updates: int = 0
    earths: list[dict[str, Any]] = field(default_factory=list)  # the solutions, the best first
    start: int = 0  # the first position that they fit
    unsettled: int = 0  # the first position that has changed since the last settling
    state: Arrays = field(default_factory=dict)  # under `well.`, `path.`, `ahead.` and `section.`

    # Version 1 held a few uniform beds, so its well is fitted again.
    migrations: ClassVar = (lambda old: {k: old[k] for k in _KEPT_FROM_VERSION_1 if k in old},)

    def group(self, prefix: str) -> Arrays:
        return {
            name.removeprefix(prefix): a
            for name, a in self.state.items()
            if name.startswith(prefix)
        }

    @property
    def well(self) -> Stretch:
        return Stretch(**self.group("well."))

    def suits(self, well: Stretch, tool: Tool) -> bool:
        """Whether it was made from the same curves."""
        return (
            self.channels == tool.channel_names
            and self.well.limits.shape[1:] == well.limits.shape[1:]
            and self.well.has_gamma == well.has_gamma
        )

    def first_change(self, well: Stretch) -> int | None:
        """The first position at which `well` differs from the known log, if there is one."""
        old = self.well
        shared = min(len(old), len(well))
        before, now = (
            np.column_stack(list(each[:shared].arrays().values())) for each in (old, well)
        )
        differs = ~np.isclose(before, now, rtol=0, atol=1e-6, equal_nan=True).all(axis=1)
        if differs.any():
            return int(differs.argmax())
        return None if len(old) == len(well) else min(shared, len(well) - 1)


def as_state(groups: dict[str, Arrays]) -> Arrays:
    """The inverse of `Known.group`."""
    return {f"{group}.{name}": a for group, arrays in groups.items() for name, a in arrays.items()}
