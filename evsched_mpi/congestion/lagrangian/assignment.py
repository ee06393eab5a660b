"""From shadow prices to a schedule, for the methods `dual` and `booked`.

If all cars took their best plans at fixed prices, those that are nearly indifferent would all fall
the same way. So cars take their plans in random batches, and the prices answer after each.

The bound's prices fill a site before they rise. Real queues form sooner, at the day's peak and by
chance. Here a site's price therefore rises with its use:

    wanted use = 0.3 + 0.7 x price / (price + 6 x the cost of waiting)

This is a heuristic, and its constants were tuned by trial on the reference workload.
"""

from itertools import pairwise

import numpy as np

from evsched_mpi.congestion.lagrangian.ascent import Market, Steps
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Plans, ShadowPrices
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.plans import cars_that_stop
from evsched_mpi.schedule.timed_plans import TimedPlans
from evsched_mpi.support.arrays import entries_of, offsets_of

_FREE_USE, _HALFWAY_PRICE = 0.3, 6.0
_FOR_A_SCHEDULE = Steps(200, (1500, 2500), (0.05, 0.02))
_MOST_BATCHES, _RATE, _BATCHES_A_LINE = 400, 0.02, 100


def assign_plans(job: Job, alone: Plans, shadow: ShadowPrices) -> tuple[Plans, Floats]:
    """New plans for the cars that stop in `alone`, and each car's `Responses.turn_s`."""
    halfway_usd_per_s = _HALFWAY_PRICE * job.rules.wait_usd_per_s

    def wanted_use(usd_per_s: Floats) -> Floats:
        return _FREE_USE + (1 - _FREE_USE) * usd_per_s / (usd_per_s + halfway_usd_per_s)

    n_stops = np.diff(alone.offsets)
    with job.log.phase("assignment"):
        market = Market(job, cars_that_stop(alone), shadow, wanted_use)
        market.ascend(_FOR_A_SCHEDULE)
        turn_s, cars, stops = np.zeros(len(n_stops)), [], []
        for start, end in pairwise(np.linspace(0, 1, min(market.n_cars, _MOST_BATCHES) + 1)):
            which, found = market.step(start, end, _RATE)
            n_stops[which], turn_s[which] = np.diff(found.plans.offsets), found.turn_s
            cars.append(which)
            stops.append(found.plans.stops)
            if len(cars) % _BATCHES_A_LINE == 0:
                job.log.say(f"Shadow prices: {end:.0%} of the cars have their plans")
        taken = np.concatenate(cars)
        rows = entries_of(offsets_of(n_stops[taken]), np.argsort(taken))
        return Plans(offsets_of(n_stops), np.concatenate(stops)[rows]), turn_s


def order_of_service(timed: TimedPlans, turn_s: Floats | float = 0.0) -> Floats:
    """By session. Cars go by their turns, and within a turn the shortest session goes first."""
    turn_s = np.broadcast_to(turn_s, len(timed.offsets) - 1)
    return turn_s.repeat(np.diff(timed.offsets)) + timed.sessions["charge_s"]
