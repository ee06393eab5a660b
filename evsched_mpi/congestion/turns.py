"""An order of service other than first come, first served, as data for the queues.

Each session has a number. A car that arrives joins its pool's *line*, and whenever a plug is free,
the car in the line with the lowest number takes it. No plug is kept idle for a car yet to come.

A line that is not empty has one *call* in the calendar, for when a plug may next be free. A call
looks like a second arrival of one of the line's sessions. It is timed half a tick late, so that all
the cars that arrive at one instant are in the line before any of them is called.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.heap import pop, push
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.congestion.fifo import QueueState, first_free
from evsched_mpi.model.inputs import Floats, Offsets, Rows
from evsched_mpi.model.schedule import TICKS_PER_SECOND
from evsched_mpi.support.arrays import offsets_of

_HALF_TICK_S = 0.5 / TICKS_PER_SECOND


class WaitingLines(NamedTuple):
    """All are empty if cars are served in order of arrival."""

    order: Floats  # By session, like the next.
    arrived_s: Floats  # Infinite until it has.
    offsets: Offsets  # By pool, like the next: where its heap lies in the last two.
    n_waiting: np.ndarray
    keys: Floats
    sessions: Rows


def empty_lines(order: Floats | None, pool: Rows, n_pools: int) -> WaitingLines:
    if order is None:
        order, pool, n_pools = np.empty(0), pool[:0], 0
    counts, size = np.bincount(pool, minlength=n_pools), len(order) + 1
    heaps = np.empty(size), np.empty(size, np.int32)
    return WaitingLines(order, np.full(len(order), np.inf), offsets_of(counts), 0 * counts, *heaps)


@inlined
def take_turn(
    lines: WaitingLines, state: QueueState, pool: int, session: int, time_s: float
) -> tuple[int, float]:
    """For an arrival or a call: the session to serve or -1, and the next call's time or inf."""
    keys, waiting = lines.keys[lines.offsets[pool] :], lines.sessions[lines.offsets[pool] :]
    n_waiting = lines.n_waiting[pool]
    if lines.arrived_s[session] == np.inf:
        lines.arrived_s[session] = time_s
        lines.n_waiting[pool] = push(keys, waiting, n_waiting, lines.order[session], session)
        return -1, np.inf if n_waiting else first_free(state, pool, time_s)[1] + _HALF_TICK_S
    free_s = first_free(state, pool, 0.0)[1]
    if free_s > time_s:
        return -1, free_s + _HALF_TICK_S
    called = int(np.int64(waiting[0]))
    lines.n_waiting[pool] = pop(keys, waiting, n_waiting)
    return called, time_s if n_waiting > 1 else np.inf
