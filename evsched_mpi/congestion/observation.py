"""What a round's queues tell the cars, and how far the cars are from an equilibrium.

    relative gap = sum(present cost - least cost) / sum(present cost)

The sums are over a sample of cars, each of which plans again alone at the observed prices. As in
traffic assignment, a relative gap of 0 means that no car can gain by changing its plan.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.assessment import Assessment, own_part
from evsched_mpi.congestion.pricing import empty_prices, observed_prices
from evsched_mpi.congestion.stopping import stops_when_steady
from evsched_mpi.model.inputs import Flags
from evsched_mpi.model.schedule import Plans, Prices
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.plans import cars_that_stop
from evsched_mpi.support.draws import uniform

_SAMPLED_CARS = 10_000
_SAMPLED_IF_ONLY_SHOWN = (500, 1_500)  # Sampling 10,000 took a third of a state's run.


class Observation(NamedTuple):
    prices: Prices  # At the present waits.
    is_queuing: Flags  # Whether each of this rank's sessions waits, or makes another wait.
    relative_gap: float


def observe_round(job: Job, assessment: Assessment, earlier: Prices | None) -> Observation:
    """Prices cannot be read off queues that are not FIFO, so those have no relative gap."""
    if assessment.order is not None:
        no_prices = empty_prices(len(job.pools.site), job.shard.last_departure_s)
        return Observation(no_prices, np.zeros(len(assessment.order), bool), np.nan)
    prices, is_queuing = observe(job, assessment, earlier)
    with job.log.phase("gap"):
        return Observation(prices, is_queuing, _relative_gap(job, assessment.timed.plans, prices))


def observe(job: Job, assessment: Assessment, earlier: Prices | None) -> tuple[Prices, Flags]:
    """Rank 0 reads prices off the queues, and broadcasts them. Pools keep their `earlier` rows."""
    world, plugs = job.world, job.shard.network.plugs
    prices, queuing = None, np.empty(0, bool)
    if world.is_root:
        with job.log.phase("pricing"):
            axis = earlier or empty_prices(len(plugs), job.shard.last_departure_s)
            count_others = job.scenario.congestion.is_coordinated
            prices, queuing = observed_prices(
                axis, assessment.queues, plugs, job.rules, count_others=count_others
            )
    with job.log.phase("messages"):
        return world.share(prices), own_part(world, assessment, queuing)


def _relative_gap(job: Job, plans: Plans, prices: Prices) -> float:
    if len(prices.table) == 0:
        return 0.0
    planned = cars_that_stop(plans)
    draws = uniform(job.scenario.seed, "gap", job.shard.cars.trip[planned])
    n_planned, most = int(job.world.sum(len(planned))), _SAMPLED_CARS
    if stops_when_steady(job.scenario.congestion):
        most = np.clip(n_planned // 30, *_SAMPLED_IF_ONLY_SHOWN)
    which = planned[draws * n_planned < most]
    _, best_usd, present_usd = propose(job.shard, job.rules, prices, plans, which, False)
    saved, paid = job.world.sum(
        [
            np.rint(100 * each).astype(np.int64).sum()
            for each in (present_usd - best_usd, present_usd)
        ]
    )
    return float(saved / max(paid, 1))
