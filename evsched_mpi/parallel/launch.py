"""Starting MPI for the commands that use it, and ending every rank when one fails."""

import atexit
import gc
import os
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

from evsched_mpi.parallel import launcher
from evsched_mpi.parallel.failure import fail
from evsched_mpi.parallel.threads import may_use_threads
from evsched_mpi.support.allocator import take_over_malloc
from evsched_mpi.support.errors import AgreedInputError

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_NO_THREADS = "MPI grants no threads (MPI_THREAD_SINGLE), so each rank does one thing at a time."


def launch(program: Callable[[Any], None], uses_mpi: Callable[[], bool] = lambda: True) -> int:
    """Run `program(world)` on every rank, or else on the first alone, and return the exit code.

    Bad input is agreed on by all ranks, which leave together. Anything else may have struck one
    rank alone, and the rest would wait for it for ever, so it aborts them all.
    """
    _tune_process()
    communicator = None
    try:
        if uses_mpi():
            communicator = _start_mpi()
            if _refuses_launcher(communicator):
                return 2
        elif not launcher.is_first_rank():
            return 0
        return _run(program, communicator)
    except BaseException as error:
        return fail(error, communicator)


def mpi_library() -> str:
    """The name and version of the MPI library in use, if any."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None:
        return launcher.NO_LIBRARY
    return " ".join(mpi.Get_library_version().splitlines()[0].split(",")[0].split())


def _tune_process() -> None:
    """Only for a process of our own: a caller's could not be put back as it was."""
    for library in _THREAD_VARIABLES:  # Ranks fill the cores. This must precede numpy's import.
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    take_over_malloc()
    # Looking for garbage among the libraries' objects, also at exit, took 15% of a small run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _run(program: Callable[[Any], None], communicator: Any) -> int:
    from evsched_mpi.parallel.world import World

    world = World(communicator)
    if world.is_root and not may_use_threads():
        print(f"Note: {_NO_THREADS}", file=sys.stderr, flush=True)
    try:
        program(world)
        sys.stdout.flush()
    except AgreedInputError as error:
        if world.is_root:
            print(f"evsched: {error}", file=sys.stderr, flush=True)
        world.sum(0)  # A launcher may kill rank 0 once another rank has left.
        return 2
    return 0


def _start_mpi() -> Any:
    """The communicator of all ranks, or None where MPI is missing or would not start."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Each process would warn of a mismatched launcher.
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    if not MPI.Is_initialized():
        if launcher.is_typed_in_slurm_shell() or launcher.would_abort(MPI.Get_library_version()):
            return None
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    return MPI.COMM_WORLD


def _refuses_launcher(communicator: Any) -> bool:
    """Whether the launcher started other processes than MPI can see. One of them says so."""
    problem = launcher.mismatch(communicator.size if communicator else 1, mpi_library())
    if problem and launcher.is_first_task():
        print(f"evsched: {problem}", file=sys.stderr, flush=True)
    elif problem:
        time.sleep(3)  # Leaving first would have the launcher kill the process that explains.
    return bool(problem)
