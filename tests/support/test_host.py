import platform

import pytest

from evsched_mpi.support.host import usable_bytes
from tests.launching import mpirun

JOB = "slurm/uid_7/job_9"


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": 5_000}),
        (f"0::/{JOB}/step_0", {f"{JOB}/memory.max": 5_000, f"{JOB}/step_0/memory.max": "max"}),
        (
            f"5:cpu,cpuacct:/other\n4:memory:/{JOB}/step_0\n0::/",
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 1,
                f"memory/{JOB}/memory.limit_in_bytes": 5_000,
            },
        ),
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 5_000}),
    ],
)
def test_the_tightest_limit_above_the_process_binds(tmp_path, groups, files):
    assert usable_bytes(tmp_path) > 1e8
    named = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, text in (named | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_bytes(tmp_path) == 5_000


@pytest.mark.mpi
def test_only_the_command_changes_mallocs_settings(study):
    code = """
import ctypes, sys
calls, load = [], ctypes.CDLL.__getitem__
ctypes.CDLL.__getitem__ = lambda library, name: calls.append(name) or load(library, name)
import evsched_mpi, evsched_mpi.cli
evsched_mpi.run(sys.argv[1], quiet=True)
print("mallopt" in calls)
evsched_mpi.cli.main(["--version"])
print("mallopt" in calls)
"""
    _, output, errors = mpirun(None, "-c", code, study.straight_road(15, [5, 10]).scenario)
    lines = output.splitlines()
    assert (lines[0], lines[-1]) == ("False", str(platform.libc_ver()[0] == "glibc")), errors
