"""Complex numbers that are computed `WIDTH` at a time, so that the solver reads as scalar algebra.

In an array, a value takes a last axis of twice `WIDTH`: real parts, then imaginary ones. `get`,
`get_real` and `put` take an index without that axis.

The vector type rests on numba's internals. If this numba cannot build it, or it computes wrongly,
plain numbers take its place, which are several times slower (`python -m benchmarks lanes`).
"""

import warnings
from typing import Any

import numpy as np
from numba import njit

from distinv.common.arrays import Floats
from distinv.common.errors import DistinvWarning


def _operations() -> Any:
    try:
        from distinv.borehole.simulator.columns import vector_lanes

        vector_lanes.require_sound()
    except Exception as error:
        from distinv.borehole.simulator.columns import scalar_lanes

        message = (
            f"This numba cannot run the solver in vector registers ({type(error).__name__}), so "
            "sections are slower. The version in distinv's constraints.txt can."
        )
        warnings.warn(message, DistinvWarning, stacklevel=2)
        return scalar_lanes
    return vector_lanes


_chosen = _operations()
WIDTH = _chosen.WIDTH
get, get_real, put = _chosen.get, _chosen.get_real, _chosen.put
spread, total, zero_beyond = _chosen.spread, _chosen.total, _chosen.zero_beyond
inverse, root = _chosen.inverse, _chosen.root
Lanes = Any  # in annotations: `WIDTH` real or complex numbers

_OPTIONS: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}
# Helpers allocate nothing, so they need no reference counts.
compiled, inline = njit(_nrt=False, **_OPTIONS), njit(_nrt=False, forceinline=True, **_OPTIONS)


@njit(**_OPTIONS)
def zeros(shape: Any) -> Floats:
    """Zeros, aligned with the cache's lines."""
    size = 2 * WIDTH * np.prod(np.array(shape))
    memory = np.zeros(size + WIDTH)
    start = (WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH) % WIDTH
    return memory[start : start + size].reshape((*shape, 2 * WIDTH))
