"""Lets through those moves that still pay once the better ones before them are made.

Cars that plan against the same prices all pick the same free plugs, and so crowd them. Rank 0
therefore takes the moves with the greatest gains first, and keeps a ledger of the plug time that
they add to or take from each pool and period. A car stays put if the ledger has eaten its gain.
"""

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import Prices
from evsched_mpi.schedule.drafts import Draft
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.periods import period_of
from evsched_mpi.support.arrays import offsets_of, record_type

# A stop's call on a pool and period: the seconds that it adds to each plug, and the wait there.
_CLAIM = record_type(cell="i4", load_s="f4", wait_s="f4")
_SPARE_S = 200.0  # What each plug can take on in a period with no queue, before one forms.


def admitted(
    job: Job, prices: Prices, old: Draft, new: Draft, gain_usd: Floats, caution: float
) -> Flags:
    """Which cars move. A second of added load is taken to add `caution` seconds of waiting."""
    world, network, movers = job.world, job.shard.network, np.flatnonzero(gain_usd > 0)
    n_stops = np.array([np.diff(draft.offsets)[movers] for draft in (old, new)]).T.ravel()
    claims = np.empty(n_stops.sum(), _CLAIM)
    _claim(movers, (old, new), prices, network.plugs, job.rules.patience_s, claims)
    with job.log.phase("messages"):
        n_stops, claims, gain_usd = map(world.gather, (n_stops, claims, gain_usd[movers]))
    is_admitted = np.zeros(len(gain_usd), bool)
    if world.is_root:
        with job.log.phase("admission"):
            # By powers of two, which sort quickly. Shards end to end are in one order for any
            # number of ranks, so ties fall alike.
            order = np.argsort(-np.frexp(gain_usd)[1].astype(np.int16), kind="stable")
            added_s = np.zeros(len(network.plugs) * prices.table.shape[1], np.float32)
            gain_s = gain_usd / max(job.rules.wait_usd_per_s, 1e-12)
            _admit(order, gain_s, offsets_of(n_stops), claims, caution, added_s, is_admitted)
    moves = np.zeros(len(new.offsets) - 1, bool)
    with job.log.phase("messages"):
        moves[movers] = world.scatter(is_admitted, len(movers))
    return moves


@kernel
def _claim(
    movers: np.ndarray,
    drafts: tuple[Draft, Draft],
    prices: Prices,
    plugs: Rows,
    patience_s: float,
    claims: np.ndarray,
) -> None:
    """Each mover's old stops and then its new ones, at the times that the expected waits give."""
    n_claims, n_periods = 0, prices.table.shape[1]
    for car in movers:
        for offsets, _, sessions, _, rested_s, _ in drafts:
            late_s = 0.0
            for row in range(offsets[car], offsets[car + 1]):
                session, claim, n_claims = sessions[row], claims[n_claims], n_claims + 1
                late_s = max(late_s - rested_s[row], 0.0) if len(rested_s) else late_s
                period = period_of(
                    session.arrive_s + late_s, prices.periods_per_s, prices.n_even_periods
                )
                pool, its_row = session.pool, prices.row[session.pool]
                claim.cell, claim.load_s = pool * n_periods + period, session.charge_s / plugs[pool]
                claim.wait_s = prices.table[its_row, period, 0] if its_row >= 0 else 0.0
                late_s += min(claim.wait_s, patience_s)


@kernel
def _admit(
    order: np.ndarray,
    gain_s: Floats,
    offsets: Offsets,
    claims: np.ndarray,
    caution: float,
    added_s: np.ndarray,
    is_admitted: Flags,
) -> None:
    """Move `m` has its old claims from `offsets[2 * m]` on, and its new ones next."""
    for move in order:
        first, middle, end = offsets[2 * move], offsets[2 * move + 1], offsets[2 * move + 2]
        left_s = gain_s[move]
        for row in range(first, end):
            more_s = _more_wait_s(claims[row].wait_s, added_s[claims[row].cell], caution)
            left_s += more_s if row < middle else -more_s
        if left_s > 0:
            is_admitted[move] = True
            for row in range(first, end):
                added_s[claims[row].cell] += claims[row].load_s * (-1 if row < middle else 1)


@inlined
def _more_wait_s(wait_s: float, added_s: float, caution: float) -> float:
    spare_s = max(_SPARE_S - wait_s, 0.0)
    return max(caution * (max(added_s - spare_s, 0.0) + min(added_s, 0.0)), -wait_s)
