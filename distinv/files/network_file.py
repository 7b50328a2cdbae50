"""The file of a trained network: safetensors, with a versioned description in its metadata."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from distinv.common.errors import InputError
from distinv.files import storage


@dataclass(frozen=True)
class NetworkFile:
    """One kind of network. It holds no code, so it is safe to open a stranger's."""

    key: str  # of the description in the metadata, which tells the kinds apart
    version: int
    what: str  # the kind, for the error that a file "is not ..."

    def read(self, path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The fields of the description, and the arrays by name."""
        try:
            with safetensors.safe_open(path, framework="np") as file:
                fields, names = json.loads(file.metadata()[self.key]), file.keys()
                arrays = {name: file.get_tensor(name) for name in sorted(names)}
        except FileNotFoundError:
            raise InputError(f"There is no network at {path}. `distinv train` makes one.") from None
        except (OSError, safetensors.SafetensorError) as error:
            raise InputError(f"{path} is not {self.what}. It cannot be read: {error}") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is not {self.what}.") from None
        storage.require_version(path, fields.pop("format_version", None), self.version)
        return fields, arrays

    def write(self, path: Path, card: Any, arrays: dict[str, np.ndarray]) -> None:
        """`card` is the description, as a dataclass."""
        metadata = {self.key: json.dumps({"format_version": self.version, **asdict(card)})}
        contiguous = {name: np.require(values, requirements="C") for name, values in arrays.items()}
        storage.write_bytes(path, safetensors.numpy.save(contiguous, metadata))
