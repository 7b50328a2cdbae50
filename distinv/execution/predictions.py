"""An ensemble's predictions, collected piece by piece on the host or on a GPU."""

import threading
from typing import Any

import numpy as np

from distinv.common.arrays import beside, namespace
from distinv.common.forward import Evaluation, Raised


class Predictions:
    """Pieces are put in place as they come, so that the predictions exist only once."""

    def __init__(self, members: int, outputs: int, device: str | None = None) -> None:
        """With a `device`, the predictions are kept there as a tensor."""
        self._values: Any
        if device:
            import torch

            self._values = torch.empty((members, outputs), dtype=torch.float32, device=device)
        else:
            self._values = np.empty((members, outputs), np.float32)
        self._failures: dict[int, str] = {}
        self._lock = threading.Lock()

    def add(self, start: int, piece: Evaluation) -> None:
        with self._lock:
            if piece.predictions.dtype.itemsize > self._values.dtype.itemsize:
                xp = namespace(self._values)
                with np.errstate(invalid="ignore"):  # rows not yet filled hold any bits
                    self._values = xp.asarray(self._values, dtype=xp.float64)
            rows = slice(start, start + len(piece.predictions))
            self._values[rows] = beside(self._values, piece.predictions)
            if piece.failure:
                self._failures[start] = piece.failure

    def evaluation(self) -> Evaluation:
        return Evaluation(self._values, Raised.among(self._failures))
