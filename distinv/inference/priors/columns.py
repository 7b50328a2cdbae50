"""Converting between an ensemble's columns and its named parameters.

`shapes` holds the shapes of the parameters that are arrays. Any other takes one column.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from distinv.common.arrays import Floats

Shapes = Mapping[str, Sequence[int]]


def spans(names: Iterable[str], shapes: Shapes) -> dict[str, slice]:
    found, start = {}, 0
    for name in names:
        found[name] = slice(start, start := start + math.prod(shapes.get(name, ())))
    return found


def by_name(values: Floats, names: Iterable[str], shapes: Shapes) -> dict[str, Floats]:
    """From (..., columns) to each parameter's (..., *shape)."""
    return {
        name: values[..., span].reshape((*values.shape[:-1], *shapes.get(name, ())))
        for name, span in spans(names, shapes).items()
    }


def labels(columns: Iterable[int], names: Iterable[str], shapes: Shapes) -> list[str]:
    """The names of some columns, such as `rate` and `field[3,4]`."""
    by_span = list(spans(names, shapes).items())
    starts, found = [span.start for _, span in by_span], []
    for column in columns:
        name, span = by_span[np.searchsorted(starts, column, "right") - 1]
        if name in shapes:
            name += f"[{','.join(map(str, np.unravel_index(column - span.start, shapes[name])))}]"
        found.append(name)
    return found
