"""Array aliases for annotations, and code that serves arrays of any kind."""

import sys
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]


class RowArrays:
    """Base of dataclasses whose arrays share their first axis, and are cut and joined along it."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def arrays(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __len__(self) -> int:
        return len(next(iter(self.arrays().values())))

    def __getitem__(self, rows: slice | Integers | Booleans) -> Self:
        return type(self)(*(values[rows] for values in self.arrays().values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(self.arrays().values(), other.arrays().values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))


def namespace(values: Any) -> Any:
    """NumPy for an array, and torch for a tensor, so that the work stays on its device."""
    return np if isinstance(values, np.ndarray) else sys.modules["torch"]


def beside(other: Any, values: Any) -> Any:
    """`values`, as an array if `other` is one, and otherwise as a tensor on its device."""
    if isinstance(other, np.ndarray):
        return on_host(values)
    if isinstance(values, np.ndarray):  # a copy, since torch takes no read-only or reversed view
        return namespace(other).as_tensor(np.array(values, order="C"), device=other.device)
    return values.to(other.device)


def on_host(values: Any) -> Any:
    return values if isinstance(values, np.ndarray) else values.cpu().numpy()
