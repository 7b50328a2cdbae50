import os
import sys

import pytest

from distinv.execution.cores import available_memory, usable_cores

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


def machine(root, groups, files):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | {"proc/self/cgroup": groups}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 96),
        ("0::/", {"cpu.max": "20000000 100000\n"}, 96),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("0::/mine", {"other/cpu.max": "100000 100000"}, 96),
        ("4:cpu,cpuacct:/docker/1f\n3:cpuset:/", V1 | {"cpu/cpu.cfs_quota_us": "400000\n"}, 4),
        ("4:cpu:/", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 96),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(96)))
    assert usable_cores(machine(tmp_path, groups, files)) == cores


@pytest.mark.parametrize(
    ("groups", "folder", "names"),
    [
        ("0::/job/step", "job/", ("max", "current", "inactive_file")),
        (
            "5:memory:/job",
            "memory/job/",
            ("limit_in_bytes", "usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_groups_limit_bounds_the_memory(tmp_path, groups, folder, names):
    limit, used = (f"{folder}memory.{name}" for name in names[:2])
    files = {used: "700\n", f"{folder}memory.stat": f"anon 500\n{names[2]} 200\n"}
    assert available_memory(machine(tmp_path, groups, files | {limit: "1000\n"})) == 500
    assert available_memory(machine(tmp_path, groups, files | {limit: "max\n"})) > 10**7
