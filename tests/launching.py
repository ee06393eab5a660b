"""Starts real MPI jobs, with the launcher that belongs to this Python if it has one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parent.parent
PROGRAM = ("-m", "evsched_mpi")
is_marked = True  # conftest.py sets it for each test.

_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def start(n_ranks, *words, **environment):
    """Python with these arguments: on `n_ranks` ranks, or with no launcher if that is None."""
    command = [sys.executable, *words]
    if n_ranks:
        launcher = os.environ.get("EVSCHED_TEST_MPIRUN") or shutil.which(
            "mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        )
        if not launcher:
            pytest.skip("there is no mpirun")
        command = [launcher, "-n", str(n_ranks), *command]
    return spawn(*command, **environment)


def spawn(*command, **environment):
    assert is_marked, "mark this test with @pytest.mark.mpi"
    return subprocess.Popen(
        list(map(str, command)),
        cwd=REPOSITORY,
        env=os.environ | _OPEN_MPI | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """The exit code, output and errors. A hang fails the test."""
    try:
        output, errors = process.communicate(timeout=600)
    finally:
        process.terminate()
    return process.returncode, output, errors


def mpirun(n_ranks, *words, **environment):
    return finish(start(n_ranks, *words, **environment))


def patched(code):
    """Arguments that run the program after `code`, in which `rank` is this process's."""
    return (
        "-c",
        "import os, signal, sys\nfrom mpi4py import MPI\nrank = MPI.COMM_WORLD.rank\n"
        f"{code}\nfrom evsched_mpi.cli import main\nsys.exit(main())",
    )
