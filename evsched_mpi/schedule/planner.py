"""Plans many cars: lays out each route's corridor once, and searches it for each of its cars."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import STOP, TOLERANCE_M, Network, Plans, Prices, Rules, Shard
from evsched_mpi.schedule.corridor import (
    Corridor,
    count_offers,
    describe,
    lay_grid_chances,
    links_of,
    measure_route,
    new_corridor,
    open_to,
)
from evsched_mpi.schedule.legs import count_legs, end_of_leg, leg_of, mark_rests
from evsched_mpi.schedule.quotes import car_of, cost_of
from evsched_mpi.schedule.search import Scratch, new_scratch, search, search_tolls, trace
from evsched_mpi.schedule.thinning import drop_outdone, lay_chances

# In haste, a car looks at little more than each site's closest link end, which halves the work.
_HASTY_DETOUR_WEIGHT = 30.0


class Proposals(NamedTuple):
    """For each car asked about: a plan that beats its present one, or else no stops."""

    plans: Plans
    cost_usd: Floats
    present_cost_usd: Floats  # At the same prices; infinite for a car that has no plan yet.

    @property
    def gain_usd(self) -> Floats:
        """Above 0 where the plan is better, which it can be with no stops at all."""
        return self.present_cost_usd - self.cost_usd


@kernel
def propose(
    shard: Shard, rules: Rules, prices: Prices, present: Plans, which: Rows, in_haste: bool
) -> Proposals:
    """Plan the cars numbered in `which`, all of which need or wish to charge."""
    detour_weight = _HASTY_DETOUR_WEIGHT if in_haste else 1.0
    cars, routes, network = shard.cars, shard.routes, open_to(shard.network, 0)
    only_tolls_cost = len(prices.table) == 0 and rules.charging_usd_per_s + rules.margin_usd == 0
    only_tolls_cost &= rules.top_up_soc == np.inf
    has_choices = len(network.pool) > len(network.time_s) * len(shard.network.offers)
    corridor = new_corridor(routes, shard.network)
    scratch = new_scratch(len(corridor.chances), rules)
    taken = np.empty(len(corridor.chances), corridor.chances.dtype)
    offsets, stops = np.zeros(len(which) + 1, np.int64), np.empty(6 * len(which), STOP)
    cost_usd, present_usd = np.empty(len(which)), np.empty(len(which))

    route, access, links, n_chances, length_m = -1, -1, routes.links, 0, 0.0
    for slot in range(len(which)):
        number = which[slot]
        if cars.route[number] != route:
            route, access, links = cars.route[number], -1, links_of(routes, cars.route[number])
            length_m, _ = measure_route(routes, route, network, corridor)
        if cars.access[number] != access:
            access, network = cars.access[number], open_to(shard.network, cars.access[number])
            if rules.bucket_soc == 0:
                n_chances = lay_chances(links, network, corridor, rules, detour_weight)
                if has_choices:
                    n_chances = drop_outdone(corridor.chances, n_chances, rules, prices)
        if rules.bucket_soc > 0:
            bucket_m = rules.bucket_soc * cars.range_m[number] / 100
            n_chances, length_m = lay_grid_chances(links, network, corridor, bucket_m)

        its_stops = present.stops[present.offsets[number] : present.offsets[number + 1]]
        _find_chances(its_stops, links, network, corridor, rules, taken)
        start = offsets[slot]
        stops = with_room(stops, start + n_chances + len(its_stops))
        n_stops, cost_usd[slot], present_usd[slot] = _plan_legs(
            shard, number, length_m, corridor.chances[:n_chances], its_stops,
            taken[: len(its_stops)], rules, prices, only_tolls_cost, scratch, stops[start:],
        )  # fmt: skip
        offsets[slot + 1] = start + n_stops
    return Proposals(Plans(offsets, stops[: offsets[-1]]), cost_usd, present_usd)


@inlined
def _plan_legs(
    shard: Shard,
    number: int,
    length_m: float,
    chances: np.ndarray,
    present: np.ndarray,
    taken: np.ndarray,
    rules: Rules,
    prices: Prices,
    only_tolls_cost: bool,
    scratch: Scratch,
    stops: np.ndarray,
) -> tuple[int, float, float]:
    """Write each leg's best stops. Returns their count (0 if they are no gain) and both costs."""
    mark_rests(shard, number, chances)
    mark_rests(shard, number, taken)
    n_stops, total_usd, present_usd, end, end_taken = 0, 0.0, 0.0, 0, 0
    for leg_number in range(count_legs(shard, number)):
        leg = leg_of(shard, rules, number, leg_number, length_m)
        car = car_of(shard.cars, number, leg, length_m, rules)
        first, end = end, end_of_leg(chances, end, leg)
        first_taken, end_taken = end_taken, end_of_leg(taken, end_taken, leg)
        if car.start_m + TOLERANCE_M >= car.goal_m and rules.bucket_soc == 0:
            continue
        offered, old = chances[first:end], present[first_taken:end_taken]
        old_usd = cost_of(old, taken[first_taken:], car, rules, prices, scratch.curves)
        if only_tolls_cost:
            last, leg_usd = search_tolls(offered, car, rules, prices, old_usd, scratch)
        else:
            last, leg_usd = search(offered, car, rules, prices, old_usd, scratch)
        total_usd, present_usd = total_usd + leg_usd, present_usd + old_usd
        n_stops = trace(scratch.steps, last, offered, stops, n_stops)
        for row in range(0 if leg_usd < old_usd else len(old)):
            copy_record(stops[n_stops], old[row])
            n_stops += 1
    return n_stops * (total_usd < present_usd), total_usd, present_usd


@inlined
def _find_chances(
    stops: np.ndarray,
    links: Rows,
    network: Network,
    corridor: Corridor,
    rules: Rules,
    taken: np.ndarray,
) -> None:
    """The chances that a plan takes, whether or not they were laid out this time."""
    for row in range(len(stops)):
        index, choice = stops[row].link_index, stops[row].choice
        if rules.bucket_soc > 0:
            taken[row] = corridor.chances[index * count_offers(network, links[index]) + choice]
        else:
            describe(taken[row], links, index, choice, network, corridor)
