"""Reading a finished run's ensembles back from `result.nc`."""

from pathlib import Path

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files import storage
from distinv.results.stored.netcdf import FORMAT_VERSION

FILE = "result.nc"


def read_groups(path: Path, *groups: str, most: int | None = None) -> list[dict[str, Floats]]:
    """Each group's variables by name, without the axis of chains; empty if there is no such group.

    `path` is the file or its folder, and `most` limits the members.
    """
    import h5py

    path = path / FILE if path.is_dir() else path
    try:
        with h5py.File(path, "r") as file:
            version = np.ravel(file.attrs.get("format_version", [None])).tolist()[0]
            storage.require_version(path, version, FORMAT_VERSION)
            return [
                {
                    _text(each.attrs.get("long_name", name)): (
                        each[0, :most] if "chain" in file[group] else each[()]
                    )
                    for name, each in file.get(group, {}).items()
                    if not each.is_scale
                }
                for group in groups
            ]
    except FileNotFoundError:
        raise InputError(f"There is no finished inversion there: {path} is missing.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def _text(attribute: str | bytes) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else attribute
