"""Finds shadow prices by stochastic subgradient ascent.

In each step, a random batch of cars answers the prices. An Allreduce adds up their time on plugs by
pool and knot, and rank 0 moves the prices and broadcasts them:

    excess = (the batch's load, scaled up to the fleet) / capacity - the use that is wanted
    price += rate x excess x (price + 0.2 x the pool's highest price + 0.4 x the cost of waiting)

Prices range over four orders of magnitude, so the step is mostly in proportion to the price. The
batches grow and the rate falls, and the answer is the mean of the later steps' prices. No queue is
simulated. The constants were tuned by trial on the reference workload.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.lagrangian.knots import choose_knots_s
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import ShadowPrices
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.knots import capacity_s
from evsched_mpi.schedule.plans import cars_that_stop
from evsched_mpi.schedule.subproblem import Responses, respond
from evsched_mpi.schedule.timed_plans import TimedPlans
from evsched_mpi.support.draws import uniform


class Steps(NamedTuple):
    """Each pair holds the first step's value and the last's."""

    n_steps: int
    n_cars: tuple[int, int]
    rate: tuple[float, float]


_FOR_THE_BOUND = Steps(800, (1000, 4000), (0.1, 0.01))
_SHARE_AVERAGED, _STEPS_A_LINE = 0.4, 200
_SHARE_OF_HIGHEST, _SHARE_OF_WAITING = 0.2, 0.4
# One car of a small batch can overfill a small site many times. A step acts on only so much excess,
# and leaves some of the rest for the next steps.
_MOST_EXCESS, _MOST_LEFT_OVER = 3.0, 12.0
# Like cars all pick one knot, however little capacity it has. So excess is measured against at
# least this share of the pool's usual load, which is a running mean.
_LEAST_SHARE_OF_LOAD, _WEIGHT_OF_LATEST = 1 / 8, 0.1


class Market:
    """The cars that charge, in random order, and the prices that they face. All is collective."""

    def __init__(
        self,
        job: Job,
        cars: Rows,
        shadow: ShadowPrices,
        wanted_use: Callable[[Floats], Floats] | None,
    ) -> None:
        """Without a `wanted_use` at each price, it seeks the bound, for which all plugs count."""
        self.shadow, self._job, self._wanted_use = shadow, job, wanted_use
        draws = uniform(job.scenario.seed, "batch", job.shard.cars.key[cars])
        order = np.argsort(draws)
        self._cars, self._draws = cars[order], draws[order]
        self.n_cars = int(job.world.sum(len(cars)))
        plugs = np.maximum(job.shard.network.plugs, 1)
        self._capacity_ms = 1000 * capacity_s(plugs, shadow.knots_s)
        self._left_over = np.zeros(self._capacity_ms.shape)
        self._usual_ms = np.zeros((len(plugs), 1))

    def step(self, start: float, end: float, rate: float) -> tuple[Rows, Responses]:
        """The batch is the cars whose draws are from `start` to `end`. Past 1, it wraps round."""
        job, is_bound = self._job, self._wanted_use is None
        first, last = self._draws.searchsorted([start % 1, end % 1])
        last += len(self._cars) * int(end // 1 - start // 1)
        which = np.sort(self._cars[np.arange(first, last) % max(len(self._cars), 1)])
        found = respond(job.shard, job.exact_rules, self.shadow, which, is_bound=is_bound)
        load_ms = job.world.sum(found.load_ms)
        self.shadow = job.world.on_root(lambda: self._moved(load_ms / (end - start), rate))
        return which, found

    def ascend(self, steps: Steps) -> None:
        n_steps, start = steps.n_steps, 0.0
        shares = (np.geomspace(*steps.n_cars, n_steps) / self.n_cars).clip(max=1)
        n_averaged, total = round(_SHARE_AVERAGED * n_steps), np.zeros(self._capacity_ms.shape)
        for step, rate in enumerate(np.geomspace(*steps.rate, n_steps)):
            self.step(start, start + shares[step], rate)
            start += shares[step]
            if step >= n_steps - n_averaged:
                total += self.shadow.usd_per_s
            if (step + 1) % _STEPS_A_LINE == 0:
                self._job.log.say(f"Shadow prices: step {step + 1} of {n_steps}")
        self.shadow = self.shadow._replace(usd_per_s=total / n_averaged)

    def _moved(self, load_ms: Floats, rate: float) -> ShadowPrices:
        prices, least = self.shadow.usd_per_s, _SHARE_OF_WAITING * self._job.rules.wait_usd_per_s
        wanted = self._wanted_use(prices) if self._wanted_use else 1.0
        self._usual_ms += _WEIGHT_OF_LATEST * (load_ms.sum(axis=1, keepdims=True) - self._usual_ms)
        unit_ms = np.maximum(self._capacity_ms, _LEAST_SHARE_OF_LOAD * self._usual_ms)
        owed = self._left_over + (load_ms - wanted * self._capacity_ms) / unit_ms
        excess = np.minimum(owed, _MOST_EXCESS)
        self._left_over = np.minimum(owed - excess, _MOST_LEFT_OVER)
        scale = prices + (_SHARE_OF_HIGHEST * prices.max(axis=1, keepdims=True) + least)
        prices = np.maximum(prices + rate * excess * scale, 0)
        prices[:, -1] = 0
        return self.shadow._replace(usd_per_s=prices)


def find_shadow_prices(job: Job, alone: TimedPlans) -> ShadowPrices:
    """`alone` has each car's own best plan. Some of them must stop."""
    world, plugs, sessions = job.world, job.shard.network.plugs, alone.sessions
    cars = cars_that_stop(alone.plans)
    if job.local_drivers:
        job.log.note("the shadow prices ignore local drivers, and are too low at their sites.")
    with job.log.phase("ascent"):
        whole_s = np.bincount(sessions["pool"], np.ceil(sessions["charge_s"]), len(plugs))
        whole_s = world.sum(whole_s.astype(np.int64))
        session_s = max(whole_s.sum() / world.sum(len(sessions)), 1)
        depart_s, work_s = job.shard.cars.depart_s[cars], whole_s / np.maximum(plugs, 1)
        knots_s = choose_knots_s(world, depart_s, session_s, work_s)
        free = ShadowPrices(knots_s, np.zeros((len(plugs), len(knots_s))))
        market = Market(job, cars, free, wanted_use=None)
        market.ascend(_FOR_THE_BOUND)
    return market.shadow
