"""Sorts cars into those that need no plan, those that have none, and those to be planned."""

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import TOLERANCE_M, Cars, Network, Rules, Shard, Status, Verdicts
from evsched_mpi.schedule.corridor import (
    count_within,
    least_detour_m,
    links_of,
    measure_route,
    new_corridor,
    open_to,
)
from evsched_mpi.schedule.legs import count_legs, leg_of


def triage(shard: Shard, rules: Rules) -> Verdicts:
    """Each car's status as far as its route's lengths tell. Those `scheduled` need to charge."""
    n_cars = len(shard.cars.trip)
    distance_m, drive_s = np.full(n_cars, np.nan), np.full(n_cars, np.nan)
    ferry_m = np.zeros(n_cars)
    verdicts = Verdicts(
        status=np.full(n_cars, Status.no_route, np.uint8),
        distance_m=distance_m,
        drive_s=drive_s,
        energy_m=np.full(n_cars, np.nan),
        failed_link_index=np.full(n_cars, -1, np.int32),
        failed_link=np.full(n_cars, -1, np.int32),
        shortfall_kwh=np.zeros(n_cars),
        rerouted=np.zeros(n_cars, bool),
        petrol_distance_m=distance_m,
        petrol_drive_s=drive_s,
        ferry_m=ferry_m,
        petrol_ferry_m=ferry_m,
        expected_delay_s=np.full(n_cars, np.nan),
    )
    _triage(shard, rules, verdicts)
    return verdicts


def screen(shard: Shard, rules: Rules) -> Verdicts:
    """`triage`, and then which cars cannot arrive."""
    verdicts = triage(shard, rules)
    prune(shard, rules, with_status(verdicts, Status.scheduled), verdicts)
    return verdicts


def with_status(verdicts: Verdicts, status: Status) -> Rows:
    return np.flatnonzero(verdicts.status == status).astype(np.int32)


@kernel
def _triage(shard: Shard, rules: Rules, verdicts: Verdicts) -> None:
    cars, routes, network = shard.cars, shard.routes, shard.network
    corridor = new_corridor(routes, network)
    route, energy_m, drive_s, length_m, ferry_m, longest_m = -1, 0.0, 0.0, 0.0, 0.0, 0.0
    for car in range(len(cars.trip)):
        if not cars.has_route[car]:
            continue
        if cars.route[car] != route:
            route = cars.route[car]
            energy_m, drive_s = measure_route(routes, route, network, corridor)
            length_m, ferry_m, longest_m = _lengths_m(links_of(routes, route), network)
        status = Status.scheduled
        if cars.start_soc[car] < rules.floor_soc:
            status = Status.start_below_floor
        elif rules.lookahead and longest_m > _window_m(cars, car, rules) / 2 + TOLERANCE_M:
            status = Status.long_link
        elif not _needs_charge(shard, rules, car, energy_m):
            status = Status.no_charge_needed
        elif cars.start_soc[car] > rules.most_start_soc:
            status = Status.start_above_ceiling
        verdicts.status[car], verdicts.energy_m[car] = status.value, energy_m
        verdicts.distance_m[car], verdicts.drive_s[car] = length_m, drive_s
        if ferry_m:  # Zeros that nobody writes take no memory.
            verdicts.ferry_m[car] = ferry_m


@kernel
def prune(shard: Shard, rules: Rules, which: Rows, verdicts: Verdicts) -> None:
    """Mark those of these cars that cannot arrive, with where and by how much they fall short."""
    cars, routes = shard.cars, shard.routes
    corridor = new_corridor(routes, shard.network)
    route, energy_m = -1, 0.0
    for car in which:
        links, network = links_of(routes, cars.route[car]), open_to(shard.network, cars.access[car])
        if cars.route[car] != route:
            route = cars.route[car]
            energy_m, _ = measure_route(routes, route, network, corridor)
        ends_m, window_m = corridor.link_end_m[: len(links)], _window_m(cars, car, rules)
        for number in range(count_legs(shard, car)):
            start_m, finish_m, _ = leg_of(shard, rules, car, number, energy_m)
            reach_m = _farthest_reach_m(links, ends_m, network, start_m, window_m, finish_m)
            if reach_m + TOLERANCE_M < finish_m:
                need_m = _next_need_m(links, ends_m, network, reach_m, window_m, finish_m)
                index = min(count_within(ends_m, reach_m + TOLERANCE_M), len(links) - 1)
                verdicts.status[car] = Status.infeasible.value
                verdicts.failed_link_index[car] = index
                verdicts.failed_link[car] = links[index] if len(links) else -1
                verdicts.shortfall_kwh[car] = (
                    (need_m - reach_m) / cars.range_m[car] * cars.battery_kwh[car]
                )
                break
            if rules.lookahead and not _passes_lookahead(links, network, start_m, window_m):
                verdicts.status[car] = Status.pruned_by_lookahead.value


@inlined
def _window_m(cars: Cars, car: int, rules: Rules) -> float:
    """A car's range from ceiling to floor."""
    return (rules.ceiling_soc - rules.floor_soc) * (cars.range_m[car] / 100)


@inlined
def _needs_charge(shard: Shard, rules: Rules, car: int, route_m: float) -> bool:
    for number in range(count_legs(shard, car)):
        leg = leg_of(shard, rules, car, number, route_m)
        if leg.start_m + TOLERANCE_M < leg.finish_m:
            return True
    return False


@inlined
def _farthest_reach_m(
    links: Rows, ends_m: Floats, network: Network, reach_m: float, window_m: float, goal_m: float
) -> float:
    """Stop each time where that leaves the most reach. No plan gets farther."""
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
def _lengths_m(links: Rows, network: Network) -> tuple[float, float, float]:
    """A route's length, that of its ferries, and the energy of the link that takes most."""
    length_m = ferry_m = longest_m = 0.0
    for index in range(len(links)):
        link = np.uint32(links[index])
        length_m += network.length_m[link]
        ferry_m += network.length_m[link] * (network.energy_m[link] == 0)
        longest_m = max(longest_m, network.energy_m[link])
    return length_m, ferry_m, longest_m


@inlined
def _passes_lookahead(links: Rows, network: Network, spare_m: float, window_m: float) -> bool:
    """The paper's Algorithm 1: charge only when the next link end's station is out of reach."""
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
