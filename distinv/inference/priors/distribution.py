"""What the priors of all parameters share: a shape, and places for the elements."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

Numbers = Any  # a number, or an array of them that broadcasts to the parameter's shape
MAX_ELEMENTS = 10**8
WIDTH_IN_DEVIATIONS = math.sqrt(12)  # of a uniform distribution


class Marginals(NamedTuple):
    """Each element's distribution in coordinates, as a Gaussian cut at `low` and `high`.

    A uniform prior is the case of an infinite `scale`.
    """

    mean: Numbers
    std: Numbers
    low: Numbers
    high: Numbers
    peak: Numbers  # of the bell before it was cut
    scale: Numbers  # likewise; infinite if it is flat

    @classmethod
    def normal(cls, mean: Numbers, std: Numbers, log: bool = False) -> Self:
        """With `log`, the arguments are those of the natural logarithm."""
        if log:
            mean, std = mean / math.log(10), std / math.log(10)
        return cls(mean, std, -math.inf, math.inf, mean, std)

    @classmethod
    def uniform(cls, low: Numbers, high: Numbers) -> Self:
        middle = (low + high) / 2
        return cls(middle, (high - low) / WIDTH_IN_DEVIATIONS, low, high, middle, math.inf)


@dataclass(frozen=True)
class Distribution:
    """The prior of a number or, given a `shape` or arrays as arguments, of an array.

    Args:
        shape: the array's. Other arguments broadcast to it.
        spacing: the distance between neighbouring elements: one number, or one per axis.
        locations: (elements, dimensions), for elements that are not on a grid.
    """

    _: KW_ONLY
    shape: Any = field(default=None, repr=False)
    spacing: Numbers = field(default=1.0, repr=False)
    locations: Numbers = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_log(self) -> bool:
        return False

    def marginals(self) -> Marginals:
        raise NotImplementedError

    def adjusted(self, width: float = 1, shift: float = 0, centre: float | None = None) -> Self:
        """A copy centred on `centre`, moved by `shift` widths, and `width` times as wide."""
        raise NotImplementedError

    def flat(self, numbers: Numbers) -> Floats:
        """One value per element."""
        return np.broadcast_to(numbers, self.shape).ravel()

    def places(self) -> Floats:
        """The elements' places, as (elements, dimensions). A grid's first is at the origin."""
        if self.locations is not None:
            return self.locations
        return np.indices(self.shape).reshape(len(self.shape), self.size).T * np.array(self.spacing)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check(self, *elementwise: str, positive: tuple[str, ...] = ()) -> None:
        """Check the arguments that have these names, and settle the shape."""
        for name in elementwise:
            self._set(name, numbers(name, getattr(self, name), positive=name in positive))
        shapes = [np.shape(getattr(self, name)) for name in elementwise]
        given = max(shapes, key=len) if self.shape is None else as_shape(self.shape)
        try:
            whole = np.broadcast_shapes(given, *shapes)
        except ValueError:
            whole = None
        if whole is None or (self.shape is not None and whole != given):
            told = " and ".join(f"{n} has {s}" for n, s in zip(elementwise, shapes, strict=True))
            raise InputError(f"The parameter's shape is {given}, but {told}.")
        self._set("shape", whole)
        self._set("spacing", self._per_axis("spacing"))
        if self.locations is not None:
            places = np.atleast_1d(numbers("locations", self.locations))
            if places.ndim > 2 or len(places) != self.size:
                raise InputError(
                    f"locations needs a row for each of the {self.size} elements, and has shape "
                    f"{places.shape}."
                )
            self._set("locations", places.reshape(self.size, -1))

    def _per_axis(self, name: str) -> tuple[float, ...]:
        given = np.ravel(numbers(name, getattr(self, name), positive=True) if self.shape else 1)
        if len(given) not in (1, len(self.shape)):
            raise InputError(
                f"{name} must be one number, or one for each of the {len(self.shape)} axes, and "
                f"not {len(given)}."
            )
        return tuple(np.broadcast_to(given, len(self.shape)).tolist())


def numbers(what: str, value: Any, positive: bool = False) -> Numbers:
    """A finite number, or an array of them."""
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        value = value.item() if hasattr(value, "item") else value
        return settings.positive(what, value) if positive else settings.finite(what, value)
    if np.ma.is_masked(value):
        raise InputError(f"{what} must have no masked values.")
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in rows of equal length.") from None
    if not array.size:
        raise InputError(f"{what} is empty.")
    if not (good := np.isfinite(array) & (array > (0 if positive else -np.inf))).all():
        index = np.argwhere(~good)[0].tolist()
        raise InputError(
            f"{what} must be finite{' and greater than zero' * positive}, but is "
            f"{array[tuple(index)]:g} at {index}."
        )
    return array


def as_shape(given: Any) -> tuple[int, ...]:
    sizes = given if isinstance(given, list | tuple | np.ndarray) else [given]
    shape = tuple(settings.count("Each size in a shape", size) for size in sizes)
    settings.count("The number of elements", math.prod(shape), at_most=MAX_ELEMENTS)
    return shape
