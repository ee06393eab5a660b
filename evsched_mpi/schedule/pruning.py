"""Algorithm 1 of the paper: which cars cannot arrive, whatever stops they make.

The default test is a forward pass that always takes the stop that leaves the most reach. In the
terms of `corridor`, with W = ceiling - floor, it repeats

    reach = W + max { leave(j) : need(j) <= reach }

until the reach gets to the end or stops growing. By induction no plan has more reach after the same
number of stops, so the test is exact. It also tells where a car fails, and by how much.

`_passes_lookahead` is the algorithm as printed. It charges only when the next link end's station is
out of reach, and so rejects some trips that can be made.
"""

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import TOLERANCE_M, Network, Rules, Shard, Status, Stays, Verdicts
from evsched_mpi.schedule.corridor import (
    count_within,
    for_access_class,
    least_detour_m,
    links_of,
    measure_route,
    new_corridor,
)
from evsched_mpi.schedule.legs import count_legs, leg_of
from evsched_mpi.schedule.screening import classify, window_of_m, with_status


def screen(shard: Shard, rules: Rules) -> Verdicts:
    """Every car's status before planning: Algorithm 4's filters, and then Algorithm 1."""
    verdicts = classify(shard, rules)
    prune(shard, rules, with_status(verdicts, Status.scheduled), verdicts)
    return verdicts


@kernel
def prune(shard: Shard, rules: Rules, which: Rows, verdicts: Verdicts) -> None:
    """Mark those of these cars that cannot arrive, with where and by how much they fall short."""
    cars, routes = shard.cars, shard.routes
    corridor = new_corridor(routes, shard.network)
    route, energy_m = -1, 0.0
    for car in which:
        links = links_of(routes, cars.route[car])
        network = for_access_class(shard.network, cars.access[car])
        if cars.route[car] != route:
            route = cars.route[car]
            energy_m, _ = measure_route(routes, route, network, corridor)
        ends_m, window_m = corridor.link_end_m[: len(links)], window_of_m(cars, car, rules)
        for number in range(count_legs(shard, car)):
            start_m, finish_m, _, _ = leg_of(shard, rules, car, number, energy_m)
            reach_m = _farthest_reach_m(links, ends_m, network, start_m, window_m, finish_m)
            if reach_m + TOLERANCE_M < finish_m:
                need_m = _next_need_m(links, ends_m, network, reach_m, window_m, finish_m)
                index = min(count_within(ends_m, reach_m + TOLERANCE_M), len(links) - 1)
                verdicts.status[car] = Status.infeasible.value
                verdicts.failed_link_index[car] = index
                verdicts.failed_link[car] = links[index] if len(links) else -1
                short_share = (need_m - reach_m) / cars.range_m[car]
                verdicts.shortfall_kwh[car] = short_share * cars.battery_kwh[car]
                break
            if rules.lookahead and not _passes_lookahead(links, network, start_m, window_m):
                verdicts.status[car] = Status.pruned_by_lookahead.value


@kernel
def carry_charge(trips: Shard, rules: Rules, stays: Stays) -> None:
    """Start each later trip of a car with the most charge that the one before could leave it."""
    cars, corridor = trips.cars, new_corridor(trips.routes, trips.network)
    for before in range(len(cars.trip) - 1):
        if stays.charges[before + 1]:
            cars.start_soc[before + 1] = 100
        elif stays.follows[before + 1]:
            links = links_of(trips.routes, cars.route[before])
            network = for_access_class(trips.network, cars.access[before])
            energy_m, _ = measure_route(trips.routes, cars.route[before], network, corridor)
            start_m = leg_of(trips, rules, before, count_legs(trips, before) - 1, energy_m).start_m
            ends_m, window_m = corridor.link_end_m[: len(links)], window_of_m(cars, before, rules)
            reach_m = _farthest_reach_m(links, ends_m, network, start_m, window_m, np.inf)
            spare_soc = 100 * max(reach_m - energy_m, 0.0) / cars.range_m[before]
            cars.start_soc[before + 1] = rules.floor_soc + spare_soc


@inlined
def _farthest_reach_m(
    links: Rows, ends_m: Floats, network: Network, reach_m: float, window_m: float, goal_m: float
) -> float:
    """The forward pass. `ends_m` is each link end's position."""
    leave_m = reach_m - window_m  # What a stop has to beat in order to help.
    while reach_m < goal_m:
        before_m, index = leave_m, count_within(ends_m, reach_m + TOLERANCE_M) - 1
        while index >= 0 and ends_m[index] > leave_m:
            detour_m = least_detour_m(network, links[index])
            if ends_m[index] + detour_m <= reach_m + TOLERANCE_M:
                leave_m = max(leave_m, ends_m[index] - detour_m)
            index -= 1
        if leave_m == before_m:
            break
        reach_m = leave_m + window_m
    return reach_m


@inlined
def _next_need_m(
    links: Rows, ends_m: Floats, network: Network, reach_m: float, window_m: float, finish_m: float
) -> float:
    """The least reach with which a stranded car would finish, or get to a station that helps."""
    need_m = finish_m
    for index in range(len(links)):
        detour_m = least_detour_m(network, links[index])
        if ends_m[index] - detour_m + window_m > reach_m + TOLERANCE_M:
            need_m = min(need_m, ends_m[index] + detour_m)
    return need_m


@inlined
def _passes_lookahead(links: Rows, network: Network, spare_m: float, window_m: float) -> bool:
    """Algorithm 1 as printed. `spare_m` is the paper's b, less the floor."""
    for index in range(len(links)):
        spare_m -= network.energy_m[links[index]]
        if spare_m < -TOLERANCE_M:
            return False
        if index + 1 < len(links) and len(network.plugs) > 0:
            ahead, detour_m = links[index + 1], least_detour_m(network, links[index])
            if spare_m + TOLERANCE_M < network.energy_m[ahead] + least_detour_m(network, ahead):
                if spare_m + TOLERANCE_M < detour_m:
                    return False
                spare_m = window_m - detour_m
    return True
