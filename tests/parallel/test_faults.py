"""Whatever goes wrong: no hang, no half-written result, and no harm to an earlier one."""

import os

import numpy as np
import pytest

from tests.launching import PROGRAM, finish, mpirun, patched, start
from tests.worlds import differences

pytestmark = pytest.mark.mpi

BAD_INPUTS = {
    "scenario.yaml": ("sed: 1", "Did you mean seed?"),
    "stations.csv": ("station_id,plugs,x,y\n1,many,0,0", "many"),
    "trips.csv": ("trip_id,o_node_id,d_node_id\n1,0,999", "999"),
    "roads/link.csv": ("link_id,from_node_id,to_node_id,length,free_speed\n77,0,1,40000,0", "77"),
}


@pytest.fixture
def finished(study):
    """A study that has a result, which must still be there, unchanged, after the test."""
    earlier = study.busy_grid().run().path.read_bytes()
    yield study
    assert study.output.read_bytes() == earlier
    assert [path.name for path in study.folder.glob("*.h5")] == ["result.h5"]


@pytest.mark.parametrize("name", BAD_INPUTS)
def test_bad_input_is_told_once_and_exits_2(finished, name):
    content, cause = BAD_INPUTS[name]
    (finished.folder / name).write_text(content)
    code, _, errors = mpirun(3, *PROGRAM, finished.scenario)
    assert (code, errors.count("evsched:"), "Traceback" in errors) == (2, 1, False)
    assert cause in errors


@pytest.mark.parametrize("failing_rank", [0, 1])
@pytest.mark.parametrize("fault", ["1 / 0", "sys.exit(0)", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_a_rank_that_fails_while_the_result_is_written_ends_all(finished, fault, failing_rank):
    sabotage = (
        "from evsched_mpi.results import trip_tables\n"
        f"if rank == {failing_rank}: trip_tables.rows_of = lambda *_: {fault}"
    )
    code, _, errors = mpirun(2, *patched(sabotage), finished.scenario)
    assert code not in (0, 2)
    assert ("ZeroDivisionError" in errors) == (fault == "1 / 0")


@pytest.mark.parametrize("room_bytes", [2_000, 100_000])
def test_a_disk_that_fills_gets_a_plain_message(finished, room_bytes):
    """A limit on file size stands in for the disk: it stops the instance, or else the result."""
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room_bytes},) * 2)"
    code, _, errors = mpirun(2, *patched(limit), finished.scenario)
    assert (code, "Traceback" in errors, "File too large" in errors) == (1, False, True), errors
    assert "result.h5" in errors
    assert not list(finished.folder.glob(".*"))


def test_a_disk_that_fills_on_another_rank_leaves_nothing_behind(finished):
    limit = (
        "import resource; from evsched_mpi.results import trip_tables\n"
        "trip_tables._BLOCK_TRIPS = 50\n"
        "if rank == 1: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000,) * 2)"
    )
    code, _, errors = mpirun(2, *patched(limit), finished.scenario)
    assert (code, "Traceback" in errors, errors.count("File too large")) == (1, False, 1), errors
    assert "result.h5" in errors
    assert not list(finished.folder.glob(".*"))


def test_two_jobs_may_fill_one_cache_at_once(study):
    study.busy_grid(seed=np.random.default_rng().integers(2**60))  # Never in the cache before.
    outputs = [study.folder / "one.h5", study.folder / "other.h5"]
    jobs = [start(2, *PROGRAM, study.scenario, "--output", output) for output in outputs]
    assert [finish(job)[0] for job in jobs] == [0, 0]
    assert differences(*outputs) == []


@pytest.mark.parametrize(
    "variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS", "EVSCHED_RANKS"]
)
def test_a_launcher_that_does_not_match_the_library_is_refused(finished, variable):
    code, _, errors = mpirun(None, *PROGRAM, finished.scenario, **{variable: "4"})
    assert (code, "The launcher does not match" in errors) == (2, True)


@pytest.mark.skipif("EVSCHED_TEST_MPIRUN" in os.environ, reason="it is about the MPICH extra")
def test_open_mpis_launcher_is_refused_before_mpich_aborts_on_it(finished):
    as_launched = {"OMPI_COMM_WORLD_SIZE": "4", "PMIX_NAMESPACE": "1", "PMIX_RANK": "0"}
    code, _, errors = mpirun(None, *PROGRAM, finished.scenario, **as_launched)
    assert (code, "The launcher does not match" in errors) == (2, True)


def test_with_no_mpi_library_it_runs_as_one_process(study):
    study.busy_grid().run(output=study.folder / "with.h5")
    code, output, _ = mpirun(
        None, *PROGRAM, study.scenario, MPI4PY_LIBMPI="absent.so", SLURM_NTASKS="4"
    )
    assert (code, "no MPI" in output) == (0, True)
    assert differences(study.output, study.folder / "with.h5") == []


def test_bad_input_that_one_rank_meets_alone_ends_all(finished):
    refuse = (
        "from evsched_mpi import InputError, pipeline\n"
        "def refuse(*_): raise InputError('only here')\n"
        "if rank == 1: pipeline.plan_first = refuse"
    )
    code, _, errors = mpirun(2, *patched(refuse), finished.scenario)
    assert (code, errors.count("only here")) == (2, 1)
