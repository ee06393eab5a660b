"""Serving sites side by side, on several threads, with the same bits as on one.

Each thread has its own sites. A wait is known on arrival, and a car's next arrival is at least a
charge and a drive later. So no arrival that is still unknown can come before

    horizon = min over known arrivals of (time + the charge and drive to that car's next stop).

In each *window*, the threads agree on the horizon, serve their own arrivals before it, and post the
cars on to the threads of their next stops. This is the YAWNS protocol (Nicol, 1993). A window lasts
well under a millisecond, so threads wait for each other by spinning.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import give_way, load_acquire, store_release
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.congestion.calendar import ARRIVAL
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Pools

MOST_THREADS = 8
_MOST_POSTED = 4096  # By one thread in one window.
_APART = 16  # Numbers this far apart are not in one cache line, nor in a pair of them.
_SPINS_BEFORE_GIVING_WAY = 50_000


class Post(NamedTuple):
    """What the threads have in common. Each writes only its own rows."""

    thread_of_pool: np.ndarray
    n_meetings: np.ndarray  # [thread, 0]. The last row is 1 once the work is called off.
    horizon_s: Floats  # [thread, 0]
    n_posted: np.ndarray  # [sender, receiver]
    posted: np.ndarray  # [sender, receiver, place]

    @classmethod
    def among(cls, n_threads: int, thread_of_pool: np.ndarray) -> "Post":
        return cls(
            thread_of_pool,
            np.zeros((n_threads + 1, _APART), np.int64),
            np.zeros((n_threads, _APART)),
            np.zeros((n_threads, n_threads + _APART), np.int64),
            np.empty((n_threads, n_threads, _MOST_POSTED), ARRIVAL),
        )

    def call_off(self) -> None:
        """Let go of any threads that wait for one that has failed."""
        self.n_meetings[-1, 0] = 1


def threads_of(pools: Pools, n_sessions: np.ndarray, n_threads: int) -> np.ndarray:
    """Each pool's thread. Sites are dealt out in turn, the busiest first."""
    by_sessions = np.argsort(-np.bincount(pools.site, n_sessions), kind="stable")
    return (np.argsort(by_sessions) % n_threads).astype(np.uint8)[pools.site]


@inlined
def agree_on_horizon_s(post: Post, thread: int, own_s: float) -> float:
    """The earliest of all threads' horizons. It is infinite if the work is called off."""
    post.horizon_s[thread, 0] = own_s
    if not meet(post, thread):
        return np.inf
    for other in range(len(post.horizon_s)):
        own_s = min(own_s, post.horizon_s[other, 0])
    return own_s


@inlined
def meet(post: Post, thread: int) -> bool:
    """Wait for all threads, and then see all that they wrote. False if the work is called off."""
    counts, n_threads, n_spins = post.n_meetings, len(post.horizon_s), 0
    count = counts[thread, 0] + 1
    store_release(counts, _APART * thread, count)
    for other in range(n_threads):
        while load_acquire(counts, _APART * other) < count:
            n_spins += 1
            if n_spins > _SPINS_BEFORE_GIVING_WAY:
                if load_acquire(counts, _APART * n_threads):
                    return False
                give_way()
    return True
