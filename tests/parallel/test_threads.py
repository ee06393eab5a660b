import threading

import pytest

from evsched_mpi.parallel.threads import in_spare_time, meanwhile
from evsched_mpi.support.log import aside, quietly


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
