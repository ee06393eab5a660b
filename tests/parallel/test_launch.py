"""Which commands start MPI, what a launcher that does not match is told, and failures told once."""

import os
import resource

import pytest

from evsched_mpi import __version__
from evsched_mpi.parallel import launcher
from tests.launching import PROGRAM, mpirun, patched
from tests.worlds import evsched

IN_A_SLURM_STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0"}
MPICH = "MPICH Version: 5.0.2"
OPEN_MPI = "Open MPI v4.1.4"
THEN_SAY_IF_MPI_IS_LOADED = (
    "import sys; from evsched_mpi.cli import main; print(main(), 'mpi4py.MPI' in sys.modules)"
)


@pytest.mark.mpi
@pytest.mark.parametrize("environment", [IN_A_SLURM_STEP, {"EVSCHED_RANKS": "8"}])
@pytest.mark.parametrize("words", [["--version"], ["run", "--help"], ["check", "{}"]])
def test_a_command_for_one_process_starts_no_mpi(study, words, environment):
    words = [word.format(study.straight_road(3, [1]).scenario) for word in words]
    _, output, errors = mpirun(None, "-c", THEN_SAY_IF_MPI_IS_LOADED, *words, **environment)
    *printed, last = output.splitlines()
    assert (bool(printed), last) == (True, "0 False"), errors


@pytest.mark.mpi
def test_under_mpirun_such_a_command_speaks_once():
    assert mpirun(3, *PROGRAM, "--version")[:2] == (0, f"evsched {__version__}\n")
    code, _, errors = mpirun(3, *PROGRAM, "summary", "absent.h5")
    assert (code, errors.count("evsched:")) == (2, 1)


@pytest.mark.parametrize(
    ("environment", "library", "remedy"),
    [
        (IN_A_SLURM_STEP, MPICH, "srun --mpi=pmi2"),
        (IN_A_SLURM_STEP, OPEN_MPI, "srun --mpi=pmix"),
        (IN_A_SLURM_STEP, "MPI VERSION : CRAY MPICH version 8", "srun --mpi=cray_shasta"),
        (IN_A_SLURM_STEP, launcher.NO_LIBRARY, "Load the site's MPI module"),
        ({"PBS_JOBID": "7", "PMI_SIZE": "8"}, OPEN_MPI, "Under PBS"),
        ({"PMI_SIZE": "8"}, OPEN_MPI, "the mpirun that came with the library"),
        ({"PMI_SIZE": "8"}, launcher.NO_LIBRARY, "Install an MPI library"),
        ({"EVSCHED_RANKS": "8"}, MPICH, "unset EVSCHED_RANKS"),
    ],
)
def test_a_mismatch_names_the_remedy_that_fits(monkeypatch, environment, library, remedy):
    monkeypatch.setattr(os, "environ", environment)
    assert remedy in launcher.mismatch(1, library)
    assert launcher.mismatch(8, library) == ""


@pytest.mark.parametrize(
    ("added", "aborting"),
    [
        ({}, [OPEN_MPI]),
        ({"PMI_RANK": "0"}, []),
        ({"PMI_RANK": "0", "MPI_LOCALNRANKS": "8"}, [OPEN_MPI]),
        ({"PMIX_RANK": "0"}, [MPICH]),
        ({"OMPI_COMM_WORLD_RANK": "0", "PMIX_RANK": "0"}, [MPICH]),
    ],
)
def test_a_library_is_not_started_where_it_would_abort(monkeypatch, added, aborting):
    monkeypatch.setattr(os, "environ", IN_A_SLURM_STEP | added)
    libraries = [MPICH, OPEN_MPI, f"{MPICH}\nMPICH configure: --with-pmix=/usr"]
    assert list(filter(launcher.would_abort, libraries)) == aborting


@pytest.mark.parametrize("compiled", [False, True])
def test_running_out_of_memory_gets_one_line_with_a_remedy(monkeypatch, compiled):
    import numba
    import numpy as np

    def allocate():
        return np.empty(2**59)

    too_much = numba.njit(allocate) if compiled else allocate
    monkeypatch.setattr("evsched_mpi.cli.summary.main", lambda _: too_much())
    code, _, errors = evsched("summary", "any.h5")
    assert (code, len(errors.splitlines()), "MemoryError" in errors) == (1, 1, False)
    assert errors.startswith("evsched: out of memory")
    assert "Lower demand.scale" in errors
    assert ("4.00 EiB" in errors) != compiled


@pytest.mark.parametrize("limit_bytes", [10**9, resource.RLIM_INFINITY])
def test_a_thread_that_finds_no_room_is_out_of_memory_only_under_a_limit(monkeypatch, limit_bytes):
    def start_a_thread(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("evsched_mpi.cli.summary.main", start_a_thread)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (limit_bytes, limit_bytes))
    assert ("out of memory" in evsched("summary", "any.h5")[2]) == (limit_bytes == 10**9)


@pytest.mark.mpi
@pytest.mark.parametrize("failing", ["True", "rank > 0"])
def test_ranks_that_run_out_of_memory_together_say_so_once(failing):
    sabotage = (
        "import numpy; from evsched_mpi.cli import run\n"
        f"run.main_on_all = lambda _, world: numpy.empty(2**59) if {failing} else world.sum(0)"
    )
    code, _, errors = mpirun(4, *patched(sabotage), "any.yaml")
    assert (code, errors.count("out of memory"), "Traceback" in errors) == (1, 1, False), errors
