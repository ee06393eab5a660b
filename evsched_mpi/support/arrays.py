"""Records, ragged arrays (one flat array, cut into rows by offsets), and groups of equal rows."""

import numpy as np


def record_type(align: bool = False, **fields: str) -> np.dtype:
    """A structured dtype whose fields are attributes in plain Python, as they are in a kernel."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=align)))


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    """Where each row starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def block_offsets_of(lengths: np.ndarray) -> np.ndarray:
    """`offsets_of` for each block of `lengths[block, row]`, where all lie end to end."""
    n_blocks, n_rows = lengths.shape
    places = n_rows * np.arange(n_blocks)[:, None] + np.arange(n_rows + 1)
    return offsets_of(lengths.ravel())[places]


def ranges_from(starts: np.ndarray | int, lengths: np.ndarray) -> np.ndarray:
    """`range(start, start + length)` for each row, end to end."""
    return np.repeat(starts - offsets_of(lengths)[:-1], lengths) + np.arange(lengths.sum())


def entries_of(offsets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The positions in the flat array of all that the given rows hold."""
    starts = offsets[rows]
    return ranges_from(starts, offsets[rows + 1] - starts)


def numbers_of(*columns: np.ndarray) -> np.ndarray:
    """Equal rows get the same number. Numbers rise with the first column, then the next."""
    order, numbers = np.lexsort(columns[::-1]), np.zeros(len(columns[0]), np.int32)
    is_new = np.any([column[order[1:]] != column[order[:-1]] for column in columns], axis=0)
    numbers[order[1:]] = np.cumsum(is_new)
    return numbers


def distinct(integers: np.ndarray) -> np.ndarray:
    """As `np.unique`, which takes seconds over millions."""
    integers = np.sort(integers)
    return integers[np.diff(integers, prepend=integers[:1] - 1) != 0]


def firsts_of(values: np.ndarray) -> np.ndarray:
    """The first row with each value, in order of value."""
    return np.unique(values, return_index=True)[1]
