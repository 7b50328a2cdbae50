"""What a command says. Results go to standard output, and everything else to standard error."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable

from distinv.common.errors import DistinvWarning
from distinv.files.printed_table import PrintedTable


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader such as `head` has left, which is no reason to abandon the run."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


_PLAIN: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
_out = _Console(width=200, **_PLAIN)  # fitted to a narrow terminal, a table would split numbers
_err = _Console(stderr=True, **_PLAIN)
_SECONDS_BETWEEN_LINES = 2


def say(*items: str | PrintedTable) -> None:
    for item in items:
        if isinstance(item, PrintedTable):
            _out.print(_drawn(item))
        else:
            _out.print(item, soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    _err.print(text, style=style, soft_wrap=True)


def _drawn(table: PrintedTable) -> RichTable:
    shown = RichTable(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False)
    for index, title in enumerate(table.header):
        shown.add_column(title, justify="right" if index else "left", overflow="fold")
    for row in table.shown():
        shown.add_row(*row)
    return shown


def show_warnings_once() -> None:
    """Print each of distinv's warnings once, as a sentence and not as a line of source."""
    default, seen = warnings.showwarning, set()

    def show_warning(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, DistinvWarning):
            default(message, category, *rest)
        elif str(message) not in seen:
            seen.add(str(message))
            note(f"Warning: {message}", "yellow")

    warnings.showwarning = show_warning  # type: ignore[assignment]


@contextmanager
def progress_bar(title: str, total: int, done: int = 0) -> Iterator[Callable[[int, str], None]]:
    """Yields `advance(steps, status)`. Away from a terminal, the bar is a line now and then."""
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[status]}", markup=False),
        console=_err,
        refresh_per_second=2,
        redirect_stdout=False,
        disable=not _err.is_terminal,
    )
    task, last_line = bar.add_task(title, total=total, completed=done, status=""), 0.0

    def advance(steps: int, status: str) -> None:
        nonlocal last_line
        bar.update(task, advance=steps, status=status)
        completed = int(bar.tasks[0].completed)
        is_due = completed == total or time.monotonic() > last_line + _SECONDS_BETWEEN_LINES
        if bar.disable and is_due:
            last_line = time.monotonic()
            note(f"{title}: {completed}/{total} {status}".rstrip())

    with bar if _err.is_terminal else nullcontext():
        yield advance
