"""What happens at one site: each car takes the plug that is free first, or gives up."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Offsets, Rows
from evsched_mpi.model.schedule import LocalDrivers
from evsched_mpi.support.arrays import offsets_of

# An arrival as it was met. `wait_s` is infinite if it gave up, and `blocked_s` is how long a car
# just behind it would have waited. A local driver's `session` is -1.
SERVED = np.dtype(
    [("arrive_s", "f8"), ("wait_s", "f8"), ("blocked_s", "f4"), ("site", "i4"), ("session", "i4")]
)


class Forecourts(NamedTuple):
    """All sites, part way through a simulation."""

    first_plug: Offsets
    free_s: Floats  # A site's plugs are a heap, ordered by when they come free.
    patience_s: float
    local_drivers: LocalDrivers
    next_local: Offsets  # By site.
    local_gave_up: np.ndarray
    served: np.ndarray


def empty_forecourts(
    plugs: Rows, n_sessions: int, patience_s: float, local_drivers: LocalDrivers | None
) -> Forecourts:
    nobody = LocalDrivers(np.zeros(len(plugs) + 1, np.int64), np.empty(0), np.empty(0, np.float32))
    drivers = local_drivers or nobody
    return Forecourts(
        first_plug=offsets_of(plugs),
        free_s=np.zeros(plugs.sum()),
        patience_s=patience_s,
        local_drivers=drivers,
        next_local=drivers.offsets[:-1].copy(),
        local_gave_up=np.zeros(len(drivers.arrive_s), bool),
        served=np.empty(n_sessions + len(drivers.arrive_s), SERVED),
    )


@inlined
def serve(
    courts: Forecourts, n_served: int, site: int, time_s: float, charge_s: float, session: int
) -> float:
    """Meet an arrival, and write it after the `n_served` before. Returns its wait."""
    free_s, top = courts.free_s, courts.first_plug[site]
    n_plugs, start_s = courts.first_plug[site + 1] - top, max(time_s, free_s[top])
    wait_s, end_s = start_s - time_s, start_s + charge_s
    if wait_s > courts.patience_s:
        wait_s = np.inf
    else:
        hole = 0
        while 2 * hole + 1 < n_plugs:
            child = 2 * hole + 1
            child += free_s[top + min(child + 1, n_plugs - 1)] < free_s[top + child]
            if free_s[top + child] >= end_s:
                break
            free_s[top + hole], hole = free_s[top + child], child
        free_s[top + hole] = end_s

    record = courts.served[n_served]
    record.arrive_s, record.site, record.session = time_s, site, session
    record.wait_s, record.blocked_s = wait_s, free_s[top] - time_s
    return wait_s


@inlined
def serve_locals(courts: Forecourts, n_served: int, site: int, before_s: float) -> int:
    """Catch up on a site's local drivers, who matter nowhere else. Returns the new `n_served`.

    Those who leave a plug free tell the prices nothing, and are not kept.
    """
    drivers, local = courts.local_drivers, courts.next_local[site]
    while local < drivers.offsets[site + 1] and drivers.arrive_s[local] < before_s:
        wait_s = serve(courts, n_served, site, drivers.arrive_s[local], drivers.charge_s[local], -1)
        courts.local_gave_up[local] = wait_s == np.inf
        n_served, local = n_served + (courts.served[n_served].blocked_s > 0), local + 1
    courts.next_local[site] = local
    return n_served


@kernel
def serve_remaining_locals(courts: Forecourts, n_served: int) -> int:
    for site in range(len(courts.next_local)):
        n_served = serve_locals(courts, n_served, site, np.inf)
    return n_served
