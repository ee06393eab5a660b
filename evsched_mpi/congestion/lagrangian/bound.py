"""The Lagrangian lower bound, which counts the queues. docs/bound.md has the proof.

For any prices lambda >= 0, no schedule costs less than

    sum over cars of (least cost at lambda) - sum over pools of (plugs x integral of lambda dt).
"""

import numpy as np

from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.lagrangian.ascent import find_shadow_prices
from evsched_mpi.model.schedule import Plans, ShadowPrices
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.knots import capacity_s
from evsched_mpi.schedule.plans import cars_that_stop, only_of
from evsched_mpi.schedule.subproblem import respond
from evsched_mpi.schedule.timed_plans import timed_plans_of
from evsched_mpi.support.wording import dollars

# The rules that the proof does not cover, unless they have their defaults.
_UNPROVEN = {
    "drivers.max_wait_min": "a driver may give up in place of waiting",
    "drivers.max_drive_h": "a rest moves a car's later stops at no cost",
    "drivers.night": "a rest moves a car's later stops at no cost",
    "drivers.margin_soc": "drivers weigh a cost that is not counted",
    "drivers.taste_usd": "drivers weigh a cost that is not counted",
    "charging.policy": "the planner tries only some levels of charge",
    "charging.overhead_min": "each stop moves a car's later stops",
    "charging.nearest_stations": "the planner skips some places to turn off",
    "stations.mixed_power": "a slower port moves a car's later stops",
    "stations.tariffs": "a price may change with the hour",
    "fleet.models": "a slower port moves a car's later stops",
}
# Each car's cost is lowered by these, which is more than rounding can have added.
_ROUNDING_SHARE, _ROUNDING_USD = 1e-6, 1e-3
_CARS_AT_ONCE = 1 << 18


def why_unproven(scenario: Scenario, has_journeys: bool) -> str:
    """Nothing, if the bound holds under the scenario's rules."""
    if has_journeys:
        return "a stay between two trips moves a car's later stops at no cost"
    for key, reason in _UNPROVEN.items():
        if scenario.departs_from_default(key):
            return f"with {key}, {reason}"
    return ""


def prove_bound(job: Job, progress: Progress, alone: Plans) -> None:
    """Raise `progress.proven_usd`, if the rules allow it. `alone` has each car's own best plan."""
    if why_unproven(job.scenario, bool(job.journeys)) or progress.rounds[0].wait_usd == 0:
        return
    alone = only_of(alone, np.diff(progress.kept.offsets) > 0)  # Without the invalid plans' cars.
    if not progress.shadow_prices:
        progress.shadow_prices = find_shadow_prices(job, timed_plans_of(job, alone))
    job.log.say("Finding each car's least cost at the shadow prices")
    bound_usd = lower_bound_usd(job, alone, progress.shadow_prices)
    progress.proven_usd = max(progress.proven_usd, bound_usd)
    job.log.say(f"No schedule can cost less than {dollars(progress.lower_bound_usd)}")


def lower_bound_usd(job: Job, plans: Plans, shadow: ShadowPrices) -> float:
    """For the cars that stop in `plans`."""
    cars, paid_usd = cars_that_stop(plans), []
    with job.log.phase("bound"):
        for which in np.array_split(cars, len(cars) // _CARS_AT_ONCE + 1):
            found = respond(job.shard, job.exact_rules, shadow, which, is_bound=True)
            paid_usd.append(found.cost_usd * (1 - _ROUNDING_SHARE) - _ROUNDING_USD)
        worth_usd = capacity_s(job.shard.network.plugs, shadow.knots_s) * shadow.usd_per_s
        return job.world.total(np.concatenate(paid_usd)) - float(worth_usd.sum())
