"""The outer loop of the paper's Algorithm 2: the cheapest stops of each of many cars.

Cars come in order of route, so each corridor is laid out once and then searched for each of its
cars. A car's present plan is priced first, and its cost is the bound that the search has to beat.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import STOP, TOLERANCE_M, Network, Plans, Prices, Rules, Shard
from evsched_mpi.schedule.candidates import drop_dominated_sites, lay_candidates
from evsched_mpi.schedule.corridor import (
    Corridor,
    count_offers,
    fill_candidate,
    for_access_class,
    links_of,
    measure_route,
    new_corridor,
)
from evsched_mpi.schedule.grid import grid_leg, lay_grid_candidates
from evsched_mpi.schedule.legs import count_legs, end_of_leg, leg_of, mark_rests
from evsched_mpi.schedule.search import Scratch, backtrack, new_scratch, search, search_fixed_costs
from evsched_mpi.schedule.stop_costs import Subproblem, car_on_leg, plan_cost_usd

_APPROXIMATE_DETOUR_WEIGHT = 30.0


class Proposals(NamedTuple):
    """For each car asked about: its new plan, which means something only if it has a gain."""

    plans: Plans
    cost_usd: Floats
    present_cost_usd: Floats  # At the same prices; infinite for a car that has no plan yet.

    @property
    def gain_usd(self) -> Floats:
        """Above 0 where the new plan is better. That plan may have no stops at all."""
        return self.present_cost_usd - self.cost_usd


@kernel
def propose(
    shard: Shard, rules: Rules, prices: Prices, present: Plans, which: Rows, is_approximate: bool
) -> Proposals:
    """Plan the cars numbered in `which`, all of which need or wish to charge.

    An approximate search sees little more than each site's closest link end, which halves the work.
    """
    detour_weight = _APPROXIMATE_DETOUR_WEIGHT if is_approximate else 1.0
    cars, routes, network = shard.cars, shard.routes, for_access_class(shard.network, 0)
    n_classes = len(shard.network.offers)
    offers_several = len(network.pool) > len(network.time_s) * n_classes  # Pools, at a link end.
    corridor = new_corridor(routes, shard.network)
    scratch = new_scratch(len(corridor.candidates), rules)
    taken = np.empty(len(corridor.candidates), corridor.candidates.dtype)
    offsets, stops = np.zeros(len(which) + 1, np.int64), np.empty(6 * len(which), STOP)
    cost_usd, present_usd = np.empty(len(which)), np.empty(len(which))

    route, access, links, n_candidates, length_m = -1, -1, routes.links, 0, 0.0
    for slot in range(len(which)):
        number = which[slot]
        if cars.route[number] != route:
            route, access, links = cars.route[number], -1, links_of(routes, cars.route[number])
            length_m, _ = measure_route(routes, route, network, corridor)
        if cars.access[number] != access:
            access = cars.access[number]
            network = for_access_class(shard.network, cars.access[number])
            if rules.bucket_soc == 0:
                n_candidates = lay_candidates(links, network, corridor, rules, detour_weight)
            if rules.bucket_soc == 0 and offers_several:
                n_candidates = drop_dominated_sites(corridor, n_candidates, rules, prices)
        if rules.bucket_soc > 0:
            bucket_m = rules.bucket_soc * cars.range_m[number] / 100
            n_candidates, length_m = lay_grid_candidates(links, network, corridor, bucket_m)

        its_stops = present.stops[present.offsets[number] : present.offsets[number + 1]]
        _candidates_of(its_stops, links, network, corridor, rules, taken)
        start = offsets[slot]
        stops = with_room(stops, start + n_candidates + len(its_stops))
        n_stops, cost_usd[slot], present_usd[slot] = _plan_legs(
            shard, number, length_m, corridor.candidates[:n_candidates], its_stops,
            taken[: len(its_stops)], rules, prices, scratch, stops[start:],
        )  # fmt: skip
        offsets[slot + 1] = start + n_stops
    return Proposals(Plans(offsets, stops[: offsets[-1]]), cost_usd, present_usd)


@inlined
def _plan_legs(
    shard: Shard,
    number: int,
    length_m: float,
    candidates: np.ndarray,
    present: np.ndarray,
    taken: np.ndarray,
    rules: Rules,
    prices: Prices,
    scratch: Scratch,
    stops: np.ndarray,
) -> tuple[int, float, float]:
    """Write one car's best stops. `taken` has the candidates of its `present` stops.

    Returns the number of stops (0 if they are no gain), their cost, and the present plan's cost.
    """
    fills_up, is_unpriced = rules.top_up_soc == np.inf, len(prices.table) + len(rules.tariffs) == 0
    costs_are_fixed = fills_up and is_unpriced and rules.charging_usd_per_s + rules.margin_usd == 0
    mark_rests(shard, rules, number, candidates)
    mark_rests(shard, rules, number, taken)
    n_stops, total_usd, present_usd, end, end_taken = 0, 0.0, 0.0, 0, 0
    for leg_number in range(count_legs(shard, number)):
        leg = leg_of(shard, rules, number, leg_number, length_m)
        if rules.bucket_soc > 0:
            leg = grid_leg(shard.cars, number, length_m, rules)
        first, end = end, end_of_leg(candidates, end, leg)
        first_taken, end_taken = end_taken, end_of_leg(taken, end_taken, leg)
        car = car_on_leg(shard.cars, number, leg, candidates[first:end], rules)
        if car.start_m + TOLERANCE_M >= car.goal_m and rules.bucket_soc == 0:
            continue
        offered, old = candidates[first:end], present[first_taken:end_taken]
        problem = Subproblem(car, rules, prices, scratch.curves)
        old_usd = plan_cost_usd(old, taken[first_taken:], problem)
        if costs_are_fixed:
            last, leg_usd = search_fixed_costs(offered, problem, old_usd, scratch)
        else:
            last, leg_usd = search(offered, problem, old_usd, scratch)
        total_usd, present_usd = total_usd + leg_usd, present_usd + old_usd
        n_stops = backtrack(scratch.tree, last, offered, stops, n_stops)
        if leg_usd >= old_usd:  # This leg keeps its old stops.
            for row in range(len(old)):
                copy_record(stops[n_stops + row], old[row])
            n_stops += len(old)
    return n_stops if total_usd < present_usd else 0, total_usd, present_usd


@inlined
def _candidates_of(
    stops: np.ndarray,
    links: Rows,
    network: Network,
    corridor: Corridor,
    rules: Rules,
    taken: np.ndarray,
) -> None:
    """Fill `taken` with the candidates of a plan's stops, which the corridor may have dropped."""
    for row in range(len(stops)):
        index, choice = stops[row].link_index, stops[row].choice
        if rules.bucket_soc > 0:
            taken[row] = corridor.candidates[index * count_offers(network, links[index]) + choice]
        else:
            fill_candidate(taken[row], links, index, choice, network, corridor)
