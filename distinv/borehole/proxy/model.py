"""A trained proxy: its file, and its use as a logging model."""

import hashlib
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from distinv.borehole.proxy.domain import Domain
from distinv.borehole.proxy.network import channels_of
from distinv.borehole.proxy.window import cut_windows, precise
from distinv.borehole.scenes import Scenes
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats, namespace, on_host
from distinv.common.blas import single_threaded_blas
from distinv.common.errors import InputError, ModelWarning
from distinv.files.network_file import NetworkFile

_FILE = NetworkFile("distinv", version=1, what="a proxy from `distinv train`")
SHIPPED = Path(__file__).with_name("reference.safetensors")
# Activations of this many positions stay in a core's cache; a GPU wants far more at once.
_CPU_BLOCK, _GPU_BLOCK = 2048, 2**17


@dataclass(frozen=True)
class Card:
    """What a proxy file says about its weights."""

    tool: str
    physics: dict[str, Any]  # by channel, in the order of the network's outputs
    sight: float  # the tool's depth of detection in metres, by its name in the file
    domain: Domain
    width: int
    depth: int
    errors: dict[str, dict[str, float]]  # by channel: r2, and rms in noise deviations
    command: str


@dataclass(frozen=True)
class Proxy:
    card: Card
    weights: dict[str, Floats]
    channels: tuple[str, ...]  # those of the card that `load` predicts

    uses_gpu = True

    @classmethod
    def open(cls, path: Path, tool: Tool) -> "Proxy":
        """Read a proxy, and refuse it unless it was trained for every channel of `tool`."""
        fields, weights = _FILE.read(path)
        ranges: Any = {
            k: tuple(v) if isinstance(v, list) else v for k, v in fields["domain"].items()
        }
        card = Card(**{**fields, "domain": Domain(**ranges)})
        physics = tool.physics()
        if unknown := [name for name in physics if card.physics.get(name) != physics[name]]:
            raise InputError(
                f"The proxy {path.name} was trained for the tool '{card.tool}', and does not model "
                f"{', '.join(unknown)} as the tool '{tool.name}' defines them. Use "
                "forward=simulator, or run `distinv train` for this tool and set forward.weights."
            )
        return cls(card, weights, tuple(physics))

    def save(self, path: Path) -> None:
        _FILE.write(path, self.card, self.weights)

    @property
    def sha256(self) -> str:
        """The hash of the weights, without the card."""
        return hashlib.sha256(safetensors.numpy.save(self.weights)).hexdigest()

    def load(self, device: str) -> Callable[[Scenes], Floats]:
        return _Replica(self, device)


class _Replica:
    """NumPy runs it on a CPU, and torch on any other device."""

    def __init__(self, proxy: Proxy, device: str) -> None:
        card, self.block = proxy.card, _CPU_BLOCK
        self.weights: dict[str, Any] = proxy.weights
        if device != "cpu":
            import torch

            self.weights = {name: torch.tensor(w).to(device) for name, w in proxy.weights.items()}
            self.block = _GPU_BLOCK
        self.outputs = [list(card.physics).index(name) for name in proxy.channels]
        self.domain, self.depth_of_detection = card.domain, card.sight
        self.warned = threading.Lock()

    def to_device(self, parameters: Floats) -> Any:
        """The parameters on the replica's device, so that a caller can build the scenes there."""
        return precise(parameters, self.weights["intervals"])

    def __call__(self, scenes: Scenes) -> Any:
        """An array for scenes of arrays. For scenes of tensors, the logs stay on the device."""
        with single_threaded_blas(), np.errstate(all="ignore"):  # a failure shows as NaN
            windows = cut_windows(scenes, self.depth_of_detection, self.weights["intervals"])
            starts = range(0, windows.shape[1], self.block)
            blocks = [channels_of(self.weights, windows[:, n : n + self.block]) for n in starts]
        logs = namespace(windows).concatenate(blocks)
        logs = logs.reshape(*scenes.depth.shape, -1).swapaxes(1, 2)
        self._warn_if_outside(scenes)  # last, since it waits for the device
        return (on_host(logs) if isinstance(scenes.rh, np.ndarray) else logs)[:, self.outputs]

    def _warn_if_outside(self, scenes: Scenes) -> None:
        outside = [] if self.warned.locked() else self.domain.violations(scenes)
        if outside and self.warned.acquire(blocking=False):
            warnings.warn(
                f"The proxy is asked outside its training ranges ({'; '.join(outside)}), where "
                "its error is unknown. Narrow the prior, or use forward=simulator.",
                ModelWarning,
                stacklevel=3,
            )
