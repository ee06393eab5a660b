"""HDF5 files that all ranks read and write, with no parallel HDF5.

A contiguous dataset is plain bytes at a known place in its file. So rank 0 lays out the file and
closes it, and then each rank puts its own rows in their place. No rank but 0 changes the metadata.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from numpy.typing import DTypeLike

from evsched_mpi.parallel.world import World
from evsched_mpi.support.hdf5 import new_hdf5, open_hdf5

# Takes a dataset's name, a first row, and the rows to put there.
Put = Callable[[str, int, np.ndarray], None]


class _Place(NamedTuple):
    start_byte: int
    dtype: np.dtype


class Layout:
    """A new file, in which rank 0 writes what it has and reserves room for the rest."""

    def __init__(self, file: h5py.File) -> None:
        self.file, self.places = file, dict[str, _Place]()

    def reserve(self, name: str, n_rows: int, dtype: DTypeLike) -> h5py.Dataset:
        settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = self.file.create_dataset(name, (n_rows,), dtype, dcpl=settings)
        self.places[name] = _Place(dataset.id.get_offset() or 0, np.dtype(dtype))
        return dataset


@contextmanager
def filling(world: World, path: Path, lay_out: Callable[[Layout], object]) -> Iterator[Put]:
    """Create a file, whose reserved rows the ranks fill within the block."""

    def laid_out() -> dict[str, _Place]:
        with new_hdf5(path) as file:
            lay_out(layout := Layout(file))
        return layout.places

    def put(name: str, first_row: int, rows: np.ndarray) -> None:
        start_byte, dtype = places[name]
        with noting_errors():
            stream.seek(start_byte + first_row * dtype.itemsize)
            stream.write(np.ascontiguousarray(rows, dtype).view(np.uint8).data)

    @contextmanager
    def noting_errors() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            errors.append(OSError(error.errno, error.strerror, str(path)))

    places, errors = world.on_root(laid_out), list[OSError]()
    _check_seen(path)
    # Without O_DSYNC, an NFS client may write back a whole page, over another host's rows in it.
    flags = os.O_WRONLY | (os.O_DSYNC if world.host.size < world.size else 0)
    with os.fdopen(os.open(path, flags), "wb") as stream:
        yield put
        with noting_errors():
            stream.close()
    # A full disk is raised on all ranks, so that rank 0 can remove the file before the abort.
    for its_errors in world.collect(errors[:1]):
        if its_errors:
            raise its_errors[0]


def open_shared(path: Path) -> h5py.File:
    """Open, to read, a file that rank 0 has put beside the output."""
    _check_seen(path)
    return open_hdf5(path)


def _check_seen(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(
            f"this rank cannot see {path.parent}. Put the output on a disk that all nodes share."
        )
