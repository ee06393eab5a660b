"""What the latest queues tell the cars, and how much they could still gain by knowing it."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.assessment import Assessment, own_part
from evsched_mpi.congestion.pricing import empty_prices, observed_prices
from evsched_mpi.congestion.stopping import goes_by_figures
from evsched_mpi.model.inputs import Flags
from evsched_mpi.model.schedule import Plans, Prices
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.planner import propose
from evsched_mpi.support.draws import uniform

_SAMPLED_CARS = 10_000
_SAMPLED_IF_ONLY_SHOWN = (500, 1_500)  # The larger sample took a third of a state's run.


class Outlook(NamedTuple):
    prices: Prices  # At the present waits.
    is_queuing: Flags  # Whether each of this rank's sessions waits, or makes another wait.
    relative_gap: float


def look_out(job: Job, seen: Assessment, earlier: Prices | None) -> Outlook:
    prices, is_queuing = observe(job, seen, earlier)
    with job.log.phase("gap"):
        return Outlook(prices, is_queuing, _relative_gap(job, seen.draft.plans, prices))


def observe(job: Job, seen: Assessment, earlier: Prices | None) -> tuple[Prices, Flags]:
    """Rank 0 sets the prices, with the rows of its `earlier` ones, and broadcasts them."""
    world, plugs = job.world, job.shard.network.plugs
    prices, queuing = None, np.empty(0, bool)
    if world.is_root:
        with job.log.phase("pricing"):
            axis = earlier or empty_prices(len(plugs), job.shard.last_departure_s)
            count_others = job.scenario.congestion.method == "hourly"
            prices, queuing = observed_prices(
                axis, seen.queues, plugs, job.rules, count_others=count_others
            )
    with job.log.phase("messages"):
        return world.share(prices), own_part(world, seen, queuing)


def _relative_gap(job: Job, plans: Plans, prices: Prices) -> float:
    """What a sample of cars would save by planning again at these prices, over what they pay."""
    if len(prices.table) == 0:
        return 0.0
    planned = np.flatnonzero(np.diff(plans.offsets)).astype(np.int32)
    draws = uniform(job.scenario.seed, "gap", job.shard.cars.trip[planned])
    n_planned, most = int(job.world.sum(len(planned))), _SAMPLED_CARS
    if goes_by_figures(job.scenario.congestion):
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
