"""Speed settings that affect a whole process, and so are only for distinv's own."""

import gc
import os

from distinv.execution.cores import usable_cores


def limit_blas_spinning() -> None:
    """Stop idle BLAS threads from wasting cores. Call it before NumPy is imported.

    By default OpenBLAS's threads spin for 2^28 cycles after a call, on the cores that the replicas
    need. With no spinning at all, waking them costs more than the analysis step's small products.
    """
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "24")
    # It and torch start a thread for each of the host's cores, whatever a container's quota.
    if usable_cores() < (os.cpu_count() or 1):
        os.environ.setdefault("OMP_NUM_THREADS", str(usable_cores()))


def collect_garbage_rarely() -> None:
    """Speed up imports. By default, Python rescans a large library's objects many times."""
    gc.set_threshold(100_000)
