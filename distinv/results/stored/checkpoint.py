"""The work so far, saved after each step. The one before is kept in case of damage.

Any dataclass can be saved whose fields are arrays, mappings of arrays, or what JSON holds. Each
such kind has its own format, which its fields do not decide by themselves:

- A field is stored under its name, or under `field(metadata={"stored_as": KEY})` once renamed.
- A new field with a default needs nothing more.
- For any other change, add a function to the class variable `migrations`. The first takes the
  `Content` of version 1 and returns that of version 2, and so on, so a kind's version is one more
  than its count of migrations. One that returns None has the work done again from the start.
"""

import json
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from distinv.common.errors import InputError, RecordWarning
from distinv.files import storage

_LATEST, _PREVIOUS = "checkpoint.npz", "checkpoint.previous.npz"
Content = dict[str, Any]  # by stored key. An empty mapping may be absent.
Kind = TypeVar("Kind")


def save(folder: Path, work: Any) -> None:
    arrays: dict[str, Any] = {}
    plain: dict[str, Any] = {"format_version": _version(type(work))}
    for key, name in _names(type(work)).items():
        value = getattr(work, name)
        if isinstance(value, Mapping) and any(isinstance(v, np.ndarray) for v in value.values()):
            arrays |= {f"{key}.{part}": array for part, array in value.items()}
        else:
            (arrays if isinstance(value, np.ndarray) else plain)[key] = value
    with storage.replacing(folder / _LATEST) as scratch:
        np.savez(scratch, plain=json.dumps(plain), **arrays)
        with suppress(FileNotFoundError):
            (folder / _LATEST).replace(folder / _PREVIOUS)


def load(folder: Path, kind: type[Kind]) -> Kind | None:
    """The newest readable checkpoint. Work done after it is repeated, with the same outcome."""
    for path in (folder / _LATEST, folder / _PREVIOUS):
        try:
            content = _read(path)
        except FileNotFoundError:
            continue
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            message = f"{path} is damaged, so the run goes back to an earlier iteration."
            warnings.warn(message, RecordWarning, stacklevel=2)
            path.unlink()
            continue
        return _restored(path, content, kind)
    return None


def discard(folder: Path) -> None:
    for name in (_LATEST, _PREVIOUS):
        (folder / name).unlink(missing_ok=True)


def _version(kind: Any) -> int:
    return 1 + len(getattr(kind, "migrations", ()))


def _names(kind: Any) -> dict[str, str]:
    """Each field's name, by its stored key."""
    return {field.metadata.get("stored_as", field.name): field.name for field in fields(kind)}


def _read(path: Path) -> Content:
    with path.open("rb") as file, np.load(file) as archive:
        arrays = dict(archive)
    content: Content = json.loads(str(arrays.pop("plain")))
    for name, array in arrays.items():
        key, dot, part = name.partition(".")
        if dot:
            content.setdefault(key, {})[part] = array
        else:
            content[key] = array
    return content


def _restored(path: Path, content: Content, kind: type[Kind]) -> Kind | None:
    version = content.pop("format_version", None)
    storage.require_version(path, version, _version(kind))
    for migrate in getattr(kind, "migrations", ())[version - 1 :]:
        if (content := migrate(content)) is None:
            message = f"{path} comes from an earlier method, so its work is done again."
            warnings.warn(message, RecordWarning, stacklevel=3)
            return None
    names = _names(kind)
    try:
        return kind(**{names.get(key, key): value for key, value in content.items()})
    except TypeError as error:
        raise InputError(
            f"{path} was written by another version of distinv, or for another kind of run: {error}"
        ) from None
