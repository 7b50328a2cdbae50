"""A `torch.nn.Module` as a function of arrays. torch is imported only if the user has done so."""

import copy
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from distinv.common.arrays import Floats

_WRONG_PRECISION = re.compile(r"dtype|scalar type|double|float64", re.IGNORECASE)
_MODE_DEPENDENT = re.compile(r"dropout|batch_norm|rrelu")


def torch_if_imported() -> Any:
    # Unlike a look in sys.modules, an import waits for another thread to finish its own.
    return import_module("torch") if "torch" in sys.modules else None


def is_module(model: Any) -> bool:
    torch = torch_if_imported()
    return torch is not None and isinstance(model, torch.nn.Module)


class ModuleFunction:
    """Runs a copy in evaluation mode. The caller's module stays where, and as, it was."""

    def __init__(self, original: Any, device: str) -> None:
        import torch

        tensors = [
            t for t in (*original.parameters(), *original.buffers()) if t.is_floating_point()
        ]
        self._own_dtype = tensors[0].dtype if tensors else torch.float32
        # Without weights, `.double()` leaves no trace, so only a refusal rules float64 out.
        wide = not list(original.parameters()) or any(t.dtype == torch.float64 for t in tensors)
        self._dtype = torch.float64 if wide else self._own_dtype
        self._device = "cpu" if wide and device == "mps" else device  # which has no float64
        self._module = _copied(original, self._device)
        _set_evaluation_mode(self._module)

    def __call__(self, parameters: Floats) -> Any:
        import torch

        try:
            with torch.no_grad():
                return self._module(
                    torch.tensor(parameters, dtype=self._dtype, device=self._device)
                )
        except RuntimeError as error:
            if self._dtype == self._own_dtype or not _WRONG_PRECISION.search(str(error)):
                raise
        self._dtype = self._own_dtype
        return self(parameters)


def _copied(original: Any, device: str) -> Any:
    """Copy a module to a device, with the tensors that are plain attributes.

    `.to` leaves those behind, and `deepcopy` refuses the ones that are computed from weights, which
    is how weight_norm and pruning keep theirs.
    """
    import torch

    moved = {
        id(value): value.detach().to(device, copy=True)
        for part in original.modules()
        for value in (*vars(part).values(), *part.buffers(recurse=False))
        if type(value) is torch.Tensor
    }
    with torch.no_grad():
        return copy.deepcopy(original, moved).to(device)


def _set_evaluation_mode(module: Any) -> None:
    import torch

    try:
        module.eval()
    except NotImplementedError:  # it is, or holds, an exported module
        for part in module.modules():
            part.training = False
    for part in module.modules():
        if isinstance(part, torch.fx.GraphModule) and (flags := list(_training_flags(part.graph))):
            for node, place in flags:
                (node.update_arg if isinstance(place, int) else node.update_kwarg)(place, False)
            part.recompile()


def _training_flags(graph: Any) -> Iterator[tuple[Any, int | str]]:
    """The arguments in which tracing or exporting froze the training mode."""
    import torch

    for node in graph.nodes:
        if node.op != "call_function" or not _MODE_DEPENDENT.search(node.target.__name__):
            continue
        if schema := getattr(node.target, "_schema", None):
            names = [argument.name for argument in schema.arguments]
        else:
            names = node.target.__code__.co_varnames if hasattr(node.target, "__code__") else []
        given = dict(zip(names, node.args, strict=False)) | node.kwargs
        # Without running statistics, a batch norm has nothing else to use.
        if isinstance(given.get("running_mean", node), torch.fx.Node):
            for name in {"training", "train"} & given.keys():
                if given[name] is True:
                    yield node, name if name in node.kwargs else names.index(name)
