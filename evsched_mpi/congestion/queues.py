"""The FIFO fallback of the paper's Algorithm 3, as one event simulation of all sites.

Arrivals are served in order of time, with ties broken by trip id. `fifo` says what happens at a
site. The paper queues each station by itself. By default we carry each wait forward, so

    a car's arrival = its planned arrival + its waits so far, less any rest that absorbs them.

The simulation is exact. `events` has its loop, `calendar` keeps the arrivals in order, and
`windows` divides the sites among threads. `turns` lets a site serve its cars in another order.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.congestion.calendar import empty_calendar
from evsched_mpi.congestion.chains import Chains, first_arrivals, survey
from evsched_mpi.congestion.events import LEAST_LEAD_S, run_events
from evsched_mpi.congestion.fifo import QueueState, empty_queues, serve_remaining_locals
from evsched_mpi.congestion.turns import empty_lines
from evsched_mpi.congestion.windows import MOST_THREADS, Post, threads_of
from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.schedule import TICKS_PER_SECOND, LocalDrivers, Pools
from evsched_mpi.parallel.threads import all_at_once
from evsched_mpi.support.allocator import release_free_memory
from evsched_mpi.support.arrays import offsets_of

_ARRIVALS_PER_SLOT = 1024
_LEAST_SESSIONS_OF_A_THREAD = 250_000


class Queues(NamedTuple):
    by_thread: list[np.ndarray]  # `fifo.SERVED` records. Each pool's are in order of service.
    visits: np.ndarray  # Of the local drivers.
    total_wait_s: float  # Of the trips' sessions, like the next.
    n_gave_up: int
    is_crowded: Flags  # By pool: whether any car waits there, or is left a slower port.
    choice: np.ndarray  # By session: which of its pool's entries it took.
    any_slower_s: Floats  # `slower_s`, or nothing if no port is slower, which saves memory.

    @property
    def served_trips(self) -> np.ndarray:
        return np.concatenate([served[served["session"] >= 0] for served in self.by_thread])

    @property
    def n_sessions(self) -> int:
        return len(self.choice)

    @property
    def slower_s(self) -> Floats:
        """By session: what its port added to its time on the plug."""
        return np.resize(self.any_slower_s, self.n_sessions)

    @property
    def total_slower_s(self) -> float:
        """In whole ticks, so that the order of the sessions cannot matter."""
        ticks = TICKS_PER_SECOND * self.any_slower_s[self.any_slower_s != 0]
        return int(ticks.astype(np.int64).sum()) / TICKS_PER_SECOND

    @property
    def wait_s(self) -> Floats:
        """By session: infinite where the driver gave up, and NaN for the stops never reached.

        Sorting them back is slow, so the rounds do without.
        """
        wait_s = np.full(self.n_sessions + 1, np.nan)  # Local drivers land on the spare one.
        all_at_once(lambda thread: _sort_back(self.by_thread[thread], wait_s), len(self.by_thread))
        return wait_s[:-1]


def run_queues(
    sessions: np.ndarray,
    pools: Pools,
    *,
    carry_waits: bool,
    patience_s: float = np.inf,
    rested_s: Floats | None = None,
    slower_s: Floats | None = None,
    order: Floats | None = None,
    local_drivers: LocalDrivers | None = None,
    n_cores: int = 1,
) -> Queues:
    """Serve sessions, given by trip in route order. Local drivers lose ties to trips.

    `rested_s` is the rest before each session, which is cut short by the waits so far.
    `slower_s[session, speed - 1]` is what a slower port would add. That always delays later stops.
    With an `order`, the waiting car with the lowest goes first, and no driver may give up.
    """
    rested_s = np.empty(0) if rested_s is None else rested_s
    slower_s = np.empty((0, 0)) if slower_s is None else slower_s
    are_chained = carry_waits or patience_s < np.inf or slower_s.size > 0
    taken = np.zeros(len(sessions), np.uint8), np.zeros(len(slower_s))
    lines = empty_lines(order, sessions["pool"], len(pools.site))
    chains = Chains(sessions, rested_s, slower_s, carry_waits, are_chained, lines, *taken)
    n_sessions, n_first, least_lead_s = survey(chains, len(pools.site))

    n_threads = max(min(n_cores, MOST_THREADS, len(sessions) // _LEAST_SESSIONS_OF_A_THREAD), 1)
    # A local driver tries other sites at once, and a car in a line has no known lead.
    if local_drivers or order is not None or least_lead_s < LEAST_LEAD_S:
        n_threads = 1
    thread_of_pool = threads_of(pools, n_sessions, n_threads)
    states = [
        empty_queues(pools, n_sessions * (thread_of_pool == thread), patience_s, local_drivers)
        for thread in range(n_threads)
    ]
    ends = offsets_of(np.bincount(thread_of_pool, n_first, n_threads).astype(np.int64) + 1)
    pending = [
        each[:-1] for each in np.split(first_arrivals(chains, thread_of_pool, ends), ends[1:-1])
    ]
    release_free_memory()  # Rank 0 peaks next. Holes too small for these arrays would add 15%.
    n_served = [0] * n_threads
    while any(map(len, pending)):
        _run_calendars(chains, states, thread_of_pool, pending, n_served)

    by_thread = [
        state.served[: serve_remaining_locals(state, count)]
        for state, count in zip(states, n_served, strict=True)
    ]
    is_crowded = np.zeros((n_threads, len(pools.site)), bool)
    totals = all_at_once(lambda thread: _totals(by_thread[thread], is_crowded[thread]), n_threads)
    whole_s, ticks, n_gave_up = np.sum(totals, axis=0).tolist()
    total_wait_s = whole_s + ticks / TICKS_PER_SECOND
    return Queues(
        by_thread, states[0].visits, total_wait_s, n_gave_up, is_crowded.max(axis=0), *taken
    )


def _run_calendars(
    chains: Chains,
    states: list[QueueState],
    thread_of_pool: np.ndarray,
    pending: list[np.ndarray],
    n_served: list[int],
) -> None:
    """Cut a calendar to fit the arrivals that are `pending`, and leave there what lies past it."""
    n_threads, n_pending = len(states), sum(map(len, pending))
    first_s = min(each["time_s"].min(initial=np.inf) for each in pending)
    last_s = max(each["time_s"].max(initial=-np.inf) for each in pending)
    n_left = max(len(chains.sessions) - sum(n_served), n_pending)
    n_slots = n_left // (n_threads * _ARRIVALS_PER_SLOT) + 1
    post = Post.among(n_threads, thread_of_pool)

    def run(thread: int) -> None:
        calendar = empty_calendar(first_s, last_s, n_slots, n_pending)
        pending[thread], n_served[thread] = run_events(
            thread, post, calendar, pending[thread], chains, states[thread], n_served[thread]
        )

    all_at_once(run, n_threads, post.call_off)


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
