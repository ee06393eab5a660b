"""Dollars a stop, which a rule sets after each round, and how cars answer them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.congestion.assessment import Assessment
from evsched_mpi.congestion.history import Move, Progress
from evsched_mpi.congestion.pricing import empty_prices
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Prices
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.schedule.drafts import Draft, draft_of_some, revised
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.periods import period_middles_s
from evsched_mpi.schedule.planner import propose

# All ranks call a rule, with the dollars that held so far. Only rank 0's answer counts.
Rule = Callable[[Job, Progress, Assessment, Floats], Floats]


class Penalties(NamedTuple):
    usd: Floats  # [site, hour], for whole days; or one column for all hours.
    are_new: bool = False
    are_lifted: bool = False  # Whether a stop that had a price has none.


def set_penalties(job: Job, progress: Progress, seen: Assessment, rule: Rule | None) -> Penalties:
    before = progress.memory.get("penalty", np.zeros((job.pools.n_sites, 1)))
    if rule is None:
        return Penalties(before)
    usd = progress.memory["penalty"] = rule(job, progress, seen, before)
    return job.world.share(Penalties(usd, (usd != before).any(), ((usd == 0) & (before > 0)).any()))


def replan(job: Job, draft: Draft, penalties: Penalties) -> Move:
    """As in the paper, cars heed no queue, and those that use a penalised site plan again.

    The paper never lifts a penalty. Where a rule does, any car may gain by it.
    """
    with job.log.phase("planning"):
        by_pool_usd = penalties.usd[job.pools.site]
        is_asked = (by_pool_usd.max(axis=1) > 0) | penalties.are_lifted
        n_asked = row_sums(draft.offsets, is_asked[draft.sessions["pool"]])
        which = np.flatnonzero(n_asked).astype(np.int32)
        prices = with_penalties(
            empty_prices(len(is_asked), job.shard.last_departure_s), by_pool_usd
        )
        found = propose(job.shard, job.rules, prices, draft.plans, which, False)
    with job.log.phase("replay"):
        proposed = draft_of_some(job, which, found.plans)
        moves = np.zeros(len(draft.offsets) - 1, bool)
        moves[which] = found.gain_usd > 0
        return Move(revised(draft, proposed, moves), len(which), int(moves.sum()))


def with_penalties(prices: Prices, by_pool_usd: Floats) -> Prices:
    """The last day's hold for all later days."""
    n_hours = by_pool_usd.shape[1]
    if n_hours == 1:
        return prices._replace(penalty_usd=by_pool_usd[:, 0].copy())
    middles_s = period_middles_s(prices.periods_per_s, prices.n_even_periods)
    hour = (middles_s // SECONDS_PER_HOUR).astype(int)
    hour = np.minimum(hour, n_hours - 24 + hour % 24)
    is_priced, row = by_pool_usd.any(axis=1), prices.row.copy()
    unlisted = np.flatnonzero(is_priced & (row < 0))
    row[unlisted] = len(prices.table) + np.arange(len(unlisted))
    table = np.pad(prices.table, [(0, len(unlisted)), (0, 0), (0, 1)])
    table[row[is_priced], :, 2] = by_pool_usd[is_priced][:, hour]
    return prices._replace(row=row, table=table)
