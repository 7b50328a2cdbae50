"""A user's own forward model. Its code and weights are sent along, so no disk need be shared."""

import importlib
import inspect
import io
from dataclasses import dataclass
from functools import partial, update_wrapper
from operator import attrgetter
from pathlib import Path
from typing import Any

from distinv.app.applications.user.code import UserCode
from distinv.app.config.schema import UserModelConfig
from distinv.app.config.user_files import file_and_name
from distinv.common.errors import InputError, suggestion
from distinv.execution.gpus import declared_use
from distinv.execution.shipping import load_exported, on_present_devices
from distinv.inference.surrogate.model import Surrogate


@dataclass(frozen=True)
class UserModel:
    """A user's function, module or exported program. Loading it runs the user's code."""

    location: str  # a file, or an importable module
    attribute: str  # empty for an exported program
    code: UserCode | None
    exported: bytes | None
    arguments: dict[str, Any]
    weights: bytes | None
    per_member: bool

    @classmethod
    def from_config(cls, key: str, config: UserModelConfig) -> "UserModel":
        location, suffix = file_and_name("target", config.target or "")
        if not suffix and not location.endswith(".pt2"):
            raise InputError(
                f"{key}.target must be file.py:name, package.module:name, file.pt2, or a network "
                f"from `distinv train`, file.safetensors, not {config.target!r}."
            )
        code = UserCode.read(Path(location)) if location.endswith(".py") else None
        exported = _read(f"{key}.target", location) if location.endswith(".pt2") else None
        weights = _read(f"{key}.weights", config.weights) if config.weights else None
        return cls(
            location, suffix[1:], code, exported, config.arguments, weights, bool(config.per_member)
        )

    @property
    def uses_gpu(self) -> bool:
        try:
            model = on_present_devices(lambda: self.load("cpu"))
        except Exception:  # it may need a GPU to load at all, and if not, its replica says why
            return True
        return declared_use(model)

    def load(self, device: str) -> Any:
        if not self.attribute:
            return load_exported(self.exported or b"", device)
        module = self.code.run() if self.code else importlib.import_module(self.location)
        try:
            model = attrgetter(self.attribute)(module)
        except AttributeError:
            known = [name for name in vars(module) if not name.startswith("_")]
            hint = suggestion(self.attribute, known)
            raise InputError(f"{self.location} defines no '{self.attribute}'. {hint}") from None
        if inspect.isclass(model):
            model = model(**self.arguments)
        elif self.arguments:
            return update_wrapper(partial(model, **self.arguments), model)
        if self.weights:
            model.load_state_dict(_state_dict(self.weights))
        return model


def model_from(key: str, config: UserModelConfig) -> UserModel | Surrogate:
    """The model that some keys name.

    A trained network ignores all keys but `target`, which may be left from the model it replaces.
    """
    if (target := config.target or "").endswith(".safetensors"):
        return Surrogate.open(Path(target))
    return UserModel.from_config(key, config)


def _read(key: str, name: str) -> bytes:
    try:
        return Path(name).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {key}, {name}: {error.strerror}.") from None


def _state_dict(content: bytes) -> Any:
    import safetensors.torch
    import torch

    if content.startswith(b"PK"):  # from torch.save
        return torch.load(io.BytesIO(content), "cpu", weights_only=True)
    return safetensors.torch.load(content)
