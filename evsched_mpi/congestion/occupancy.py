"""The first line of the paper's Algorithm 3: by how much the plans exceed the plugs.

    overflow(c, t) = max(0, sessions at site c that touch time bin t - plugs at c)

Sessions count at their planned times, as if nobody waited. Each rank marks +1 where one of its own
starts and -1 where it ends. An Allreduce adds the marks, and a running sum gives the occupancy.
Each rank takes that sum for some of the pools.
"""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Offsets, Rows
from evsched_mpi.model.schedule import Pools
from evsched_mpi.parallel.world import World
from evsched_mpi.support.arrays import offsets_of

_BLOCK_CELLS = 1 << 21


class Overflow(NamedTuple):
    """By site or pool: the overflow in its worst time bin, and the sum over all bins."""

    peak: np.ndarray
    total: np.ndarray


def site_overflow(world: World, sessions: np.ndarray, pools: Pools, bin_s: float) -> Overflow:
    """By site: its overflow as a whole or, where that is worse, that of one of its pools."""
    if pools.share_banks:
        again = sessions[sessions["pool"] >= pools.n_sites]
        again["pool"] = pools.site[again["pool"]]
        sessions = np.concatenate([sessions, again])
    worst = Overflow(*np.zeros((2, pools.n_sites), np.int64))
    for by_site, by_pool in zip(
        worst, measure_overflow(world, sessions, pools.plugs, bin_s), strict=True
    ):
        np.maximum.at(by_site, pools.site, by_pool)
    return worst


def measure_overflow(
    world: World, sessions: np.ndarray, plugs: Rows, bin_s: float, block_cells: int = _BLOCK_CELLS
) -> Overflow:
    """By pool, and the same on every rank.

    The whole table could take gigabytes, so it is summed a block of pools at a time, and only
    for pools with more sessions than plugs.
    """
    own_sessions, own_bins = _count_sessions(sessions, len(plugs), bin_s)
    busy = np.flatnonzero(world.sum(own_sessions) > plugs)
    n_bins = int(np.diff(world.bounds(own_bins)).max())
    block_rows = max(block_cells // (n_bins + 1), 1)

    first_span = np.full(len(plugs), -1)
    span_offsets = offsets_of(own_sessions[busy])
    first_span[busy] = span_offsets[:-1]
    spans = np.empty((span_offsets[-1], 2), np.int32)
    _group_by_pool(sessions, bin_s, first_span, spans)

    overflow = Overflow(np.zeros(len(plugs), np.int64), np.zeros(len(plugs), np.int64))
    for start in range(0, len(busy), block_rows):
        pools = busy[start : start + block_rows]
        changes = np.zeros((len(pools), n_bins + 1), np.int32)
        _mark(spans, span_offsets[start : start + len(pools) + 1], changes)
        own = world.share_of(len(pools))
        _sum_overflow(world.sum(changes)[own], pools[own], plugs, overflow)
    return Overflow(*world.sum(overflow))


@kernel
def _count_sessions(sessions: np.ndarray, n_pools: int, bin_s: float) -> tuple[np.ndarray, int]:
    """The sessions at each pool, and the number of bins that covers them all."""
    counts, last_s = np.zeros(n_pools, np.int64), 0.0
    for index in range(len(sessions)):
        counts[sessions[index].pool] += 1
        last_s = max(last_s, sessions[index].arrive_s + sessions[index].charge_s)
    return counts, int(last_s / bin_s) + 1


@kernel
def _group_by_pool(sessions: np.ndarray, bin_s: float, next_span: Offsets, spans: Rows) -> None:
    for index in range(len(sessions)):
        session = sessions[index]
        span = next_span[session.pool]
        if span >= 0:
            first = int(session.arrive_s / bin_s)
            end = math.ceil((session.arrive_s + session.charge_s) / bin_s)
            spans[span, 0], spans[span, 1] = first, max(end, first + 1)
            next_span[session.pool] += 1


@kernel
def _mark(spans: Rows, span_offsets: Offsets, changes: Rows) -> None:
    """Count a session where it starts and uncount it where it ends."""
    for row in range(len(changes)):
        for span in range(span_offsets[row], span_offsets[row + 1]):
            changes[row, spans[span, 0]] += 1
            changes[row, spans[span, 1]] -= 1


@kernel
def _sum_overflow(changes: Rows, pools: np.ndarray, plugs: Rows, overflow: Overflow) -> None:
    for row in range(len(pools)):
        excess, peak, total = -plugs[pools[row]], 0, 0
        for time_bin in range(changes.shape[1]):
            excess += changes[row, time_bin]
            peak, total = max(peak, excess), total + max(excess, 0)
        overflow.peak[pools[row]], overflow.total[pools[row]] = peak, total
