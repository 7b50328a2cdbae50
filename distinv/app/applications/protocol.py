"""All that the engine knows of an application: runs, sweeps and calibrations see only this."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, TypeVar

from distinv.app.config.schema import Config
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.results.stored.summary import Summary


class Progress(Protocol):
    """The work so far: a dataclass that a checkpoint can hold."""

    @property
    def history(self) -> list[dict[str, float]]:
        """Metrics by step, each with a `misfit`."""

    @property
    def finished(self) -> bool: ...


class Report(Protocol):
    """Writes a finished run's files. It is pickled, and sent to a helper process to do so."""

    def write(self, folder: Path, name: str, fork: bool) -> Summary: ...


Done = TypeVar("Done", bound=Progress)


class Application(Protocol[Done]):
    """One kind of problem, such as a user's model or a section, as the engine sees it."""

    @property
    def config(self) -> Config: ...

    @property
    def progress_type(self) -> type[Done]: ...

    @property
    def method_name(self) -> str: ...

    @property
    def steps(self) -> int:
        """How many steps follow the first."""

    @property
    def account(self) -> list[str]:
        """What was read and assumed, in words."""

    @property
    def memory(self) -> int:
        """Roughly the bytes that one run holds on the driver."""

    def identity(self) -> dict[str, str]:
        """The settings that must not change when a run resumes."""

    def preload(self) -> None:
        """Load what the driver itself will need, while Ray starts."""

    def solve(self, executor: Executor, resume: Done | None) -> Iterator[Done]:
        """Build the problem, and yield after each step."""

    def trial(self, executor: Executor, number: int) -> dict[str, Any]:
        """The scores of solving a random problem whose truth is known."""

    def report(self, done: Done) -> Report: ...

    def verdict(self, summary: Summary) -> list[str]:
        """The sentences that describe the run's result, in MLflow and in the terminal."""

    def closing(self, summary: Summary) -> list[PrintedTable | str]:
        """What the terminal shows at the end."""
