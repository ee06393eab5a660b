"""Reading and writing HDF5 files safely, and keeping records of arrays in them."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from evsched_mpi.support.files import published


def open_hdf5(path: Path) -> h5py.File:
    """Open a file to read, taking no lock, since many shared file systems have none to give."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        # HDF5 refuses a file that this process already holds with other lock settings, and
        # HDF5_USE_FILE_LOCKING overrules ours. Read through Python, it sees neither.
        return h5py.File(_Stream(path), "r")


class _Stream(io.FileIO):
    def __repr__(self) -> str:
        return str(self.name)  # h5py gives this as the file's name.

    def __del__(self) -> None:
        self.close()  # h5py lets go of a stream without closing it.


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """Create a file. Only this process knows its name, so it needs no lock."""
    # Written through Python, a full disk is an ordinary OSError; HDF5's own driver can crash.
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        yield file


@contextmanager
def reopened_hdf5(path: Path) -> Iterator[h5py.File]:
    """Add to a file that `new_hdf5` made."""
    with path.open("r+b") as stream, h5py.File(stream, "r+") as file:
        yield file


@contextmanager
def published_hdf5(path: Path) -> Iterator[h5py.File]:
    """A new file that takes `path`'s place only once it is whole."""
    with published(path) as scratch, new_hdf5(scratch) as file:
        yield file


def storable(column: np.ndarray) -> np.ndarray:
    """Text becomes UTF-8 of a fixed width."""
    if column.dtype == object:  # Few strings, each many times over.
        texts = column.tolist()
        row = {text: row for row, text in enumerate(dict.fromkeys(texts))}
        return storable(np.array(list(row), str))[list(map(row.__getitem__, texts))]
    if column.dtype.kind != "U":
        return column
    encoded = np.char.encode(column, "utf-8", "replace") if len(column) else np.empty(0, "S1")
    return encoded.astype(h5py.string_dtype("utf-8", encoded.itemsize))
