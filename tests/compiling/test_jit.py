"""When a kernel is compiled and when it is loaded. It says so only when it compiles."""

import errno
import fcntl
import platform
import threading
from unittest.mock import Mock

import numpy as np
import pytest

from evsched_mpi.compiling import jit
from evsched_mpi.results.reader import Result
from evsched_mpi.support import cache
from evsched_mpi.support.log import quietly
from tests.launching import PROGRAM, mpirun


def _double(number):
    return 2 * number


@pytest.fixture
def kernels(monkeypatch, tmp_path):
    """The folder of an empty cache, in a process that remembers nothing."""
    monkeypatch.setattr(jit, "_compiled", jit._compiled.__wrapped__)
    monkeypatch.setenv("EVSCHED_CACHE", str(tmp_path))
    return tmp_path / "kernels"


@pytest.fixture
def compiles(kernels, capsys):
    """Uses the kernel as a new process would, and says whether it had to be compiled."""

    def use():
        assert jit.kernel(_double)(2) == 4
        output, errors = capsys.readouterr()
        assert (output, errors) in (("", ""), ("", "Compiling test_jit.double (first use)\n"))
        return bool(errors)

    return use


def test_another_host_of_the_same_type_loads_it(compiles, monkeypatch):
    assert compiles()
    monkeypatch.setattr(platform, "node", lambda: "node-2")
    monkeypatch.setattr(jit, "_target", jit._target.__wrapped__)
    assert not compiles()
    monkeypatch.setattr(jit, "get_host_cpu_name", lambda: "another processor")
    assert compiles()


def test_a_change_to_its_code_compiles_it_again(compiles, monkeypatch):
    assert compiles()
    monkeypatch.setattr(jit, "digest_code", lambda _: "edited")
    assert (compiles(), compiles()) == (True, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda was: was[:-9], lambda was: was[:2000] + bytes(50) + was[2050:]],
    ids=["emptied", "cut short", "zeros in its machine code"],
)
def test_a_damaged_kernel_is_compiled_again_once(compiles, kernels, damage):
    assert compiles()
    (file,) = kernels.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert (compiles(), compiles()) == (True, False)


def test_a_full_disk_costs_only_time(compiles, kernels, monkeypatch):
    monkeypatch.setattr(cache.pickle, "dump", Mock(side_effect=OSError(errno.ENOSPC, "full")))
    assert (compiles(), compiles(), list(kernels.iterdir())) == (True, True, [])


def test_a_disk_with_no_locks_still_keeps_it(compiles, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", Mock(side_effect=OSError(errno.ENOSYS, "no locks")))
    assert (compiles(), compiles()) == (True, False)


def test_those_who_come_together_compile_it_once(kernels, capsys):
    threads = [threading.Thread(target=jit.kernel(_double), args=(2,)) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert capsys.readouterr().err.count("Compiling") == 1


def test_old_kernels_are_evicted_and_so_are_the_folders_of_earlier_releases(
    compiles, kernels, monkeypatch
):
    monkeypatch.setattr(cache, "_MOST_KERNELS", 2)
    (earlier := kernels / "host-0123" / "schedule").mkdir(parents=True)
    for version in "abc":
        monkeypatch.setattr(jit, "digest_code", lambda _, version=version: version)
        assert compiles()
    assert (len(list(kernels.iterdir())), earlier.exists(), compiles()) == (2, False, False)


def test_quiet_lasts_for_its_block(kernels, capsys):
    double = jit.kernel(_double)
    with quietly():
        assert double(2) == 4
    assert capsys.readouterr() == ("", "")
    with quietly(False):
        assert double(0.5) == 1
    assert "Compiling" in capsys.readouterr().err


@pytest.mark.mpi
@pytest.mark.parametrize("preset", ["corrected", "as-printed", "realistic"])
def test_plain_python_gives_the_same_schedule(study, preset):
    make = study.mixed_grid if preset == "realistic" else study.busy_grid
    n_trips = 400 if preset == "as-printed" else 120  # As printed, most trips get no plan.
    compiled = make(n_trips=n_trips, preset=preset, congestion={"max_iterations": 2}).run()
    output = study.folder / "plain.h5"
    words = *PROGRAM, study.scenario, "--output", output
    code, _, errors = mpirun(None, *words, NUMBA_DISABLE_JIT="1", EVSCHED_CACHE=str(study.folder))
    assert (code, errors) == (0, "")
    assert not (study.folder / "kernels").exists()
    plain = Result(output).stops
    assert compiled.iterations.moved.sum() > 0
    assert plain.station_id.tolist() == compiled.stops.station_id.tolist()
    np.testing.assert_allclose(plain.end_s, compiled.stops.end_s)
