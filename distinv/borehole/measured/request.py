"""What to read of a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from distinv.common.errors import InputError
from distinv.files import NoDataYet


@dataclass(frozen=True)
class LogRequest:
    """The fields are the `observations` keys of the same names; see docs/your-data.md."""

    path: Path
    curves: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    interval: list[float] | None = None
    step: float | None = None
    depth: str | None = None
    depth_unit: str | None = None
    inclination: str | None = None
    vertical_depth: str | None = None
    null_value: float | None = None
    resistivity_range: list[float] = field(default_factory=lambda: [0.1, 1000.0])
    table: str | None = None
    gamma: str | None = None
    gamma_up: str | None = None
    gamma_down: str | None = None
    gamma_sectors: list[str] | None = None
    high_side: float | None = None
    survey: Path | None = None
    survey_depth_unit: str | None = None
    survey_table: str | None = None
    growing: bool = False  # a rig is writing the log and the survey
    has_stopped: bool = False  # the rig has, so a growing log's last line needs no newline
    finest_step: float | None = None  # the step, if none is given and the rows are closer
    gamma_is_data: bool = False  # so a depth that has nothing else is a position too
    gamma_suffices: bool = False  # so the file needs no resistivity at all

    @property
    def named_gamma(self) -> list[str]:
        curves = self.gamma, self.gamma_up, self.gamma_down, *(self.gamma_sectors or ())
        return list(filter(None, curves))

    def no_data(self, problem: str) -> InputError:
        return (NoDataYet if self.growing else InputError)(f"{self.path} {problem}")


def ascending_pair(key: str, pair: list[float]) -> list[float]:
    if len(pair) != 2 or not pair[0] <= pair[1]:
        raise InputError(f"observations.{key} must be [low, high], not {pair}.")
    return pair
