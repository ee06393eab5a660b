"""Accepts only those moves that still pay once the better moves before them have been made.

Cars that plan against the same prices all pick the same free plugs, and so crowd them. Rank 0
therefore goes through the moves, roughly by falling gain. It adds up the load L, in seconds a plug,
that the accepted moves bring to each pool and period. A move is accepted if

    its gain > the added wait at its new stops - the added wait at its old stops,

where the added wait is damping x L, once L has used up the spare time of a period with no queue.
This is a heuristic, and no part of the paper.
"""

import numpy as np

from evsched_mpi.compiling.intrinsics import prefetch
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import Prices
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.periods import period_of
from evsched_mpi.schedule.timed_plans import TimedPlans
from evsched_mpi.support.arrays import offsets_of, record_type

# A stop's `cell` (its pool and period), the seconds that it adds to each plug, and the wait there.
_LOAD = record_type(cell="i4", load_s="f4", wait_s="f4")
_SPARE_S = 200.0  # What each plug can take on in a period with no queue, before one forms.


def admitted(
    job: Job, prices: Prices, old: TimedPlans, new: TimedPlans, gain_usd: Floats, damping: float
) -> Flags:
    """Which of this rank's cars move from their `old` plan to their `new` one. Collective."""
    world, network, movers = job.world, job.shard.network, np.flatnonzero(gain_usd > 0)
    n_stops = np.array([np.diff(timed.offsets)[movers] for timed in (old, new)]).T.ravel()
    loads = np.empty(n_stops.sum(), _LOAD)
    _list_loads(movers, (old, new), prices, network.plugs, job.rules.patience_s, loads)
    with job.log.phase("messages"):
        n_stops, loads, gain_usd = map(world.gather, (n_stops, loads, gain_usd[movers]))
    is_admitted = np.zeros(len(gain_usd), bool)
    if world.is_root:
        with job.log.phase("admission"):
            # Gains are sorted only by their power of two, which is quick. The gathered moves are in
            # the same order for any number of ranks, so ties are broken in the same way.
            order = np.argsort(-np.frexp(gain_usd)[1].astype(np.int16), kind="stable")
            added_s = np.zeros(len(network.plugs) * prices.table.shape[1], np.float32)
            gain_s = gain_usd / max(job.rules.wait_usd_per_s, 1e-12)
            _admit(order, gain_s, offsets_of(n_stops), loads, damping, added_s, is_admitted)
    moves = np.zeros(len(new.offsets) - 1, bool)
    with job.log.phase("messages"):
        moves[movers] = world.scatter(is_admitted, len(movers))
    return moves


@kernel
def _list_loads(
    movers: np.ndarray,
    old_and_new: tuple[TimedPlans, TimedPlans],
    prices: Prices,
    plugs: Rows,
    patience_s: float,
    loads: np.ndarray,
) -> None:
    """Each mover's old stops and then its new ones, at the times that the expected waits give."""
    n_loads, n_periods = 0, prices.table.shape[1]
    for car in movers:
        for offsets, _, sessions, _, rested_s, _, _ in old_and_new:
            late_s = 0.0
            for row in range(offsets[car], offsets[car + 1]):
                session, load, n_loads = sessions[row], loads[n_loads], n_loads + 1
                late_s = max(late_s - rested_s[row], 0.0) if len(rested_s) else late_s
                period = period_of(
                    session.arrive_s + late_s, prices.periods_per_s, prices.n_even_periods
                )
                pool, its_row = session.pool, prices.row[session.pool]
                load.cell, load.load_s = pool * n_periods + period, session.charge_s / plugs[pool]
                load.wait_s = prices.table[its_row, period, 0] if its_row >= 0 else 0.0
                late_s += min(load.wait_s, patience_s)


@kernel
def _admit(
    order: np.ndarray,
    gain_s: Floats,
    offsets: Offsets,
    loads: np.ndarray,
    damping: float,
    added_s: np.ndarray,
    is_admitted: Flags,
) -> None:
    """Move `m` has its old loads from `offsets[2 * m]` on, and its new ones next."""
    for place, move in enumerate(order):
        _fetch_ahead(order, place, offsets, loads, added_s)
        first, middle, end = offsets[2 * move], offsets[2 * move + 1], offsets[2 * move + 2]
        left_s = gain_s[move]
        for row in range(first, end):
            more_s = _added_wait_s(loads[row].wait_s, added_s[loads[row].cell], damping)
            left_s += more_s if row < middle else -more_s
        if left_s > 0:
            is_admitted[move] = True
            for row in range(first, end):
                added_s[loads[row].cell] += loads[row].load_s * (-1 if row < middle else 1)


@inlined
def _fetch_ahead(
    order: np.ndarray, place: int, offsets: Offsets, loads: np.ndarray, added_s: np.ndarray
) -> None:
    """This halves the time of `_admit`, during which all other ranks wait."""
    far, near = order[min(place + 4, len(order) - 1)], order[min(place + 2, len(order) - 1)]
    for row in range(offsets[2 * far], offsets[2 * far + 2] + 4, 5):
        prefetch(loads, row)
    for row in range(offsets[2 * near], offsets[2 * near + 2]):
        prefetch(added_s, loads[row].cell)


@inlined
def _added_wait_s(wait_s: float, added_s: float, damping: float) -> float:
    spare_s = max(_SPARE_S - wait_s, 0.0)
    return max(damping * (max(added_s - spare_s, 0.0) + min(added_s, 0.0)), -wait_s)
