import threading

import pytest

from evsched_mpi.parallel.threads import meanwhile
from evsched_mpi.support.log import aside, quietly


def test_the_work_and_the_block_run_at_once():
    both = threading.Barrier(2, timeout=60)
    with meanwhile(both.wait) as outcome:
        assert {both.wait(), outcome()} == {0, 1}


def test_the_works_error_is_raised_where_it_is_awaited():
    with meanwhile(lambda: 1 // 0) as outcome, pytest.raises(ZeroDivisionError):
        outcome()


def test_quiet_holds_for_the_work_too(capsys):
    with quietly(), meanwhile(lambda: aside("Compiling")) as outcome:
        outcome()
    assert capsys.readouterr().err == ""
