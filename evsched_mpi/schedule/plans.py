"""A shard's plans with no congestion: the paper's Algorithms 1 and 2, with no penalties."""

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.model.inputs import Flags, Rows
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


def mark_stopping(verdicts: Verdicts, plans: Plans) -> None:
    """A trip that is made is `scheduled` exactly if it has a stop."""
    is_made = verdicts.status <= Status.no_charge_needed
    status = np.where(np.diff(plans.offsets), Status.scheduled, Status.no_charge_needed)
    verdicts.status[is_made] = status[is_made]


def cars_that_stop(plans: Plans) -> Rows:
    return np.flatnonzero(np.diff(plans.offsets)).astype(np.int32)


def only_of(plans: Plans, is_kept: Flags) -> Plans:
    """The other cars have no stops."""
    n_stops = np.diff(plans.offsets)
    return Plans(offsets_of(n_stops * is_kept), plans.stops[np.repeat(is_kept, n_stops)])


def n_changed(before: Plans, after: Plans) -> int:
    """How many cars have another plan."""
    is_as_long = np.diff(before.offsets) == np.diff(after.offsets)
    before, after = only_of(before, is_as_long), only_of(after, is_as_long)
    differs = row_sums(after.offsets, before.stops != after.stops) > 0
    return int(np.count_nonzero(differs | ~is_as_long))
