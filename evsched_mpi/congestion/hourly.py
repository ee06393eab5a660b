"""Our methods `hourly` and `informed`: prices by pool and hour, and damped best responses.

They stand in for the penalty and re-solving steps of the paper's Algorithm 3. `informed` drivers
see the waits, and so tend to a user equilibrium. `hourly` drivers also pay for the delay that they
cause others, and so tend to the system optimum. One step is:

1. Smooth the prices: new = (earlier + observed) / 2.
2. A random share of the cars plan again, mostly *congested* ones, which wait or make another wait.
   Unless the fleet is small, they use the planner's approximate search.
3. Rank 0 accepts their moves one by one (`admission`), with a damping that grows each round.

Each of these keeps the crowd from swinging between stations. The rounds come to rest because the
share shrinks under `hourly`, and the least gain worth a move grows under `informed`. Neither method
is proven to converge or to be optimal.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.congestion.admission import admitted
from evsched_mpi.congestion.assessment import Assessment, assess
from evsched_mpi.congestion.history import Move, Progress
from evsched_mpi.congestion.observation import Observation, observe
from evsched_mpi.congestion.penalties import Penalties, with_penalties
from evsched_mpi.congestion.pricing import blended
from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.schedule import Prices
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.plans import n_changed
from evsched_mpi.schedule.timed_plans import TimedPlans, revised, timed_proposals
from evsched_mpi.support.draws import uniform


class _StepSizes(NamedTuple):
    first_share: float  # Of the congested cars that plan again.
    most_share: float
    shrinkage: float  # The factor on that share in each later round.
    shrinkage_if_uncongested: float
    first_damping: float
    most_damping: float
    inertia_s: float  # What each round adds to the least gain that a driver will move for.


# These were tuned by trial. `hourly` damps more, since load that joins a busy period delays every
# later car of that period.
_HOURLY = _StepSizes(0.45, 0.55, 0.87, 1.0, 5.0, 50.0, 0.0)
_INFORMED = _StepSizes(0.9, 0.9, 1.0, 0.6, 0.4, 20.0, 30.0)
_ROUNDS_AT_FIRST_SHARE, _LEAST_SHARE, _MOST_INERTIA_S = 3, 0.05, 900.0
_DAMPING_GROWTH = 1.25
_WEIGHT_OF_OBSERVED = 0.5
_LEAST_CARS = 3  # A small fleet would otherwise spend most rounds standing still.
_UNCONGESTED_FACTOR = 0.1  # On the share. Such cars can only shorten a detour.
_MOST_CAR_STEPS, _MOST_STEPS = 200, 20  # In one round of a small fleet.


def replan(
    job: Job,
    progress: Progress,
    assessment: Assessment,
    observation: Observation,
    penalties: Penalties,
) -> Move:
    """Take one step. For a small `hourly` fleet, take up to 20 in turn and keep the cheapest."""
    timed, (prices, is_queuing, _) = assessment.timed, observation
    step_from = partial(_step, job, progress, penalties)
    n_cars = int(job.world.sum(np.count_nonzero(np.diff(timed.offsets))))
    n_steps = min(_MOST_CAR_STEPS // max(n_cars, 1), _MOST_STEPS)
    if n_steps < 2 or job.scenario.congestion.method == "informed":
        return step_from(timed, prices, is_queuing, 0, is_approximate=True)
    tried = []
    for step in range(n_steps):
        timed = step_from(timed, prices, is_queuing, step, is_approximate=False).timed
        assessment = assess(job, timed)
        prices, is_queuing = observe(job, assessment, progress.prices)
        tried.append((assessment.costs.total, timed))
    best = min(reversed(tried), key=lambda each: each[0])[1]
    n_planned = int(np.count_nonzero(np.diff(best.offsets)))
    return Move(best, n_planned, n_changed(progress.plans, best.plans))


def _step(
    job: Job,
    progress: Progress,
    penalties: Penalties,
    timed: TimedPlans,
    observed: Prices,
    is_queuing: Flags,
    step: int,
    *,
    is_approximate: bool,
) -> Move:
    shard, iteration = job.shard, len(progress.rounds)
    sizes = _HOURLY if job.scenario.congestion.is_coordinated else _INFORMED
    prices = _smoothed_prices(job, progress, observed)
    prices = with_penalties(prices, penalties.usd[job.pools.site])
    with job.log.phase("planning"):
        draws = uniform(job.scenario.seed, f"round {iteration}{'+' * step}", shard.cars.trip)
        is_congested = row_sums(timed.offsets, is_queuing) > 0
        probability = _probabilities(job, timed, is_congested, iteration)
        replans = probability > (0 if penalties.are_new else draws)
        which = np.flatnonzero(replans).astype(np.int32)
        found = propose(shard, job.rules, prices, timed.plans, which, is_approximate)
        gain_usd = np.zeros(len(draws))
        inertia_s = min(sizes.inertia_s * iteration, _MOST_INERTIA_S)
        gain_usd[which] = found.gain_usd - inertia_s * job.rules.wait_usd_per_s
    with job.log.phase("replay"):
        proposed = timed_proposals(job, which, found.plans)
    damping = min(sizes.first_damping * _DAMPING_GROWTH ** min(iteration, 100), sizes.most_damping)
    moves = admitted(job, prices, timed, proposed, gain_usd, damping)
    with job.log.phase("replay"):
        return Move(revised(timed, proposed, moves), len(which), int(moves.sum()))


def _smoothed_prices(job: Job, progress: Progress, observed: Prices) -> Prices:
    """Rank 0 keeps them from round to round, and broadcasts them."""
    if job.world.is_root:
        with job.log.phase("pricing"):
            earlier = progress.prices or observed._replace(table=observed.table[:0])
            weight = _WEIGHT_OF_OBSERVED if progress.prices else 1.0
            progress.memory |= blended(earlier, observed, weight)._asdict()
    with job.log.phase("messages"):
        return job.world.share(progress.prices)


def _probabilities(job: Job, timed: TimedPlans, is_congested: Flags, iteration: int) -> Floats:
    """Each car's probability of planning again."""
    has_plan = np.diff(timed.offsets) > 0
    n_congested, n_cars = job.world.sum([is_congested.sum(), has_plan.sum()])
    sizes = _HOURLY if job.scenario.congestion.is_coordinated else _INFORMED
    n_shrunk = max(iteration - _ROUNDS_AT_FIRST_SHARE, 0)
    share = max(sizes.first_share * sizes.shrinkage**n_shrunk, _LEAST_SHARE)
    if_congested = max(share, _LEAST_CARS / max(n_congested, 1))
    if_not = max(share * _UNCONGESTED_FACTOR, _LEAST_CARS / max(n_cars, 1))
    if_not *= sizes.shrinkage_if_uncongested**iteration
    return np.select([is_congested, has_plan], [if_congested, if_not]).clip(max=sizes.most_share)
