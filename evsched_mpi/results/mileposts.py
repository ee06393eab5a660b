"""Where on the roads things happen. The planner knows only energy and time."""

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats, Routes, Rows
from evsched_mpi.model.schedule import Plans, Shard
from evsched_mpi.schedule.corridor import links_of, measure_route, new_corridor, position_at


def find_mileposts(shard: Shard, plans: Plans) -> tuple[Floats, Floats]:
    """How far along its route each stop is, and each rest."""
    in_metres = shard.network._replace(energy_m=shard.network.length_m)
    return _positions_m(shard._replace(network=in_metres), plans)


@kernel
def _positions_m(shard: Shard, plans: Plans) -> tuple[Floats, Floats]:
    cars, routes, rests = shard.cars, shard.routes, shard.rests
    corridor, route = new_corridor(routes, shard.network), -1
    stop_m, rest_m = np.empty(len(plans.stops)), np.empty(len(rests.nights))
    for car in range(len(cars.trip)):
        if cars.route[car] != route:
            route = cars.route[car]
            measure_route(routes, route, shard.network, corridor)
        ends_m = corridor.link_end_m
        for row in range(plans.offsets[car], plans.offsets[car + 1]):
            stop_m[row] = ends_m[plans.stops[row].link_index]
        for row in range(rests.offsets[car], rests.offsets[car + 1]):
            ends_s = corridor.link_end_s[: len(links_of(routes, route))]
            rest_m[row] = position_at(ends_m, ends_s, rests.nights[row].drive_s)
    return stop_m, rest_m


def count_link_trips(shard: Shard, road_link: Rows, n_road_links: int) -> np.ndarray:
    """By link of the roads, which leaves out the doorsteps."""
    counts = np.zeros(len(shard.network.length_m), np.int64)
    _add_trips(shard.routes, np.bincount(shard.cars.route), counts)
    return np.bincount(road_link, counts, n_road_links)[:n_road_links].astype(np.int64)


@kernel
def _add_trips(routes: Routes, n_trips: np.ndarray, counts: np.ndarray) -> None:
    for route in range(len(n_trips)):
        for entry in range(routes.offsets[route], routes.offsets[route + 1]):
            counts[np.uint32(routes.links[entry])] += n_trips[route]
