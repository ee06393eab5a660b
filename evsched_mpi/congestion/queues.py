"""The FIFO fallback of the paper's Algorithm 3, as one event simulation of all sites.

Arrivals are served in order of time, with ties broken by trip id. `fifo` says what happens at a
site. The paper queues each station by itself. By default we carry each wait forward, so

    a car's arrival = its planned arrival + its waits so far, less any rest that absorbs them.

The simulation is exact. A heap of a million cars would spend its time on cache misses, so events
are kept in a calendar queue (Brown, 1988): they are filed in short *slots* of time, and each slot
is sorted when its turn comes. Events beyond the calendar's end wait for the next calendar, which is
cut to fit them. With a plain heap, the reference workload takes 70% longer.
"""

import heapq
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record, prefetch
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.congestion.fifo import (
    QueueState,
    empty_queues,
    first_free,
    serve,
    serve_locals,
    serve_remaining_locals,
)
from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.schedule import TICKS_PER_SECOND, LocalDrivers, Pools
from evsched_mpi.support.arrays import record_type

_ARRIVAL = record_type(time_s="f8", trip="i4", session="i4")
_PAGE = 64  # A slot is a chain of pages of this many arrivals.
_ARRIVALS_PER_SLOT = 1024
_ARRIVALS_AHEAD = 16  # Prefetching halves the queues' time, 13% of the reference workload.
_MAX_TIES = 32  # More arrivals than this at almost one instant are left to the heap.


class Queues(NamedTuple):
    served: np.ndarray  # `fifo.SERVED` records. Those of each pool are in order of arrival.
    visits: np.ndarray  # Of the local drivers.
    total_wait_s: float  # Of the trips' sessions, like the next.
    n_gave_up: int
    is_crowded: Flags  # By pool: whether any car waits there, or is left a slower port.
    choice: np.ndarray  # By session, like the next: which of its pool's entries it took.
    slower_s: Floats  # What that added to its time on the plug.

    @property
    def n_sessions(self) -> int:
        return len(self.choice)

    @property
    def total_slower_s(self) -> float:
        """In whole ticks, so that the order of the sessions cannot matter."""
        ticks = TICKS_PER_SECOND * self.slower_s[self.choice > 0]
        return int(ticks.astype(np.int64).sum()) / TICKS_PER_SECOND

    @property
    def wait_s(self) -> Floats:
        """By session: infinite where the driver gave up, and NaN for the stops never reached.

        Sorting them back is slow, so the rounds do without.
        """
        wait_s = np.full(self.n_sessions + 1, np.nan)  # Local drivers land on the spare one.
        wait_s[self.served["session"]] = self.served["wait_s"]
        return wait_s[:-1]


class _Trips(NamedTuple):
    sessions: np.ndarray
    rested_s: Floats
    if_slower_s: Floats
    carry_waits: bool
    are_chained: bool  # Whether a session depends on the one before it.
    choice: np.ndarray  # To be filled in, like the next.
    slower_s: Floats


class _Calendar(NamedTuple):
    pages: np.ndarray  # [page, place]
    next_page: Rows  # Chains each slot's pages, and the free ones.
    first_page: Rows  # By slot. The last entry heads the free pages.
    n_filed: Rows  # By slot. The last slot holds what lies beyond the calendar.


def run_queues(
    sessions: np.ndarray,
    pools: Pools,
    *,
    carry_waits: bool,
    patience_s: float = np.inf,
    rested_s: Floats | None = None,
    slower_s: Floats | None = None,
    local_drivers: LocalDrivers | None = None,
) -> Queues:
    """Serve sessions, given by trip in route order. Local drivers lose ties to trips.

    `rested_s` is the rest before each session, which is cut short by the waits so far.
    `slower_s[session, speed - 1]` is what a slower port would add. That always delays later stops.
    """
    rested_s = np.empty(0) if rested_s is None else rested_s
    slower_s = np.empty((0, 0)) if slower_s is None else slower_s
    are_chained = carry_waits or patience_s < np.inf or slower_s.size > 0
    taken = np.zeros(len(sessions), np.uint8), np.zeros(len(sessions))
    trips = _Trips(sessions, rested_s, slower_s, carry_waits, are_chained, *taken)
    state = empty_queues(pools, sessions, patience_s, local_drivers)
    pending, n_served = _first_arrivals(sessions, trips.are_chained), 0
    while len(pending):
        n_slots = max(len(sessions) - n_served, len(pending)) // _ARRIVALS_PER_SLOT + 1
        n_pages = len(pending) // _PAGE + n_slots + 2
        calendar = _Calendar(
            np.empty((n_pages, _PAGE), _ARRIVAL),
            np.arange(1, n_pages + 1, dtype=np.int32),
            np.zeros(n_slots + 2, np.int32),
            np.zeros(n_slots + 1, np.int32),
        )
        start_s = pending["time_s"].min()
        slots_per_s = n_slots / (1.25 * (pending["time_s"].max() - start_s) + 1)
        n_pending, n_served = _run_calendar(
            calendar, start_s, slots_per_s, pending, trips, state, n_served
        )
        pending = pending[:n_pending]
    served = state.served[: serve_remaining_locals(state, n_served)]
    totals = _totals(served, len(pools.site))
    return Queues(served, state.visits, *totals, *taken)


@kernel
def _totals(served: np.ndarray, n_pools: int) -> tuple[float, int, Flags]:
    """Whole seconds are added apart from the rest, so that the sum is exact in any order."""
    whole_s, rest_s, n_gave_up = 0.0, 0.0, 0
    is_crowded = np.zeros(n_pools, np.bool_)
    for index in range(len(served)):
        is_crowded[served[index].pool] |= (served[index].wait_s > 0) | (served[index].slowdown > 0)
        wait_s = served[index].wait_s if served[index].session >= 0 else 0.0
        n_gave_up += wait_s == np.inf
        wait_s = wait_s if wait_s < np.inf else 0.0
        whole_s, rest_s = whole_s + np.floor(wait_s), rest_s + (wait_s - np.floor(wait_s))
    return whole_s + rest_s, n_gave_up, is_crowded


@kernel
def _first_arrivals(sessions: np.ndarray, are_chained: bool) -> np.ndarray:
    """The arrivals that depend on no earlier wait."""
    arrivals, count = np.empty(len(sessions), _ARRIVAL), 0
    for index in range(len(sessions)):
        session = sessions[index]
        _put(arrivals[count], session.arrive_s, session.trip, index)
        count += not are_chained or index == 0 or session.trip != sessions[index - 1].trip
    return arrivals[:count]


@kernel
def _run_calendar(
    calendar: _Calendar,
    start_s: float,
    slots_per_s: float,
    pending: np.ndarray,
    trips: _Trips,
    state: QueueState,
    n_served: int,
) -> tuple[int, int]:
    """Serve `pending` and what follows from it. Leaves in `pending` what falls past the end."""
    beyond, sessions = len(calendar.n_filed) - 1, trips.sessions
    due, places = np.empty(len(pending), _ARRIVAL), np.empty(len(pending) + 1, np.int32)
    heap = [(0.0, 0, 0) for _ in range(0)]  # Arrivals in this slot that `due` does not hold.
    n_pending = len(pending)

    # Filing has a tight loop of its own, so that its cache misses overlap.
    for slot in range(beyond + 1):
        for index in range(n_pending):
            its_slot = int(min((pending[index].time_s - start_s) * slots_per_s, beyond))
            _file(calendar, its_slot, pending[index])
        n_due, n_pending = _empty_slot(calendar, slot, pending), 0
        if slot == beyond:
            break
        if not _sort(pending[:n_due], due, places):
            for index in range(n_due):
                heapq.heappush(heap, _key(pending[index]))
            n_due = 0

        index = 0
        while index < n_due or len(heap) > 0:
            if len(heap) > 0 and (index == n_due or heap[0] < _key(due[index])):
                time_s, trip, session = heapq.heappop(heap)
            else:
                time_s, trip, session = _key(due[index])
                ahead = due[min(index + _ARRIVALS_AHEAD, n_due - 1)].session
                prefetch(sessions, ahead)
                prefetch(sessions, ahead + 2)  # Where the next one ends.
                index += 1
            n_served, late_s = _visit(state, n_served, trips, session, time_s)
            goes_on = session + 1 < len(sessions) and sessions[session + 1].trip == trip
            if trips.are_chained and goes_on and late_s < np.inf:
                next_s = _next_arrival_s(trips, session, late_s)
                if (next_s - start_s) * slots_per_s < slot + 1:
                    heapq.heappush(heap, (next_s, trip, session + 1))
                else:
                    _put(pending[n_pending], next_s, trip, session + 1)
                    n_pending += 1
    return n_due, n_served


@inlined
def _visit(
    state: QueueState, n_served: int, trips: _Trips, session: int, time_s: float
) -> tuple[int, float]:
    """Serve one arrival. Returns the new `n_served`, and the car's delay (inf if it gives up)."""
    asked = trips.sessions[session]
    n_served = serve_locals(state, n_served, time_s)
    row, start_s = first_free(state, asked.pool, time_s)
    entry = state.entries[row]
    slower_s = trips.if_slower_s[session, entry.speed - 1] if entry.speed > 0 else 0.0
    plug_s, own = asked.charge_s + slower_s, n_served
    n_served, wait_s = serve(state, n_served, asked.pool, entry, time_s, start_s, plug_s, session)
    if wait_s == np.inf:
        return n_served, np.inf
    if entry.choice > 0:
        trips.choice[session], trips.slower_s[session] = entry.choice, slower_s
        state.served[own].slowdown = slower_s / max(asked.charge_s, 1.0)
    return n_served, (time_s + wait_s if trips.carry_waits else time_s) - asked.arrive_s + slower_s


@inlined
def _next_arrival_s(trips: _Trips, session: int, late_s: float) -> float:
    if len(trips.rested_s):
        late_s = max(late_s - trips.rested_s[session + 1], 0.0)
    return trips.sessions[session + 1].arrive_s + late_s


@inlined
def _key(arrival: np.record) -> tuple[float, int, int]:
    return arrival.time_s, int(np.int64(arrival.trip)), int(np.int64(arrival.session))


@inlined
def _put(arrival: np.record, time_s: float, trip: int, session: int) -> None:
    arrival["time_s"], arrival["trip"], arrival["session"] = time_s, trip, session


@inlined
def _file(calendar: _Calendar, slot: int, arrival: np.record) -> None:
    pages, next_page, first_page, n_filed = calendar
    place = n_filed[slot] & (_PAGE - 1)
    if place == 0:
        page = first_page[-1]
        first_page[-1], next_page[page] = next_page[page], first_page[slot]
        first_page[slot] = page
    copy_record(pages[first_page[slot], place], arrival)
    n_filed[slot] += 1


@inlined
def _empty_slot(calendar: _Calendar, slot: int, arrivals: np.ndarray) -> int:
    """Move a slot's arrivals out in the order filed, free its pages, and count them."""
    pages, next_page, first_page, n_filed = calendar
    end = n_filed[slot]
    while end > 0:
        page, start = first_page[slot], (end - 1) & -_PAGE
        for place in range(end - start):
            copy_record(arrivals[start + place], pages[page, place])
        first_page[slot], next_page[page] = next_page[page], first_page[-1]
        first_page[-1], end = page, start
    return n_filed[slot]


@inlined
def _sort(arrivals: np.ndarray, ordered: np.ndarray, places: Rows) -> bool:
    """A counting sort on time, finished by insertion. Gives up if times are too bunched."""
    count = len(arrivals)
    first_s, last_s = np.inf, -np.inf
    for index in range(count):
        first_s, last_s = min(first_s, arrivals[index].time_s), max(last_s, arrivals[index].time_s)
        places[index + 1] = 0
    bins_per_s = (count - 1) / (last_s - first_s + 1e-9)
    places[0] = 0
    for index in range(count):
        places[int((arrivals[index].time_s - first_s) * bins_per_s) + 1] += 1
    for index in range(count):
        if places[index + 1] > _MAX_TIES:
            return False
        places[index + 1] += places[index]
    for index in range(count):
        time_bin = int((arrivals[index].time_s - first_s) * bins_per_s)
        copy_record(ordered[places[time_bin]], arrivals[index])
        places[time_bin] += 1

    for index in range(1, count):
        key, hole = _key(ordered[index]), index
        while hole > 0 and key < _key(ordered[hole - 1]):
            copy_record(ordered[hole], ordered[hole - 1])
            hole -= 1
        _put(ordered[hole], *key)
    return True
