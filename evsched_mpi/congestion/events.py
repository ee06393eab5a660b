"""The event loop of one thread: it serves arrivals in order of time, window by window."""

import heapq

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.intrinsics import prefetch
from evsched_mpi.compiling.jit import inlined, kernel, subroutine
from evsched_mpi.congestion.calendar import (
    ARRIVAL,
    Calendar,
    Key,
    empty_slot,
    end_of_slot_s,
    file,
    key_at,
    key_of,
    room_for,
    slot_of,
    sort,
)
from evsched_mpi.congestion.chains import Chains, goes_on, lead_s, next_arrival_s, put_arrival
from evsched_mpi.congestion.fifo import QueueState, first_free, serve, serve_locals
from evsched_mpi.congestion.turns import take_turn
from evsched_mpi.congestion.windows import Post, agree_on_horizon_s, meet

LEAST_LEAD_S = 1.0  # With any shorter, a window might hold no arrival at all.
_ARRIVALS_AHEAD = 16  # Prefetching halves the queues' time, 13% of the reference workload.


@kernel
def run_events(
    thread: int,
    post: Post,
    calendar: Calendar,
    pending: np.ndarray,
    chains: Chains,
    state: QueueState,
    n_served: int,
) -> tuple[np.ndarray, int]:
    """Serve `pending` and all that follows. Returns what lies past the calendar, and `n_served`."""
    beyond, sessions = len(calendar.n_filed) - 1, chains.sessions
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
        horizon_s = end_of_slot_s(calendar, slot) + LEAST_LEAD_S / 2
        if first == end and len(heap) == 0:
            horizon_s = np.inf
        elif len(post.posted) > 1:
            horizon_s = _horizon_s(due[first:end], heap, chains, horizon_s)
        horizon_s = agree_on_horizon_s(post, thread, horizon_s)
        if horizon_s == np.inf:
            break
        n_taken, n_served = _serve_window(
            thread, post, calendar, slot, due[first:end], heap, horizon_s, chains, state, n_served
        )
        first += n_taken
        if not meet(post, thread):
            break
        for sender in range(len(post.posted)):
            arrivals = post.posted[sender, thread, : post.n_posted[sender, thread]]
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
def _horizon_s(due: np.ndarray, heap: list[Key], chains: Chains, horizon_s: float) -> float:
    """The earliest that any of these cars can arrive at its next stop, if before `horizon_s`."""
    for row in range(len(due)):
        if due[row].time_s >= horizon_s:
            break
        horizon_s = min(horizon_s, due[row].time_s + due[row].lead_s)
    for time_s, _, session in heap:
        if time_s < horizon_s:
            horizon_s = min(horizon_s, time_s + lead_s(chains, session))
    return horizon_s


@subroutine
def _serve_window(
    thread: int,
    post: Post,
    calendar: Calendar,
    slot: int,
    due: np.ndarray,
    heap: list[Key],
    horizon_s: float,
    chains: Chains,
    state: QueueState,
    n_served: int,
) -> tuple[int, int]:
    """Serve arrivals before the horizon. Returns how many of `due` it took, and `n_served`."""
    sessions, n_taken = chains.sessions, 0
    post.n_posted[thread] = 0
    for _ in range(post.posted.shape[2] // 2):  # Each may send a car on, and make a call.
        is_due = n_taken < len(due) and (len(heap) == 0 or key_of(due[n_taken], sessions) < heap[0])
        if is_due and due[n_taken].time_s < horizon_s:
            time_s, session = due[n_taken].time_s, due[n_taken].session
            _fetch_ahead(due, n_taken, sessions, state)
            n_taken += 1
        elif not is_due and len(heap) > 0 and heap[0][0] < horizon_s:
            time_s, _, session = heapq.heappop(heap)
        else:
            break
        if len(chains.lines.order):
            called, call_s = take_turn(chains.lines, state, sessions[session].pool, session, time_s)
            if slot_of(calendar, call_s) <= slot:
                heapq.heappush(heap, key_at(call_s, session, sessions))
            elif call_s < np.inf:
                _post(thread, post, chains, session, call_s)
            if called < 0:
                continue
            session, time_s = called, chains.lines.arrived_s[called]
        n_served, late_s = _visit(state, n_served, chains, session, time_s)
        if late_s < np.inf and goes_on(chains, session):
            next_s = next_arrival_s(chains, session, late_s)
            is_own = post.thread_of_pool[sessions[session + 1].pool] == thread
            if slot_of(calendar, next_s) <= slot and is_own:
                heapq.heappush(heap, key_at(next_s, session + 1, sessions))
            else:
                _post(thread, post, chains, session + 1, next_s)
    return n_taken, n_served


@inlined
def _post(thread: int, post: Post, chains: Chains, session: int, time_s: float) -> None:
    to = post.thread_of_pool[chains.sessions[session].pool]
    put_arrival(post.posted[thread, to, post.n_posted[thread, to]], chains, session, time_s)
    post.n_posted[thread, to] += 1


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
    state: QueueState, n_served: int, chains: Chains, session: int, time_s: float
) -> tuple[int, float]:
    """Serve one arrival. Returns the new `n_served`, and the car's delay (inf if it gives up)."""
    asked = chains.sessions[session]
    n_served = serve_locals(state, n_served, time_s)
    row, start_s = first_free(state, asked.pool, time_s)
    entry = state.entries[row]
    slower_s = chains.if_slower_s[session, entry.speed - 1] if entry.speed > 0 else 0.0
    plug_s, own = asked.charge_s + slower_s, n_served
    n_served, wait_s = serve(state, n_served, asked.pool, entry, time_s, start_s, plug_s, session)
    if wait_s == np.inf:
        return n_served, np.inf
    if entry.choice > 0:
        chains.choice[session] = entry.choice
    if entry.speed > 0:
        chains.slower_s[session] = slower_s
        state.served[own].slowdown = slower_s / max(asked.charge_s, 1.0)
    return n_served, (time_s + wait_s if chains.carry_waits else time_s) - asked.arrive_s + slower_s
