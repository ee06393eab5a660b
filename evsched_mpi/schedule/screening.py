"""The filters of the paper's Algorithm 4: which cars need a plan.

A car needs no charge if start - (the route's energy) >= floor. With `rules.lookahead`, the paper's
long-link filter also drops a car if any link takes more than (ceiling - floor) / 2. That filter is
not exact, since such a trip can often be made. The rest of Algorithm 4 is `prepare.preparation`.
"""

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import TOLERANCE_M, Cars, Network, Rules, Shard, Status, Verdicts
from evsched_mpi.schedule.corridor import (
    links_of,
    measure_route,
    new_corridor,
)
from evsched_mpi.schedule.legs import count_legs, leg_of


def classify(shard: Shard, rules: Rules) -> Verdicts:
    """Each car's status, from its route's lengths alone. Those `scheduled` need to charge."""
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
    _classify(shard, rules, verdicts)
    return verdicts


def with_status(verdicts: Verdicts, status: Status) -> Rows:
    return np.flatnonzero(verdicts.status == status).astype(np.int32)


@inlined
def window_of_m(cars: Cars, car: int, rules: Rules) -> float:
    """A car's range from ceiling to floor."""
    return (rules.ceiling_soc - rules.floor_soc) * (cars.range_m[car] / 100)


@kernel
def _classify(shard: Shard, rules: Rules, verdicts: Verdicts) -> None:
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
        elif rules.lookahead and longest_m > window_of_m(cars, car, rules) / 2 + TOLERANCE_M:
            status = Status.long_link
        elif not _needs_charge(shard, rules, car, energy_m):
            status = Status.no_charge_needed
        elif cars.start_soc[car] > rules.most_start_soc:
            status = Status.start_above_ceiling
        verdicts.status[car], verdicts.energy_m[car] = status.value, energy_m
        verdicts.distance_m[car], verdicts.drive_s[car] = length_m, drive_s
        if ferry_m:  # Zeros that nobody writes take no memory.
            verdicts.ferry_m[car] = ferry_m


@inlined
def _needs_charge(shard: Shard, rules: Rules, car: int, route_m: float) -> bool:
    for number in range(count_legs(shard, car)):
        leg = leg_of(shard, rules, car, number, route_m)
        if leg.start_m + TOLERANCE_M < leg.finish_m:
            return True
    return False


@inlined
def _lengths_m(links: Rows, network: Network) -> tuple[float, float, float]:
    """A route's length, that of its ferries, and the energy of the link that takes most."""
    length_m = ferry_m = longest_m = 0.0
    for index in range(len(links)):
        link = np.uint32(links[index])
        length_m += network.length_m[link]
        ferry_m += network.length_m[link] * network.is_ferry[link]
        longest_m = max(longest_m, network.energy_m[link])
    return length_m, ferry_m, longest_m
