"""How long a run would take if each rank had its own core, from the events that `clocked` saves.

All ranks wait at each meeting, so the stretch before it lasts as long as its slowest rank. Messages
are priced by their number and their bytes. The constants are assumptions about a cluster.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evsched_mpi.parallel.world import longest_nap_s

LATENCY_S, NETWORK_BYTES_PER_S, DISK_BYTES_PER_S = 5e-6, 5e9, 2e9
# What is left of the queues' time when their threads double. `kernels` measures it from 1 to 2.
LEFT_BY_DOUBLING_THREADS = 0.65
# How often a collective's bytes pass the busiest link.
PASSES = {"Bcast": 2, "Allreduce": 2, "Gatherv": 1, "Scatterv": 1, "Alltoallv": 1}

Events = list[tuple[str, float]]


class Projection(NamedTuple):
    alone_s: float  # While one rank works and the others wait for it.
    shared_s: float
    messages_s: float  # With the naps and the disk.
    n_collectives: int
    n_bytes: int

    @property
    def total_s(self) -> float:
        return self.alone_s + self.shared_s + self.messages_s


def project(ranks: list[Events], n_threads: int, disk_bytes: int) -> Projection:
    n_hops, nap_s = math.ceil(math.log2(len(ranks))), longest_nap_s(1, 1)
    thread_share = LEFT_BY_DOUBLING_THREADS ** math.log2(n_threads)
    others_s = np.array([list(_stretches_s(events)) for events in ranks[1:]])
    alone_s = shared_s = messages_s = own_s = ready_s = 0.0
    n_meetings = n_collectives = n_bytes = 0
    for kind, amount in ranks[0]:
        now_s = alone_s + shared_s + messages_s + own_s
        if kind in ("work", "threads"):
            own_s += amount * (thread_share if kind == "threads" else 1)
        elif kind == "start":
            ready_s = now_s + amount
        elif kind == "join":
            own_s += max(ready_s - now_s, 0)
        elif kind == "meeting":
            times_s = np.sort([0, own_s, *(others_s[:, n_meetings] if len(others_s) else ())])
            lead_s = (times_s[-1] - times_s[-2]) * (times_s[-2] < times_s[-1] / 2)
            alone_s, shared_s = alone_s + lead_s, shared_s + times_s[-1] - lead_s
            # A rank may be asleep at each hop, for a twentieth of its wait so far.
            messages_s += n_hops * (LATENCY_S + min((times_s[-1] - times_s[1]) / 20, nap_s))
            n_meetings, own_s = n_meetings + 1, 0.0
        else:
            messages_s += n_hops * LATENCY_S + PASSES[kind] * amount / NETWORK_BYTES_PER_S
            n_collectives, n_bytes = n_collectives + 1, n_bytes + amount
    # Rank 0 knows only its own part of an all-to-all. We let all parts pass through one link.
    exchanged = sum(
        amount for events in ranks[1:] for kind, amount in events if kind == "Alltoallv"
    )
    messages_s += exchanged / NETWORK_BYTES_PER_S + disk_bytes / DISK_BYTES_PER_S
    return Projection(
        alone_s, shared_s, messages_s, n_collectives + n_meetings, n_bytes + exchanged
    )


def _stretches_s(events: Events) -> Iterator[float]:
    time_s = 0.0
    for kind, amount in events:
        time_s += amount * (kind in ("work", "threads"))
        if kind == "meeting":
            yield time_s
            time_s = 0.0
