"""Imported before NumPy and torch, so that their idle threads sleep and do not spin.

Two test processes share two cores, and spinning threads would take as much CPU as the tests do. The
threads themselves stay, since some tests check that their number does not change a result.
"""

import os

os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
