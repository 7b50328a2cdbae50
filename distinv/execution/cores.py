"""How many cores this process can keep busy, and how much memory it can still take."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))  # cgroup v2, and v1
# The limit, the use, and the part of that which is only a cache of files.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may use. A container sees its host's, but has a quota."""
    if sys.platform != "linux":
        return os.cpu_count() or 1
    return min([len(os.sched_getaffinity(0)), *_quotas(root)])


def available_memory(root: Path = Path("/")) -> int:
    """The free memory in bytes, within the limit of any container or Slurm job."""
    import psutil

    return min([psutil.virtual_memory().available, *_memory_left(root)])


def _memory_left(root: Path) -> Iterator[int]:
    for folder in _control_groups(root, "memory"):
        for *names, cache in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # no such file, or a limit of "max"
                limit, used = (int((folder / name).read_text()) for name in names)
                lines = (folder / "memory.stat").read_text().splitlines()
                yield max(limit - used + int(dict(map(str.split, lines)).get(cache, 0)), 0)


def _quotas(root: Path) -> Iterator[int]:
    for folder in _control_groups(root, "cpu"):
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # no such file, or a quota of "max"
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's groups and those above them, since any of them can set the limit."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        lines = ["0::/", f"1:{controller}:/"]
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = Path(path.lstrip("/"))
            yield from (mount / folder for folder in (group, *group.parents))
