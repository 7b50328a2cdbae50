"""An error of which nothing is known, but that it is smooth (Kennedy and O'Hagan 2001)."""

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.inference.likelihood.components import Component, principal_rows, smooth_basis
from distinv.inference.likelihood.curves import Curves

NAME = "smooth remainder"
_LENGTHS = (1 / 2, 1 / 6, 1 / 18)  # of a group's extent
_MOST_RANK = 600  # of all the groups together
_MOST_VALUES = 2**24  # for the finer lengths; the longest may take eight times as many


def smooth_components(curves: Curves, noise: Floats, is_last_resort: bool) -> list[Component]:
    """For each group and length, one that is usually as large as the noise.

    Each holds the longer lengths too. A long error passes for a change in the parameters, so the
    size that the data show at short lengths is all that is known of it.
    """
    groups, size, found = list(curves.each(len(noise))), len(noise), []
    if len(groups) > min(4 * _MOST_RANK, 8 * _MOST_VALUES // size):
        raise InputError(
            f"{len(groups)} groups are too many to infer an error for each. A group is a whole "
            "curve, such as one sensor's series."
        )
    for _, rows, places in groups:
        room = max(1, min(_MOST_RANK, _MOST_VALUES // size) // len(groups))
        scaled = places / np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0), 1)
        bases: list[Floats] = []
        for length in _LENGTHS:
            bases.append(smooth_basis(scaled, length, room))
            basis = principal_rows(np.vstack(bases) / np.sqrt(len(bases)))[-len(bases[-1]) :]
            if len(bases) > 1 and len(basis) >= min(room, len(rows) / 2):
                break  # so fine an error is more noise, and is inferred as that
            factor = np.zeros((len(basis), size))
            factor[:, rows] = basis * np.median(noise[rows])
            found.append(Component(NAME, factor, is_last_resort=is_last_resort))
            if (room := room - len(basis)) < 1:
                break
    return found
