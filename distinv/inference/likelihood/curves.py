"""How the data are arranged: in named groups, each along its own coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from distinv.common.arrays import Floats, Integers
from distinv.common.errors import InputError
from distinv.inference.likelihood.observations import finite


@dataclass(frozen=True)
class Curves:
    groups: list[str] | None = None  # a name for each datum; without it, all are one group
    coordinates: Floats | None = None  # (data,) or (data, axes); without it, their order

    @classmethod
    def checked(cls, size: int, groups: ArrayLike | None, coordinates: ArrayLike | None) -> Self:
        names = None if groups is None else np.asarray(groups, object)
        places = None if coordinates is None else finite("coordinates", coordinates)
        for what, given, most in (("groups", names, 1), ("coordinates", places, 2)):
            if given is not None and not (given.shape[:1] == (size,) and given.ndim <= most):
                raise InputError(
                    f"The {what} must have an entry for each of the {size} observations, and not "
                    f"the shape {given.shape}."
                )
        if places is not None and places.shape[1:] == (1,):
            places = places[:, 0]
        return cls(None if names is None else [str(name) for name in names], places)

    def order(self, size: int) -> Integers:
        """The indices that put the data along one curve after another."""
        return np.concatenate([rows for _, rows, _ in self.each(size)])

    def each(self, size: int) -> Iterator[tuple[str, Integers, Floats]]:
        """Each group's name, its data in the order of their coordinates, and those coordinates."""
        groups = np.array(["data"] * size if self.groups is None else self.groups)
        names, firsts, labels = np.unique(groups, return_index=True, return_inverse=True)
        members = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
        for index in np.argsort(firsts):
            rows = members[index]
            places = np.arange(1.0, len(rows) + 1)
            places = places if self.coordinates is None else self.coordinates[rows]
            order = np.lexsort(places.reshape(len(rows), -1).T[::-1])
            yield str(names[index]), rows[order], places[order]
