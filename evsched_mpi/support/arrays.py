"""Ragged arrays: one flat array, cut into rows by offsets."""

import numpy as np

from evsched_mpi.support.jit import kernel, subroutine


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    """Where each row starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges_from(starts: np.ndarray | int, lengths: np.ndarray) -> np.ndarray:
    """`range(start, start + length)` for each row, end to end."""
    return np.repeat(starts - offsets_of(lengths)[:-1], lengths) + np.arange(lengths.sum())


def entries_of(offsets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The positions in the flat array of all that the given rows hold."""
    starts = offsets[rows]
    return ranges_from(starts, offsets[rows + 1] - starts)


@kernel
def row_sums(offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each row's sum, added from left to right."""
    sums = np.zeros(len(offsets) - 1)
    for row in range(len(sums)):
        for entry in range(offsets[row], offsets[row + 1]):
            sums[row] += values[entry]
    return sums


@subroutine
def with_room(array: np.ndarray, length: int) -> np.ndarray:
    """The array, or a longer copy if it is shorter than `length`."""
    if length <= len(array):
        return array
    longer = np.empty(max(length, 2 * len(array)), array.dtype)
    for index in range(len(array)):
        longer[index] = array[index]
    return longer
