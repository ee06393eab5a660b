import threading

import pytest

from evsched_mpi.parallel.threads import in_spare_time, meanwhile
from evsched_mpi.support.log import aside, quietly
from tests.launching import mpirun
from tests.worlds import differences


def test_the_work_and_the_block_run_at_once():
    both = threading.Barrier(2, timeout=60)
    with meanwhile(both.wait) as outcome:
        assert {both.wait(), outcome()} == {0, 1}


def test_the_works_error_is_raised_where_it_is_awaited():
    with meanwhile(lambda: 1 // 0) as outcome, pytest.raises(ZeroDivisionError):
        outcome()


def test_spare_tasks_that_have_not_started_are_dropped_with_the_block(monkeypatch):
    started, may_end, done = threading.Event(), threading.Event(), []
    join = threading.Thread.join
    monkeypatch.setattr(threading.Thread, "join", lambda thread: may_end.set() or join(thread))
    tasks = [lambda: started.set() or done.append(may_end.wait(60)), lambda: done.append("late")]
    with in_spare_time(tasks):
        started.wait(60)
    assert done == [True]


def test_quiet_holds_for_the_work_too(capsys):
    with quietly(), meanwhile(lambda: aside("Compiling")) as outcome:
        outcome()
    assert capsys.readouterr().err == ""


@pytest.mark.mpi
def test_a_library_that_grants_no_threads_gets_none_and_the_same_result(study):
    study.busy_grid().run()
    code = (
        "import sys, threading, mpi4py\nmpi4py.rc.thread_level = 'single'\nfrom mpi4py import MPI\n"
        "threading.Thread.start = None\nfrom evsched_mpi.cli import main\nsys.exit(main())"
    )
    other = study.folder / "single.h5"
    exit_code, _, errors = mpirun(2, "-c", code, study.scenario, "--output", other)
    assert (exit_code, errors.count("MPI grants no threads")) == (0, 1), errors
    assert not differences(study.output, other)
