"""HDF5 files open whatever the state of their locks."""

import fcntl
import os
import shutil
import subprocess
import sys

import h5py
import pytest

from evsched_mpi.support.hdf5 import open_hdf5, published_hdf5
from tests.sources.toy import read

NO_LOCKS = """#include <errno.h>
int flock(int descriptor, int operation) { errno = ENOLCK; return -1; }
"""
WRITE_AND_READ = """
import pathlib, sys, h5py
from evsched_mpi.support.hdf5 import open_hdf5, published_hdf5

path = pathlib.Path(sys.argv[1])
with published_hdf5(path) as file:
    file["numbers"] = [4, 5]
with open_hdf5(path) as file:
    print(file["numbers"][:].sum(), h5py.is_hdf5(path))
try:
    h5py.File(path, locking=True)
except OSError as error:
    print(error.errno)
"""


@pytest.fixture
def path(tmp_path):
    with published_hdf5(tmp_path / "matrix.omx") as file:
        file["data/cars"], file["lookup/zones"] = [[0, 30], [20, 0]], [10, 30]
    return tmp_path / "matrix.omx"


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_h5py_holds_can_be_read(path, mode):
    with h5py.File(path, mode) as held:
        assert read(path.parent, {"demand.path": path}).demand.volume.sum() == 50
        with open_hdf5(path) as file:
            assert file.filename == str(path)
        assert held["lookup/zones"][:].tolist() == [10, 30]


def test_a_file_that_another_has_locked_can_be_read_and_replaced(path):
    with path.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        with open_hdf5(path) as before, published_hdf5(path) as after:
            after["total"] = before["data/cars"][:].sum()
    with open_hdf5(path) as file:
        assert file["total"][()] == 50


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and cc"
)
@pytest.mark.parametrize("demanded", [{}, {"HDF5_USE_FILE_LOCKING": "TRUE"}])
def test_a_file_system_with_no_locks_to_give(tmp_path, demanded):
    library = tmp_path / "no_locks.so"
    compiling = ["cc", "-shared", "-fPIC", "-x", "c", "-o", library, "-"]
    subprocess.run(compiling, input=NO_LOCKS, text=True, check=True)
    environment = {k: v for k, v in os.environ.items() if k != "HDF5_USE_FILE_LOCKING"}
    environment |= demanded | {"LD_PRELOAD": str(library)}
    command = [sys.executable, "-c", WRITE_AND_READ, tmp_path / "new.h5"]
    printed = subprocess.check_output(command, env=environment, text=True)
    assert printed.split() == ["9", "True", "37"]  # The last shows that locks did fail.
