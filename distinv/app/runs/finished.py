"""A finished run, opened again for a prediction or a study of its prior."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from distinv.app.config.arguments import key_of, merged, quoted
from distinv.app.config.composition import compose
from distinv.app.config.schema import Config
from distinv.common.errors import InputError
from distinv.results.stored import journal as journals
from distinv.results.stored import summary as summaries
from distinv.results.stored.journal import Journal
from distinv.results.stored.summary import Summary

_NO_DERIVED = [f"derived.{key}=null" for key in ("arguments", "weights", "per_member")]


@dataclass(frozen=True)
class FinishedRun:
    folder: Path
    journal: Journal
    summary: Summary
    arguments: list[str]  # those that compose `config`
    config: Config
    has_new_derived: bool  # whether they name another function than the run's

    @classmethod
    def open(cls, folder: Path, arguments: list[str]) -> Self:
        """`arguments` override the settings that the run saved."""
        folder = folder.expanduser().absolute()
        if not (folder / journals.FILE).exists():
            raise InputError(f"There is no run in {folder}: it has no {journals.FILE}.")
        journal = Journal.read(folder)
        if journal.kind != "inversion":
            job = f" Name one of its jobs, such as {folder / '000'}." * (journal.kind == "sweep")
            raise InputError(f"{folder} holds a {journal.kind} run, and not one inversion.{job}")
        if not (folder / summaries.FILE).exists():
            raise InputError(f"The run in {folder} has not finished. Continue it with resume=.")
        saved = f"case={quoted(str(folder / 'config.yaml'))}"
        keys = set(map(key_of, arguments))
        if "derived.target" in keys:  # what went with the run's function does not go with this one
            arguments = merged(_NO_DERIVED, arguments)
        has_new_derived = any(key.startswith("derived.") for key in keys)
        arguments = merged([saved, f"tracking.uri={quoted(journal.tracking_uri)}"], arguments)
        summary, config = summaries.read_summary(folder), compose(arguments)
        return cls(folder, journal, summary, arguments, config, has_new_derived)

    @property
    def is_section(self) -> bool:
        return self.config.method.name == "section"
