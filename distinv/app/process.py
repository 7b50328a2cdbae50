"""Settings of the interpreter, for the processes that are ours alone."""

import gc


def collect_garbage_rarely() -> None:
    """By default, Python rescans the objects of large libraries many times while they load."""
    gc.set_threshold(100_000)
