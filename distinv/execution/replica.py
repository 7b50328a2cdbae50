"""One loaded copy of a forward model."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from distinv.common.arrays import Floats, on_host
from distinv.common.errors import DistinvError, ForwardModelError
from distinv.common.forward import Evaluation, ForwardModel, Raised
from distinv.execution import gpus
from distinv.execution.modules import ModuleFunction, is_module, torch_if_imported
from distinv.execution.per_member import loaded
from distinv.execution.predictions import Predictions
from distinv.execution.shipping import on_present_devices

_MAX_BATCH = 1024


def default_batch_size(members: int) -> int:
    """The members in one call of a model.

    It does not depend on the number of replicas. So neither does the rounding, nor the posterior.
    """
    return int(np.clip(-(-members // 16), 16, _MAX_BATCH))


class Replica:
    def __init__(self, model: ForwardModel, device: str, threads: int) -> None:
        try:
            function = on_present_devices(lambda: loaded(model, device))
            self._function = ModuleFunction(function, device) if is_module(function) else function
        except DistinvError:
            raise
        except Exception as error:
            gpus.require_sound(device, error)
            raise ForwardModelError(f"The forward model failed to load: {_words(error)}") from error
        if not callable(function):
            raise ForwardModelError(f"The forward model must be callable, not {function!r}.")
        self._device, self._torch = device, torch_if_imported()
        if self._torch and device != "cpu":
            gpus.use_full_precision()
        self._threads = threads if getattr(model, "thread_safe", False) else 0
        self._per_member = getattr(model, "per_member", False)
        self._largest_batch = 1 if self._per_member else sys.maxsize  # until memory runs out
        self._takes_batches = False  # not known until a failure makes it worth finding out
        _keep_freed_memory()

    def evaluate(
        self,
        parameters: Floats,
        outputs: int,
        batch_size: int,
        interrupted: threading.Event | None = None,
        to_stay: bool = False,
    ) -> Evaluation:
        """Run the model batch by batch. With `to_stay`, predictions stay on the GPU if they fit."""
        to_stay = to_stay and gpus.can_keep(self._device, 8 * len(parameters) * outputs)
        predictions = Predictions(len(parameters), outputs, self._device if to_stay else None)

        def fill(start: int) -> None:
            if interrupted and interrupted.is_set():
                raise KeyboardInterrupt
            # Batches in parallel beat threads within a batch, and round the same at any count.
            if self._threads and self._torch:
                self._torch.set_num_threads(1)
            batch = parameters[start : start + batch_size]
            predictions.add(start, self._isolating(batch, outputs, to_stay))

        apply: Any = _workers(self._threads).map if self._threads else map
        list(apply(fill, range(0, len(parameters), batch_size)))
        return predictions.evaluation()

    def count_outputs(self, member: Floats) -> int:
        """How many values the model returns for a member of shape (1, parameters)."""
        # A model of one member would take a square batch, row by row, for its parameters.
        rows = 1 if self._per_member else 3 if member.shape[1] == 2 else 2
        batch = member.repeat(rows, axis=0)
        try:
            returned = self._predict(batch)
        except DistinvError:
            raise
        except Exception as error:
            self._require_batches(batch, error)
            raise ForwardModelError(f"The forward model failed: {_words(error)}") from error
        return self._checked(returned, batch, int(np.prod(returned.shape[1:]))).shape[1]

    def _isolating(self, batch: Floats, outputs: int, to_stay: bool = False) -> Evaluation:
        """Halve the batch until it fits in memory, or until the member that raises is alone."""
        if len(batch) <= self._largest_batch:
            try:
                returned = self._predict(batch, (len(batch), outputs) if to_stay else None)
            except DistinvError:
                raise
            except Exception as error:
                if gpus.is_out_of_memory(error):
                    self._largest_batch = (len(batch) + 1) // 2
                else:
                    self._require_batches(batch, error)
                if len(batch) == 1:
                    return Evaluation(np.full((1, outputs), np.nan, np.float32), _words(error))
            else:
                is_left = not isinstance(returned, np.ndarray)
                return Evaluation(returned if is_left else self._checked(returned, batch, outputs))
        halves = [self._isolating(half, outputs) for half in np.array_split(batch, 2)]
        failure = Raised.among(
            {0: halves[0].failure, len(halves[0].predictions): halves[1].failure}
        )
        return Evaluation(np.vstack([half.predictions for half in halves]), failure)

    def _predict(self, batch: Floats, staying: tuple[int, int] | None = None) -> Any:
        return self._call(batch[0])[None] if self._per_member else self._call(batch, staying)

    def _call(self, parameters: Floats, staying: tuple[int, int] | None = None) -> Any:
        """Call the model, and return an array. A float tensor of shape `staying` is kept."""
        try:
            # The model may alter its copy. A GPU reports its errors when a result is fetched.
            returned = self._function(np.array(parameters))
            is_tensor = str(getattr(returned, "dtype", "")) in ("torch.float32", "torch.float64")
            if is_tensor and returned.shape == staying:
                on_host(returned.detach()[0, :1])
                return returned.detach()
            return _as_array(returned)
        except Exception as error:
            gpus.require_sound(self._device, error)
            raise

    def _checked(self, returned: np.ndarray, batch: Floats, outputs: int) -> Floats:
        members, parameters = batch.shape
        if outputs == 1 and returned.shape == (members,):
            returned = returned[:, None]
        if returned.shape == (members, outputs) and returned.dtype.kind in "fiub":
            return returned if returned.dtype == np.float32 else returned.astype(float)
        if self._per_member:
            raise ForwardModelError(
                f"Given one member, the forward model returned {returned.dtype} of shape "
                f"{returned.shape[1:]}. It must return {outputs} real numbers, one per observation."
            )
        found = (
            f"Given {members} members of {parameters} parameters, the forward model returned "
            f"{returned.dtype} of shape {returned.shape}."
        )
        if returned.shape[:1] != (members,):
            self._refuse_if_for_one_member(batch, found)
        raise ForwardModelError(
            f"{found} It must return real numbers of shape {(members, outputs)}: a row per member "
            "and a column per observation."
        )

    def _require_batches(self, batch: Floats, error: Exception) -> None:
        """Tell a member that fails from a model that fails on any batch, however small."""
        if self._per_member or self._takes_batches:
            return
        # Each twice, since a model may fail now and then.
        rows = (self._attempt(member[None]) for member in batch[[0, -1, 0, -1]])
        if not any(row is not None and row.shape[:1] == (1,) for row in rows):
            found = f"Given a batch of members, the forward model raised {_words(error)}."
            self._refuse_if_for_one_member(batch, found)
        self._takes_batches = True

    def _refuse_if_for_one_member(self, batch: Floats, found: str) -> None:
        rows = map(self._attempt, batch[[0, -1]])
        if any(row is not None and row.ndim <= 1 and row.dtype.kind in "fiub" for row in rows):
            raise ForwardModelError(
                f"{found} It works on a single member, so it seems written for one at a time. "
                "Wrap it in distinv.PerMember, or set per_member=true beside its target, or have "
                "it map (members, parameters) to (members, data)."
            )

    def _attempt(self, parameters: Floats) -> np.ndarray | None:
        try:
            return self._call(parameters)
        except gpus.DeviceFault:
            raise
        except Exception:
            return None


def _keep_freed_memory() -> None:
    """Spare each batch thousands of page faults.

    glibc keeps up to twice the largest block that was ever freed, and hands the rest back.
    """
    np.empty(16 * 2**20, np.uint8)


@cache
def _workers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "distinv-replica")


def _words(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _as_array(returned: Any) -> np.ndarray:
    if hasattr(returned, "detach"):
        returned = returned.detach().cpu()
        returned = returned.float() if str(returned.dtype) == "torch.bfloat16" else returned
    return np.asarray(returned)
