"""A kernel says that it is compiling only when it is."""

import pytest

from evsched_mpi.compiling import jit
from evsched_mpi.support.log import quietly


def _double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_kernel_folder", lambda: tmp_path)


def test_compiling_is_told_on_standard_error_and_loading_is_not(capsys):
    assert jit.kernel(_double)(2) == 4
    output, errors = capsys.readouterr()
    assert (output, errors.count("Compiling test_jit.double")) == ("", 1)
    assert jit.kernel(_double)(3) == 6
    assert capsys.readouterr() == ("", "")


def test_quiet_lasts_for_its_block(capsys):
    double = jit.kernel(_double)
    with quietly():
        assert double(2) == 4
    assert capsys.readouterr() == ("", "")
    with quietly(False):
        assert double(0.5) == 1
    assert "Compiling" in capsys.readouterr().err
