"""Reading a result's long tables in bounded memory."""

from collections.abc import Iterator

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.results.layout import STAND_INS

BLOCK_ROWS = 1 << 18


def row_blocks(table: h5py.Group) -> Iterator[slice]:
    """Slices that cover a table. An empty table has one, also empty."""
    n_rows = len(next(iter(table.values())))
    return (slice(start, start + BLOCK_ROWS) for start in range(0, max(n_rows, 1), BLOCK_ROWS))


def stored(table: h5py.Group, name: str, rows: slice = slice(None)) -> np.ndarray:
    """Rows of a column, or of what stands in for it in a file that is older than the column."""
    if name in table:
        return table[name][rows]
    stand_in = STAND_INS[table.name.lstrip("/")][name]
    if isinstance(stand_in, str):
        return table[stand_in][rows]
    n_rows = len(next(iter(table.values())))
    return np.full(len(range(n_rows)[rows]), stand_in)


def positions_m(table: h5py.Group) -> Floats:
    return np.column_stack([table["x_m"][:], table["y_m"][:]])
