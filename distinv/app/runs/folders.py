"""Choosing a run's folder without ever overwriting a result."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from distinv.app.config.schema import INPUT_FILES, Config
from distinv.app.config.user_files import text_entries
from distinv.common.errors import InputError
from distinv.results.stored.run_files import WRITTEN


@contextmanager
def claimed_folder(config: Config, label: str) -> Iterator[Path]:
    """The folder to resume, or an unused one. No other process can claim it meanwhile."""
    given = config.resume or config.output.dir
    try:
        folder = Path(given).expanduser().absolute() if given else _new_folder(label)
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another distinv process is working in {folder}.") from None
    except OSError as error:
        raise InputError(f"Cannot use the folder {error.filename}: {error.strerror}.") from None
    try:
        _require_inputs_elsewhere(config, folder)
        if not config.resume:
            require_unused(folder)
        yield folder
    finally:
        lock.release()


def require_unused(folder: Path) -> None:
    if (folder / "run.json").exists():
        raise InputError(
            f"{folder} already holds a run. Choose another output.dir, or continue it with "
            f"resume={shlex.quote(str(folder))}."
        )
    files = (name for name in WRITTEN if not (folder / name).is_dir())
    if taken := next((name for name in files if os.path.lexists(folder / name)), None):
        raise InputError(
            f"{folder} already holds {taken}, which a run could overwrite. Choose another "
            "output.dir."
        )


def _require_inputs_elsewhere(config: Config, folder: Path) -> None:
    written = [folder.resolve() / name for name in WRITTEN]
    for key, holder, leaf in text_entries(asdict(config), INPUT_FILES):
        given = Path(holder[leaf]).expanduser().absolute()
        if (
            Path(os.path.realpath(given)) in written
            or given.parent.resolve() / given.name in written
        ):
            raise InputError(
                f"{key} is {given}, which the results could overwrite. Choose another output.dir, "
                "or rename the file."
            )


def default_name(label: str) -> str:
    safe = re.sub(r"[^\w.-]+", "_", label)[:60]
    return f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{safe}"


def _new_folder(label: str) -> Path:
    stem = default_name(label)
    Path("outputs").mkdir(exist_ok=True)
    for number in count(1):
        folder = Path("outputs", stem if number == 1 else f"{stem}_{number}").absolute()
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
