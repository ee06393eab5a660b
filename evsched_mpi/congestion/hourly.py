"""Prices by pool and hour, with a share of the cars planning again in each round.

`informed` drivers see the waits, and `hourly` ones also a price for the delay that they cause.
Three things keep the crowd from swinging between stations: prices remember earlier rounds, cars
that neither wait nor hold anyone up are mostly left alone, and moves are admitted one by one,
with a caution that grows. What brings it to rest is that ever fewer `hourly` cars plan again, and
that `informed` ones need ever more to gain.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.congestion.admission import admitted
from evsched_mpi.congestion.assessment import Assessment, assess
from evsched_mpi.congestion.history import Move, Progress
from evsched_mpi.congestion.outlook import Outlook, observe
from evsched_mpi.congestion.penalties import Penalties, with_penalties
from evsched_mpi.congestion.pricing import blended
from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.schedule import Prices
from evsched_mpi.schedule.drafts import Draft, draft_of_some, revised
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.plans import n_changed
from evsched_mpi.support.draws import uniform


class _Pace(NamedTuple):
    first_share: float  # Of the cars that wait, or make another wait.
    most_share: float
    shrinkage: float
    shrinkage_if_untroubled: float
    first_caution: float
    most_caution: float
    inertia_s: float  # What each round adds to the least saving that a driver will move for.


# Load that joins a busy spell delays all of it, and only `hourly` answers for that.
_PACES = {
    "hourly": _Pace(0.45, 0.55, 0.87, 1.0, 5.0, 50.0, 0.0),
    "informed": _Pace(0.9, 0.9, 1.0, 0.6, 0.4, 20.0, 30.0),
}
_ROUNDS_AT_FIRST_SHARE, _LEAST_SHARE, _MOST_INERTIA_S = 3, 0.05, 900.0
_GROWTH_OF_CAUTION = 1.25
_WEIGHT_OF_LATEST_STEP = 0.5
_LEAST_CARS = 3  # A small fleet would otherwise spend most rounds standing still.
_CHANCE_IF_UNTROUBLED = 0.1  # Relative to the share: such cars can only shorten a detour.
_SMALL_FLEET, _MOST_STEPS = 200, 20  # Cars times steps, and steps, in one round.


def replan(
    job: Job, progress: Progress, assessment: Assessment, outlook: Outlook, penalties: Penalties
) -> Move:
    """One step. Coordinating a handful of cars is much luck and no work, so the best of many."""
    draft, (prices, is_queuing, _) = assessment.draft, outlook
    n_cars = int(job.world.sum(np.count_nonzero(np.diff(draft.offsets))))
    n_steps = min(_SMALL_FLEET // max(n_cars, 1), _MOST_STEPS)
    if n_steps < 2 or job.scenario.congestion.method == "informed":
        return _step(job, progress, draft, prices, is_queuing, penalties, 0, in_haste=True)
    tried = []
    for step in range(n_steps):
        draft = _step(
            job, progress, draft, prices, is_queuing, penalties, step, in_haste=False
        ).draft
        assessment = assess(job, draft)
        prices, is_queuing = observe(job, assessment, progress.prices)
        tried.append((assessment.total_usd, draft))
    best = min(reversed(tried), key=lambda each: each[0])[1]
    n_planned = int(np.count_nonzero(np.diff(best.offsets)))
    return Move(best, n_planned, n_changed(progress.plans, best.plans))


def _step(
    job: Job,
    progress: Progress,
    draft: Draft,
    latest: Prices,
    is_queuing: Flags,
    penalties: Penalties,
    step: int,
    *,
    in_haste: bool,
) -> Move:
    shard, iteration = job.shard, len(progress.rounds)
    pace = _PACES[job.scenario.congestion.method]
    prices = with_penalties(_publish_prices(job, progress, latest), penalties.usd[job.pools.site])
    with job.log.phase("planning"):
        draws = uniform(job.scenario.seed, f"round {iteration}{'+' * step}", shard.cars.trip)
        is_troubled = row_sums(draft.offsets, is_queuing) > 0
        chances = _chances(job, draft, is_troubled, iteration)
        which = np.flatnonzero(chances if penalties.are_new else draws < chances).astype(np.int32)
        found = propose(shard, job.rules, prices, draft.plans, which, in_haste)
        gain_usd = np.zeros(len(draws))
        inertia_s = min(pace.inertia_s * iteration, _MOST_INERTIA_S)
        gain_usd[which] = found.gain_usd - inertia_s * job.rules.wait_usd_per_s
    with job.log.phase("replay"):
        proposed = draft_of_some(job, which, found.plans)
    caution = min(pace.first_caution * _GROWTH_OF_CAUTION ** min(iteration, 100), pace.most_caution)
    moves = admitted(job, prices, draft, proposed, gain_usd, caution)
    with job.log.phase("replay"):
        return Move(revised(draft, proposed, moves), len(which), int(moves.sum()))


def _publish_prices(job: Job, progress: Progress, latest: Prices) -> Prices:
    if job.world.is_root:
        with job.log.phase("pricing"):
            earlier = progress.prices or latest._replace(table=latest.table[:0])
            weight = _WEIGHT_OF_LATEST_STEP if progress.prices else 1.0
            progress.memory |= blended(earlier, latest, weight)._asdict()
    with job.log.phase("messages"):
        return job.world.share(progress.prices)


def _chances(job: Job, draft: Draft, is_troubled: Flags, iteration: int) -> Floats:
    """Each car's chance of planning again."""
    has_plan = np.diff(draft.offsets) > 0
    n_troubled, n_cars = job.world.sum([np.count_nonzero(each) for each in (is_troubled, has_plan)])
    pace = _PACES[job.scenario.congestion.method]
    share = max(
        pace.first_share * pace.shrinkage ** max(iteration - _ROUNDS_AT_FIRST_SHARE, 0),
        _LEAST_SHARE,
    )
    if_troubled = max(share, _LEAST_CARS / max(n_troubled, 1))
    if_not = max(share * _CHANCE_IF_UNTROUBLED, _LEAST_CARS / max(n_cars, 1))
    if_not *= pace.shrinkage_if_untroubled**iteration
    return np.select([is_troubled, has_plan], [if_troubled, if_not]).clip(max=pace.most_share)
