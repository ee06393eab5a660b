"""A shard's plans with no congestion: the paper's Algorithms 1 and 2, with no penalties."""

import numpy as np

from evsched_mpi.model.schedule import STOP, Plans, Rules, Shard, Status, Verdicts
from evsched_mpi.schedule.heat import hot_limits_per_kw
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.pruning import prune, screen
from evsched_mpi.schedule.rules import flat_prices
from evsched_mpi.schedule.screening import classify
from evsched_mpi.support.arrays import offsets_of


def plan_alone(shard: Shard, rules: Rules) -> tuple[Verdicts, Plans]:
    """Each car's status, and its best plan if it had every plug to itself.

    It fills in `Cars.least_per_kw`, which depends on the route.
    """
    verdicts = screen(shard, rules) if rules.lookahead else classify(shard, rules)
    cars, status = shard.cars, verdicts.status
    if rules.hot_per_kw.any():
        cars.least_per_kw[:] = hot_limits_per_kw(shard, rules, verdicts.energy_m)
    spare_m = (cars.start_soc - rules.floor_soc - cars.margin_soc) / 100 * cars.range_m
    may_stop = (status == Status.no_charge_needed) & (cars.margin_soc > 0)
    may_stop &= spare_m < verdicts.energy_m
    which = np.flatnonzero((status == Status.scheduled) | may_stop).astype(np.int32)
    n_stops = np.zeros(len(status), np.int64)
    no_plans = Plans(offsets_of(n_stops), np.empty(0, STOP))
    no_prices = flat_prices(np.zeros(len(shard.network.plugs)))
    found = propose(shard, rules, no_prices, no_plans, which, False).plans
    n_stops[which] = np.diff(found.offsets)

    # The paper prunes first. Nearly all cars can arrive, so we prune only those left with no plan.
    status[n_stops > 0] = Status.scheduled
    unplanned = which[(n_stops[which] == 0) & ~may_stop[which]]
    prune(shard, rules, unplanned, verdicts)
    unexplained = unplanned[verdicts.status[unplanned] == Status.scheduled]
    if len(unexplained) and not rules.bucket_soc:
        raise RuntimeError(f"trip row {shard.cars.trip[unexplained[0]]} can arrive but got no plan")
    verdicts.status[unexplained] = Status.infeasible_on_grid
    return verdicts, Plans(offsets_of(n_stops), found.stops)


def n_changed(before: Plans, after: Plans) -> int:
    """How many cars have another plan. It is slow, and meant for small fleets."""
    stops = (np.split(plans.stops, plans.offsets[1:-1]) for plans in (before, after))
    return sum(not np.array_equal(*pair) for pair in zip(*stops, strict=True))
