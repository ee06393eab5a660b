"""What kernels need of ragged and growing arrays."""

import numpy as np

from evsched_mpi.compiling.jit import kernel, subroutine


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
