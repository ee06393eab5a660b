"""FIFO service at one site: the inner loop of the fallback in the paper's Algorithm 3.

    start = max(arrival, the earliest time at which a plug that the car can use is free)

The car then holds that plug until start + its charging time, or gives up if start - arrival is
beyond its patience. No car can be held up by a later one, so its plug and its wait are known on
arrival. Local drivers, who make no long trip, are served between the trips' arrivals.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import VISIT, LocalDrivers, Pools
from evsched_mpi.support.arrays import offsets_of, record_type

# What happened to an arrival. `wait_s` is infinite if it gave up. `blocked_s` is how long a car
# just behind it would have waited. `slowdown` is what a slower port added, as a share of its time.
# `session` is -1 for a local driver, and for a car that took this pool's port from another pool.
SERVED = record_type(
    arrive_s="f8", wait_s="f8", blocked_s="f4", slowdown="f4", pool="i4", session="i4"
)
# One bank of one pool, packed into half a cache line. The queues take a quarter less time with this
# than with `Pools`. The first entry of pool `p` is row `p`, and each names the `next`, or -1.
_ENTRY = record_type(
    choice="i4", speed="i4", bank="i4", next="i4", first_plug="i4", n_plugs="i4", first_sharer="i4",
    n_sharers="i4",
)  # fmt: skip


class QueueState(NamedTuple):
    """All sites, part way through a simulation."""

    entries: np.ndarray
    sharers: Rows  # The pools of each bank, end to end.
    free_s: Floats  # By plug: when it is next free. A bank's first plug is the one to take next.
    turn: Rows  # By bank: which of its other plugs was taken longest ago.
    patience_s: float
    local_drivers: LocalDrivers
    next_local: np.ndarray  # One number.
    visits: np.ndarray
    served: np.ndarray


def empty_queues(
    pools: Pools, n_sessions: np.ndarray, patience_s: float, local_drivers: LocalDrivers | None
) -> QueueState:
    """`n_sessions` is by pool. An arrival may leave a record for each pool of its site."""
    drivers, n_pools = local_drivers or LocalDrivers.nobody(), np.bincount(pools.site)
    n_records = n_sessions @ n_pools[pools.site] + len(drivers.site) * n_pools.max(initial=0)
    return QueueState(
        *_entries(pools),
        free_s=np.zeros(pools.bank_plugs.sum()),
        turn=np.zeros(len(pools.bank_plugs), np.int32),
        patience_s=patience_s,
        local_drivers=drivers,
        next_local=np.zeros(1, np.int64),
        visits=np.empty(len(drivers.site), VISIT),
        served=np.empty(n_records, SERVED),
    )


def _entries(pools: Pools) -> tuple[np.ndarray, Rows]:
    pool = np.repeat(np.arange(len(pools.site), dtype=np.int32), np.diff(pools.offsets))
    choice, n_sharers = np.arange(len(pool)) - pools.offsets[pool], np.bincount(pools.bank)
    row = np.where(choice == 0, pool, len(pools.site) - 1 + np.cumsum(choice > 0))
    columns = {
        "first_plug": offsets_of(pools.bank_plugs)[pools.bank],
        "n_plugs": pools.bank_plugs[pools.bank],
        "speed": pools.speed,
        "bank": pools.bank,
        "next": np.roll(np.where(choice > 0, row, -1), -1),
        "first_sharer": offsets_of(n_sharers)[pools.bank],
        "n_sharers": n_sharers[pools.bank],
        "choice": choice,
    }
    entries = np.zeros(len(pools.site) + np.count_nonzero(choice), _ENTRY)
    for name, column in columns.items():
        entries[name][row] = column
    return entries, pool[np.argsort(pools.bank, kind="stable")]


@inlined
def first_free(state: QueueState, pool: int, time_s: float) -> tuple[np.uint32, float]:
    """The row of the entry at which a car that comes now would start, and when."""
    entries, best = state.entries, np.uint32(pool)
    start_s = max(state.free_s[np.uint32(entries[best].first_plug)], time_s)
    row = entries[best].next
    while row >= 0:
        its_s = max(state.free_s[entries[row].first_plug], time_s)
        if its_s < start_s:
            best, start_s = np.uint32(row), its_s
        row = entries[row].next
    return best, start_s


@inlined
def serve(
    state: QueueState,
    n_served: int,
    pool: int,
    entry: np.record,
    time_s: float,
    start_s: float,
    charge_s: float,
    session: int,
) -> tuple[int, float]:
    """Give a car its plug, and record that. Returns the new number of records, and its wait.

    The other pools of its bank get a record too, if it leaves them full.
    """
    wait_s = start_s - time_s
    if wait_s > state.patience_s:
        return _record(state, n_served, pool, time_s, np.inf, session), np.inf
    is_full = _occupy(state, entry, time_s, start_s + charge_s)
    if is_full or session >= 0:
        n_served = _record(state, n_served, pool, time_s, wait_s, session)
    if is_full and entry.n_sharers > 1:
        for row in range(entry.first_sharer, entry.first_sharer + entry.n_sharers):
            if state.sharers[row] != pool:
                n_served = _record(state, n_served, state.sharers[row], time_s, wait_s, -1)
    return n_served, wait_s


@inlined
def serve_locals(state: QueueState, n_served: int, before_s: float) -> int:
    """Catch up on the local drivers. Returns the new `n_served`."""
    drivers, local = state.local_drivers, state.next_local[0]
    while local < len(drivers.site) and drivers.arrive_s[local] < before_s:
        time_s, visit = drivers.arrive_s[local], state.visits[local]
        site, row, start_s = _local_choice(state, drivers.site[local], time_s)
        visit.bank, visit.wait_s = -1, np.inf
        if start_s < np.inf and start_s - time_s <= drivers.patience_s[site]:
            entry, charge_s = state.entries[row], drivers.charge_s[local]
            visit.bank, visit.wait_s = entry.bank, start_s - time_s
            n_served, _ = serve(state, n_served, site, entry, time_s, start_s, charge_s, -1)
        local += 1
    state.next_local[0] = local
    return n_served


@inlined
def _local_choice(state: QueueState, site: int, time_s: float) -> tuple[int, np.uint32, float]:
    """A local driver's site, and its `first_free`. A full site gives way to a free fallback."""
    row, start_s = np.uint32(site), np.inf
    if state.entries[site].n_plugs > 0:
        row, start_s = first_free(state, site, time_s)
    for choice in range(state.local_drivers.fallbacks.shape[1] if start_s > time_s else 0):
        other = state.local_drivers.fallbacks[site, choice]
        if other >= 0:
            its_row, its_s = first_free(state, other, time_s)
            if its_s == time_s:
                return other, its_row, its_s
    return site, row, start_s


@kernel
def serve_remaining_locals(state: QueueState, n_served: int) -> int:
    return serve_locals(state, n_served, np.inf)


@inlined
def _occupy(state: QueueState, entry: np.record, time_s: float, until_s: float) -> bool:
    """Take the bank's first plug, and put the next in its place. Returns whether none is free.

    The plug that was taken longest ago is usually free again, which spares a search. With a heap,
    a realistic month's queues take twice as long.
    """
    free_s, first, bank = state.free_s, np.uint32(entry.first_plug), np.uint32(entry.bank)
    turn = state.turn[bank] + 1
    turn = state.turn[bank] = turn if turn < entry.n_plugs else min(entry.n_plugs - 1, 1)
    oldest = np.uint32(first + turn)
    free_s[first] = free_s[oldest]
    free_s[oldest] = until_s
    if free_s[first] <= time_s:
        return False
    best: int | np.uint32 = first
    least_s = free_s[first]
    for plug in range(first, np.uint32(first + entry.n_plugs)):
        best, least_s = plug if free_s[plug] < least_s else best, min(free_s[plug], least_s)
    free_s[best], free_s[first] = free_s[first], least_s
    return least_s > time_s


@inlined
def _record(
    state: QueueState, n_served: int, pool: int, time_s: float, wait_s: float, session: int
) -> int:
    """A record with no session is kept only if it leaves the pool full, and so affects prices."""
    record = state.served[n_served]
    record.arrive_s, record.pool, record.session = time_s, pool, session
    record.wait_s, record.slowdown = wait_s, 0.0
    record.blocked_s = first_free(state, pool, time_s)[1] - time_s
    return n_served + ((session >= 0) | (record.blocked_s > 0))
