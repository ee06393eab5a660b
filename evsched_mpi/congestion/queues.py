"""The FIFO fallback of the paper's Algorithm 3, as one event simulation of all sites.

Arrivals are served in order of time, with ties broken by trip id. `fifo` says what happens at a
site. The paper queues each station by itself. By default we carry each wait forward, so

    a car's arrival = its planned arrival + its waits so far, less any rest that absorbs them.

The simulation is exact. `calendar` keeps the arrivals in order, and `lanes` divides the sites among
threads.
"""

import heapq
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.intrinsics import prefetch
from evsched_mpi.compiling.jit import inlined, kernel, subroutine
from evsched_mpi.congestion.calendar import (
    ARRIVAL,
    Calendar,
    Key,
    empty_calendar,
    empty_slot,
    end_of_slot_s,
    file,
    key_at,
    key_of,
    room_for,
    slot_of,
    sort,
)
from evsched_mpi.congestion.fifo import (
    QueueState,
    empty_queues,
    first_free,
    serve,
    serve_locals,
    serve_remaining_locals,
)
from evsched_mpi.congestion.lanes import MOST_LANES, Post, agree_on_horizon_s, lanes_of, meet
from evsched_mpi.model.inputs import Flags, Floats, Offsets
from evsched_mpi.model.schedule import TICKS_PER_SECOND, LocalDrivers, Pools
from evsched_mpi.parallel.threads import all_at_once
from evsched_mpi.support.allocator import release_free_memory
from evsched_mpi.support.arrays import offsets_of

_ARRIVALS_PER_SLOT = 1024
_ARRIVALS_AHEAD = 16  # Prefetching halves the queues' time, 13% of the reference workload.
_LEAST_SESSIONS_OF_A_LANE = 250_000
_LEAST_LEAD_S = 1.0  # With any shorter, a window might hold no arrival at all.
_SAFE_SHARE_OF_LEAD = 0.99  # The rest is a margin for rounding.


class Queues(NamedTuple):
    by_lane: list[np.ndarray]  # `fifo.SERVED` records. Each pool's are in order of arrival.
    visits: np.ndarray  # Of the local drivers.
    total_wait_s: float  # Of the trips' sessions, like the next.
    n_gave_up: int
    is_crowded: Flags  # By pool: whether any car waits there, or is left a slower port.
    choice: np.ndarray  # By session, like the next: which of its pool's entries it took.
    slower_s: Floats  # What that added to its time on the plug. Empty if no port is slower.

    @property
    def served_trips(self) -> np.ndarray:
        return np.concatenate([served[served["session"] >= 0] for served in self.by_lane])

    @property
    def n_sessions(self) -> int:
        return len(self.choice)

    @property
    def total_slower_s(self) -> float:
        """In whole ticks, so that the order of the sessions cannot matter."""
        ticks = TICKS_PER_SECOND * self.slower_s[self.slower_s != 0]
        return int(ticks.astype(np.int64).sum()) / TICKS_PER_SECOND

    @property
    def wait_s(self) -> Floats:
        """By session: infinite where the driver gave up, and NaN for the stops never reached.

        Sorting them back is slow, so the rounds do without.
        """
        wait_s = np.full(self.n_sessions + 1, np.nan)  # Local drivers land on the spare one.
        all_at_once(lambda lane: _sort_back(self.by_lane[lane], wait_s), len(self.by_lane))
        return wait_s[:-1]


class _Trips(NamedTuple):
    sessions: np.ndarray
    rested_s: Floats
    if_slower_s: Floats
    carry_waits: bool
    are_chained: bool  # Whether a session depends on the one before it.
    choice: np.ndarray  # To be filled in, like the next.
    slower_s: Floats


def run_queues(
    sessions: np.ndarray,
    pools: Pools,
    *,
    carry_waits: bool,
    patience_s: float = np.inf,
    rested_s: Floats | None = None,
    slower_s: Floats | None = None,
    local_drivers: LocalDrivers | None = None,
    n_cores: int = 1,
) -> Queues:
    """Serve sessions, given by trip in route order. Local drivers lose ties to trips.

    `rested_s` is the rest before each session, which is cut short by the waits so far.
    `slower_s[session, speed - 1]` is what a slower port would add. That always delays later stops.
    """
    rested_s = np.empty(0) if rested_s is None else rested_s
    slower_s = np.empty((0, 0)) if slower_s is None else slower_s
    are_chained = carry_waits or patience_s < np.inf or slower_s.size > 0
    taken = np.zeros(len(sessions), np.uint8), np.zeros(len(slower_s))
    trips = _Trips(sessions, rested_s, slower_s, carry_waits, are_chained, *taken)
    n_sessions, n_first, least_lead_s = _survey(trips, len(pools.site))

    n_lanes = max(min(n_cores, MOST_LANES, len(sessions) // _LEAST_SESSIONS_OF_A_LANE), 1)
    if local_drivers or least_lead_s < _LEAST_LEAD_S:  # A local driver tries other sites at once.
        n_lanes = 1
    lane_of_pool = lanes_of(pools, n_sessions, n_lanes)
    states = [
        empty_queues(pools, n_sessions * (lane_of_pool == lane), patience_s, local_drivers)
        for lane in range(n_lanes)
    ]
    ends = offsets_of(np.bincount(lane_of_pool, n_first, n_lanes).astype(np.int64) + 1)
    pending = [
        each[:-1] for each in np.split(_first_arrivals(trips, lane_of_pool, ends), ends[1:-1])
    ]
    release_free_memory()  # Rank 0 peaks next. Holes too small for these arrays would add 15%.
    n_served = [0] * n_lanes
    while any(map(len, pending)):
        _run_calendars(trips, states, lane_of_pool, pending, n_served)

    by_lane = [
        state.served[: serve_remaining_locals(state, count)]
        for state, count in zip(states, n_served, strict=True)
    ]
    is_crowded = np.zeros((n_lanes, len(pools.site)), bool)
    totals = all_at_once(lambda lane: _totals(by_lane[lane], is_crowded[lane]), n_lanes)
    whole_s, ticks, n_gave_up = np.sum(totals, axis=0).tolist()
    total_wait_s = whole_s + ticks / TICKS_PER_SECOND
    return Queues(
        by_lane, states[0].visits, total_wait_s, n_gave_up, is_crowded.max(axis=0), *taken
    )


def _run_calendars(
    trips: _Trips,
    states: list[QueueState],
    lane_of_pool: np.ndarray,
    pending: list[np.ndarray],
    n_served: list[int],
) -> None:
    """Cut a calendar to fit the arrivals that are `pending`, and leave there what lies past it."""
    n_lanes, n_pending = len(states), sum(map(len, pending))
    first_s = min(each["time_s"].min(initial=np.inf) for each in pending)
    last_s = max(each["time_s"].max(initial=-np.inf) for each in pending)
    n_left = max(len(trips.sessions) - sum(n_served), n_pending)
    n_slots, post = n_left // (n_lanes * _ARRIVALS_PER_SLOT) + 1, Post.among(n_lanes, lane_of_pool)

    def run(lane: int) -> None:
        calendar = empty_calendar(first_s, last_s, n_slots, n_pending)
        pending[lane], n_served[lane] = _run_lane(
            lane, post, calendar, pending[lane], trips, states[lane], n_served[lane]
        )

    all_at_once(run, n_lanes, post.call_off)


@kernel
def _survey(trips: _Trips, n_pools: int) -> tuple[np.ndarray, np.ndarray, float]:
    """By pool, all its sessions and those that depend on no wait; and the least lead."""
    sessions, counts = trips.sessions, np.zeros((n_pools, 2), np.int64)
    least_lead_s, lead_s = np.inf, np.inf
    for index in range(len(sessions)):
        pool = np.uint32(sessions[index].pool)
        counts[pool, 0] += 1
        counts[pool, 1] += lead_s == np.inf
        lead_s = _lead_s(trips, index)
        least_lead_s = min(least_lead_s, lead_s)
    return counts[:, 0], counts[:, 1], least_lead_s


@kernel
def _first_arrivals(trips: _Trips, lane_of_pool: np.ndarray, ends: Offsets) -> np.ndarray:
    """Those that depend on no wait, lane by lane. Each lane's are followed by a spare place."""
    sessions, arrivals = trips.sessions, np.empty(ends[-1], ARRIVAL)
    places, is_first = ends[:-1].copy(), True
    for index in range(len(sessions)):
        lane = lane_of_pool[np.uint32(sessions[index].pool)]
        _put(arrivals[np.uint32(places[lane])], trips, index, sessions[index].arrive_s)
        places[lane] += is_first
        is_first = not _goes_on(trips, index)
    return arrivals


@kernel
def _run_lane(
    lane: int,
    post: Post,
    calendar: Calendar,
    pending: np.ndarray,
    trips: _Trips,
    state: QueueState,
    n_served: int,
) -> tuple[np.ndarray, int]:
    """Serve `pending` and what follows from it. Returns what falls past the calendar's end."""
    beyond, sessions = len(calendar.n_filed) - 1, trips.sessions
    n_held, pages = len(pending), np.empty(room_for(calendar, len(pending)), ARRIVAL)
    # The present slot's arrivals are `due[first:end]`, in order, and those of the heap.
    due, unsorted, places = np.empty(0, ARRIVAL), np.empty(0, ARRIVAL), np.empty(0, np.int32)
    slot, first, end, heap = -1, 0, 0, [(0.0, 0, 0) for _ in range(0)]
    _take_in(pending, calendar, pages, slot, heap, sessions)

    while True:
        while first == end and len(heap) == 0 and slot + 1 < beyond:
            slot, first, end = slot + 1, 0, int(np.int64(calendar.n_filed[slot + 1]))
            due, unsorted = with_room(due, end), with_room(unsorted, end)
            places, n_held = with_room(places, end + 1), n_held - end
            empty_slot(calendar, pages, slot, unsorted)
            if end > 0 and not sort(unsorted[:end], sessions, due, places):
                _take_in(unsorted[:end], calendar, pages, slot, heap, sessions)
                end = 0

        # Arrivals of later slots are not known yet, but their leads are at least a second.
        horizon_s = end_of_slot_s(calendar, slot) + _LEAST_LEAD_S / 2
        if first == end and len(heap) == 0:
            horizon_s = np.inf
        elif len(post.posted) > 1:
            horizon_s = _horizon_s(due[first:end], heap, trips, horizon_s)
        horizon_s = agree_on_horizon_s(post, lane, horizon_s)
        if horizon_s == np.inf:
            break
        n_taken, n_served = _serve_window(
            lane, post, calendar, slot, due[first:end], heap, horizon_s, trips, state, n_served
        )
        first += n_taken
        if not meet(post, lane):
            break
        for sender in range(len(post.posted)):
            arrivals = post.posted[sender, lane, : post.n_posted[sender, lane]]
            pages = with_room(pages, room_for(calendar, n_held + len(arrivals)))
            n_held += _take_in(arrivals, calendar, pages, slot, heap, sessions)

    later = np.empty(calendar.n_filed[beyond], ARRIVAL)
    empty_slot(calendar, pages, beyond, later)
    return later, n_served


@subroutine
def _take_in(
    arrivals: np.ndarray,
    calendar: Calendar,
    pages: np.ndarray,
    slot: int,
    heap: list[Key],
    sessions: np.ndarray,
) -> int:
    """File those of later slots, and count them. In a tight loop, the cache misses overlap."""
    n_filed = 0
    for row in range(len(arrivals)):
        its_slot = slot_of(calendar, arrivals[row].time_s)
        if its_slot > slot:
            file(calendar, pages, its_slot, arrivals[row])
            n_filed += 1
        else:
            heapq.heappush(heap, key_of(arrivals[row], sessions))
    return n_filed


@subroutine
def _serve_window(
    lane: int,
    post: Post,
    calendar: Calendar,
    slot: int,
    due: np.ndarray,
    heap: list[Key],
    horizon_s: float,
    trips: _Trips,
    state: QueueState,
    n_served: int,
) -> tuple[int, int]:
    """Serve arrivals before the horizon. Returns how many of `due` it took, and `n_served`."""
    sessions, posted, n_posted, n_taken = trips.sessions, post.posted[lane], post.n_posted[lane], 0
    n_posted[:] = 0
    for _ in range(posted.shape[1]):
        is_due = n_taken < len(due) and (len(heap) == 0 or key_of(due[n_taken], sessions) < heap[0])
        if is_due and due[n_taken].time_s < horizon_s:
            time_s, session = due[n_taken].time_s, due[n_taken].session
            _fetch_ahead(due, n_taken, sessions, state)
            n_taken += 1
        elif not is_due and len(heap) > 0 and heap[0][0] < horizon_s:
            time_s, _, session = heapq.heappop(heap)
        else:
            break
        n_served, late_s = _visit(state, n_served, trips, session, time_s)
        if late_s < np.inf and _goes_on(trips, session):
            next_s = _next_arrival_s(trips, session, late_s)
            to = post.lane_of_pool[sessions[session + 1].pool]
            if slot_of(calendar, next_s) <= slot and to == lane:
                heapq.heappush(heap, key_at(next_s, session + 1, sessions))
            else:
                _put(posted[to, n_posted[to]], trips, session + 1, next_s)
                n_posted[to] += 1
    return n_taken, n_served


@subroutine
def _horizon_s(due: np.ndarray, heap: list[Key], trips: _Trips, horizon_s: float) -> float:
    """The earliest that any of these cars can arrive at its next stop, if before `horizon_s`."""
    for row in range(len(due)):
        if due[row].time_s >= horizon_s:
            break
        horizon_s = min(horizon_s, due[row].time_s + due[row].lead_s)
    for time_s, _, session in heap:
        if time_s < horizon_s:
            horizon_s = min(horizon_s, time_s + _lead_s(trips, session))
    return horizon_s


@inlined
def _fetch_ahead(due: np.ndarray, index: int, sessions: np.ndarray, state: QueueState) -> None:
    """A session leads to its pool, and that to its plugs, so they are fetched in three stages."""
    far = due[min(index + _ARRIVALS_AHEAD, len(due) - 1)].session
    nearer = due[min(index + _ARRIVALS_AHEAD // 2, len(due) - 1)].session
    near = due[min(index + _ARRIVALS_AHEAD // 4, len(due) - 1)].session
    prefetch(sessions, far)
    prefetch(sessions["arrive_s"], far + 2)  # The last that is read, for the next lead.
    prefetch(state.entries, sessions[nearer].pool)
    prefetch(state.free_s, state.entries[sessions[near].pool].first_plug)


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
        trips.choice[session] = entry.choice
    if entry.speed > 0:
        trips.slower_s[session] = slower_s
        state.served[own].slowdown = slower_s / max(asked.charge_s, 1.0)
    return n_served, (time_s + wait_s if trips.carry_waits else time_s) - asked.arrive_s + slower_s


@inlined
def _next_arrival_s(trips: _Trips, session: int, late_s: float) -> float:
    if len(trips.rested_s):
        late_s = max(late_s - trips.rested_s[session + 1], 0.0)
    return trips.sessions[session + 1].arrive_s + late_s


@inlined
def _goes_on(trips: _Trips, session: int) -> bool:
    """Whether the next session depends on this one."""
    sessions = trips.sessions
    if not trips.are_chained or session + 1 == len(sessions):
        return False
    return bool(sessions[np.uint32(session + 1)].trip == sessions[np.uint32(session)].trip)


@inlined
def _lead_s(trips: _Trips, session: int) -> float:
    """With no branch on `_goes_on`, which the processor cannot foresee."""
    sessions, following = trips.sessions, np.uint32(min(session + 1, len(trips.sessions) - 1))
    apart_s = sessions[following].arrive_s - sessions[np.uint32(session)].arrive_s
    rested_s = trips.rested_s[following] if len(trips.rested_s) else 0.0
    return max(
        _SAFE_SHARE_OF_LEAD * (apart_s - rested_s), (np.inf, -np.inf)[int(_goes_on(trips, session))]
    )


@inlined
def _put(arrival: np.record, trips: _Trips, session: int, time_s: float) -> None:
    arrival["time_s"], arrival["session"] = time_s, session
    arrival["lead_s"] = _lead_s(trips, session)


@kernel
def _totals(served: np.ndarray, is_crowded: Flags) -> tuple[int, int, int]:
    """The waits' whole seconds and further ticks, which add up in any order, and those who left."""
    whole_s, ticks, n_gave_up = 0, 0, 0
    for index in range(len(served)):
        is_crowded[served[index].pool] |= (served[index].wait_s > 0) | (served[index].slowdown > 0)
        wait_s = served[index].wait_s if served[index].session >= 0 else 0.0
        n_gave_up += wait_s == np.inf
        wait_s = wait_s if wait_s < np.inf else 0.0
        whole_s += int(wait_s)
        ticks += int(TICKS_PER_SECOND * (wait_s - int(wait_s)))
    return whole_s, ticks, n_gave_up


@kernel
def _sort_back(served: np.ndarray, wait_s: Floats) -> None:
    for index in range(len(served)):
        wait_s[served[index].session] = served[index].wait_s
