"""The re-solving step of the paper's Algorithm 3, with penalties from `peak` or a user's rule.

A penalty is dollars added to the cost of a stop. It steers the plans, and nobody pays it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.congestion.assessment import Assessment
from evsched_mpi.congestion.history import Move, Progress
from evsched_mpi.congestion.pricing import empty_prices, rows_for
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Prices
from evsched_mpi.model.units import HOURS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.periods import period_middles_s
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.timed_plans import TimedPlans, revised, timed_proposals

# From the penalties so far to the next ones. All ranks call it, and only rank 0's answer counts.
PenaltyRule = Callable[[Job, Progress, Assessment, Floats], Floats]


class Penalties(NamedTuple):
    usd: Floats  # [site, hour], for whole days; or one column for all hours.
    are_new: bool = False
    are_lifted: bool = False  # Whether a stop that had a price has none.


def set_penalties(
    job: Job, progress: Progress, assessment: Assessment, rule: PenaltyRule | None
) -> Penalties:
    before = progress.memory.get("penalty", np.zeros((job.pools.n_sites, 1)))
    if rule is None:
        return Penalties(before)
    usd = progress.memory["penalty"] = rule(job, progress, assessment, before)
    return job.world.share(Penalties(usd, (usd != before).any(), ((usd == 0) & (before > 0)).any()))


def replan(job: Job, timed: TimedPlans, penalties: Penalties) -> Move:
    """The paper's *affected* cars, which stop at a penalised site, plan again. They see no waits.

    The paper never lifts a penalty. If a user's rule does, any car may gain, so all plan again.
    """
    with job.log.phase("planning"):
        by_pool_usd = penalties.usd[job.pools.site]
        is_penalised = (by_pool_usd.max(axis=1) > 0) | penalties.are_lifted
        n_penalised = row_sums(timed.offsets, is_penalised[timed.sessions["pool"]])
        which = np.flatnonzero(n_penalised).astype(np.int32)
        prices = with_penalties(
            empty_prices(len(is_penalised), job.shard.last_departure_s), by_pool_usd
        )
        found = propose(job.shard, job.rules, prices, timed.plans, which, False)
    with job.log.phase("replay"):
        proposed = timed_proposals(job, which, found.plans)
        moves = np.zeros(len(timed.offsets) - 1, bool)
        moves[which] = found.gain_usd > 0
        return Move(revised(timed, proposed, moves), len(which), int(moves.sum()))


def with_penalties(prices: Prices, by_pool_usd: Floats) -> Prices:
    """`by_pool_usd` is [pool, hour], or has one column. Its last day repeats on all later days."""
    n_hours = by_pool_usd.shape[1]
    if n_hours == 1:
        return prices._replace(penalty_usd=by_pool_usd[:, 0].copy())
    middles_s = period_middles_s(prices.periods_per_s, prices.n_even_periods)
    hour = (middles_s // SECONDS_PER_HOUR).astype(int)
    hour = np.minimum(hour, n_hours - HOURS_PER_DAY + hour % HOURS_PER_DAY)
    is_priced = by_pool_usd.max(axis=1) > 0
    row, n_added = rows_for(prices, is_priced)
    table = np.pad(prices.table, [(0, n_added), (0, 0), (0, 1)])
    table[row[is_priced], :, 2] = by_pool_usd[is_priced][:, hour]
    return prices._replace(row=row, table=table)
