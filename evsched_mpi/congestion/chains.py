"""The trips' sessions as the queues see them: in chains, along which a car carries its delay.

A session's *lead* is the least time from its arrival to the next one of its chain.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.congestion.calendar import ARRIVAL
from evsched_mpi.congestion.turns import WaitingLines
from evsched_mpi.model.inputs import Floats, Offsets

_SAFE_SHARE_OF_LEAD = 0.99  # The rest is a margin for rounding.


class Chains(NamedTuple):
    sessions: np.ndarray
    rested_s: Floats
    if_slower_s: Floats
    carry_waits: bool
    are_chained: bool  # Whether a session depends on the one before it.
    lines: WaitingLines
    choice: np.ndarray  # To be filled in, like the next.
    slower_s: Floats


@kernel
def survey(chains: Chains, n_pools: int) -> tuple[np.ndarray, np.ndarray, float]:
    """By pool, all its sessions and those that depend on no wait; and the least lead."""
    sessions, counts = chains.sessions, np.zeros((n_pools, 2), np.int64)
    least_lead_s, its_lead_s = np.inf, np.inf
    for index in range(len(sessions)):
        pool = np.uint32(sessions[index].pool)
        counts[pool, 0] += 1
        counts[pool, 1] += its_lead_s == np.inf
        its_lead_s = lead_s(chains, index)
        least_lead_s = min(least_lead_s, its_lead_s)
    return counts[:, 0], counts[:, 1], least_lead_s


@kernel
def first_arrivals(chains: Chains, thread_of_pool: np.ndarray, ends: Offsets) -> np.ndarray:
    """Those that depend on no wait, by thread. A spare place follows each thread's."""
    sessions, arrivals = chains.sessions, np.empty(ends[-1], ARRIVAL)
    places, is_first = ends[:-1].copy(), True
    for index in range(len(sessions)):
        thread = thread_of_pool[np.uint32(sessions[index].pool)]
        put_arrival(arrivals[np.uint32(places[thread])], chains, index, sessions[index].arrive_s)
        places[thread] += is_first
        is_first = not goes_on(chains, index)
    return arrivals


@inlined
def goes_on(chains: Chains, session: int) -> bool:
    """Whether the next session depends on this one."""
    sessions = chains.sessions
    if not chains.are_chained or session + 1 == len(sessions):
        return False
    return bool(sessions[np.uint32(session + 1)].trip == sessions[np.uint32(session)].trip)


@inlined
def next_arrival_s(chains: Chains, session: int, late_s: float) -> float:
    if len(chains.rested_s):
        late_s = max(late_s - chains.rested_s[session + 1], 0.0)
    return chains.sessions[session + 1].arrive_s + late_s


@inlined
def lead_s(chains: Chains, session: int) -> float:
    """Infinite at the end of a chain."""
    sessions, following = chains.sessions, np.uint32(min(session + 1, len(chains.sessions) - 1))
    apart_s = sessions[following].arrive_s - sessions[np.uint32(session)].arrive_s
    rested_s = chains.rested_s[following] if len(chains.rested_s) else 0.0
    least_s = (np.inf, -np.inf)[int(goes_on(chains, session))]  # A branch would be mispredicted.
    return max(_SAFE_SHARE_OF_LEAD * (apart_s - rested_s), least_s)


@inlined
def put_arrival(arrival: np.record, chains: Chains, session: int, time_s: float) -> None:
    arrival["time_s"], arrival["session"] = time_s, session
    arrival["lead_s"] = lead_s(chains, session)
