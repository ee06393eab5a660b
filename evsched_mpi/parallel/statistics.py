"""Statistics of a column whose rows lie on many ranks, in the ranks' order.

Both functions are collective, and give the same bits however the rows are divided.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.parallel.world import World
from evsched_mpi.support.arrays import offsets_of

T = TypeVar("T", float, list[int])

_MOST_ROWS_OF_A_LEAF = 1 << 16
_UNROLLED_ROWS = 8  # NumPy halves a sum at a multiple of this.
_BITS, _BITS_AT_ONCE = 63, 7


def mean(world: World, own: Floats) -> float:
    """Pairwise summation. Each leaf of its tree goes whole to one rank."""
    bounds = world.bounds(len(own))
    first_row = offsets_of(np.array(_pairwise(bounds[-1], lambda n_rows: [n_rows])))
    cuts = first_row[(len(first_row) - 1) * np.arange(world.size + 1) // world.size]
    rows = world.exchange(np.diff((cuts - bounds[world.rank]).clip(0, len(own))))(own)

    def total(leaf: int) -> float:
        start, end = first_row[leaf : leaf + 2] - cuts[world.rank]
        return float(rows[start:end].sum())

    totals = iter(world.map(total, range(len(first_row) - 1)))
    return _pairwise(bounds[-1], lambda _: next(totals)) / int(bounds[-1])


def _pairwise(n_rows: int, leaf: Callable[[int], T]) -> T:
    if n_rows <= _MOST_ROWS_OF_A_LEAF:
        return leaf(n_rows)
    half = n_rows // (2 * _UNROLLED_ROWS) * _UNROLLED_ROWS
    return _pairwise(half, leaf) + _pairwise(n_rows - half, leaf)


def percentiles(world: World, own: Floats, percents: Sequence[float]) -> list[float]:
    """Radix selection, for numbers that are not negative and so sort as their bits do."""
    last = int(world.sum(len(own))) - 1
    below, fractions = np.divmod(last * (np.array(percents) / 100), 1)
    places = np.minimum(below[:, None] + [0, 1], last)[..., None]
    bits, found = np.sort(own).view(np.int64), np.zeros(places.shape, np.int64)
    for shift in range(_BITS - _BITS_AT_ONCE, -1, -_BITS_AT_ONCE):
        probes = found + (np.arange(1, 1 << _BITS_AT_ONCE) << shift)
        is_reached = world.sum(bits.searchsorted(probes)) <= places
        found += is_reached.sum(axis=-1, keepdims=True) << shift
    pairs = zip(found.view(float), fractions, strict=True)
    return [float(np.quantile(neighbours, fraction)) for neighbours, fraction in pairs]
