"""A route's chances to charge, laid out along it.

Charge is measured in metres of range, and a car's *reach* is the position on the route at which
it would fall to the floor. A chance can be taken by a car whose reach is at least `need_m`, and
leaves it with a reach of `leave_m` plus whatever it then holds above the floor. None of this
depends on the car, so all trips on a route in one access class share one corridor.
"""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, subroutine
from evsched_mpi.model.inputs import Floats, Routes, Rows
from evsched_mpi.model.schedule import Network
from evsched_mpi.support.arrays import record_type

_CHANCE = record_type(
    position_m="f8", need_m="f8", leave_m="f8", detour_m="f8", drive_s="f8", per_kw="f8",
    rested_s="f8", site_key="u8", smallness="f8", pool="i4", link_index="i4", choice="i4",
    align=True,
)  # fmt: skip
# The best that a pool's run of link ends has offered, and the last link index in it.
_SIGHTING = record_type(leave_m="f8", need_m="f8", link_index="i8")
GRID_ROUNDING = 1e-9  # Of a bucket: 10.000000000000002 buckets are 10, not 11.


class Corridor(NamedTuple):
    """Room for any one of the routes, filled again for each."""

    chances: np.ndarray
    link_end_m: Floats
    link_end_s: Floats
    # The rest is scratch for `thinning`.
    kept: Rows  # [chance, (link index, choice, whether it opens a run)]
    sightings: np.ndarray  # By pool, after one for no pool.


@subroutine
def new_corridor(routes: Routes, network: Network) -> Corridor:
    most_links = most_offers = 0
    for route in range(len(routes.offsets) - 1):
        most_links = max(most_links, routes.offsets[route + 1] - routes.offsets[route])
    for offers in network.offers:
        for link in range(len(offers) - 1):
            most_offers = max(most_offers, offers[link + 1] - offers[link])
    sightings = np.empty(len(network.plugs) + 1, _SIGHTING)
    for pool in range(len(sightings)):
        seen = sightings[pool]
        seen.leave_m, seen.need_m, seen.link_index = -np.inf, np.inf, 0
    return Corridor(
        np.empty(most_links * most_offers, _CHANCE),
        np.empty(most_links),
        np.empty(most_links),
        np.empty((most_links * most_offers + 1, 3), np.int32),
        sightings,
    )


@subroutine
def open_to(network: Network, access: int) -> Network:
    """The network as one access class sees it: `offers` loses its first axis."""
    return Network(*(*network[:4], network.offers[access], *network[5:]))


@inlined
def count_offers(network: Network, link: int) -> int:
    return network.offers[np.uint32(link + 1)] - network.offers[np.uint32(link)]


@inlined
def least_detour_m(network: Network, link: int) -> float:
    return network.detour_m[np.uint64(network.offers[np.uint32(link)])]


@subroutine
def links_of(routes: Routes, route: int) -> Rows:
    return routes.links[routes.offsets[route] : routes.offsets[route + 1]]


@inlined
def measure_route(
    routes: Routes, route: int, network: Network, corridor: Corridor
) -> tuple[float, float]:
    """Fill in each link end's position and time. Returns the route's energy and time."""
    start = routes.offsets[route]
    position_m = drive_s = 0.0
    for index in range(routes.offsets[route + 1] - start):
        link = np.uint32(routes.links[start + index])  # Unsigned, to skip the test for negatives.
        own_time = len(routes.time_s) > 0 and not math.isnan(routes.time_s[start + index])
        position_m += network.energy_m[link]
        drive_s += routes.time_s[start + index] if own_time else network.time_s[link]
        corridor.link_end_m[index], corridor.link_end_s[index] = position_m, drive_s
    return position_m, drive_s


@inlined
def count_within(rising: Floats, most: float) -> int:
    """How many of some rising values are at most `most`, by bisection."""
    count, n_open = 0, len(rising)
    while n_open > 0:
        half = (n_open + 1) >> 1
        count += half * (rising[count + half - 1] <= most)
        n_open -= half
    return count


@inlined
def position_at(ends_m: Floats, ends_s: Floats, drive_s: float) -> float:
    """Where a car is after this much driving, which is less than the whole route's."""
    index = count_within(ends_s, drive_s)
    from_m, from_s = (ends_m[index - 1], ends_s[index - 1]) if index else (0.0, 0.0)
    return from_m + (drive_s - from_s) / (ends_s[index] - from_s) * (ends_m[index] - from_m)


@inlined
def lay_grid_chances(
    links: Rows, network: Network, corridor: Corridor, bucket_m: float
) -> tuple[int, float]:
    """The chances as the paper's grid sees them for one car. Returns their count and the length.

    On the grid a link costs at least one whole bucket, a detour is rounded up, and a stop pays
    for its link a second time. That only stretches the corridor, so the same planner finds the
    grid's optimum without filling a table of links by buckets.
    """
    n_chances = n_buckets = 0
    for index in range(len(links)):
        link_buckets = max(buckets_up(network.energy_m[links[index]], bucket_m), 1)
        n_buckets += link_buckets
        for choice in range(count_offers(network, links[index]) if len(network.plugs) else 0):
            chance = corridor.chances[n_chances]
            describe(chance, links, index, choice, network, corridor)
            chance.position_m = n_buckets * bucket_m
            detour_buckets = buckets_up(chance.detour_m, bucket_m)
            chance.need_m = (n_buckets + detour_buckets) * bucket_m
            chance.leave_m = (n_buckets - detour_buckets - link_buckets) * bucket_m
            n_chances += 1
    return n_chances, n_buckets * bucket_m


@inlined
def buckets_up(amount: float, bucket: float) -> int:
    return math.ceil(amount / bucket - GRID_ROUNDING)


@inlined
def buckets_down(amount: float, bucket: float) -> int:
    return math.floor(amount / bucket + GRID_ROUNDING)


@inlined
def describe(
    chance: np.record,
    links: Rows,
    index: int,
    choice: int,
    network: Network,
    corridor: Corridor,
) -> None:
    offer = np.uint64(network.offers[np.uint32(links[index])] + choice)
    pool, detour_m = np.uint32(network.pool[offer]), network.detour_m[offer]
    position_m = corridor.link_end_m[index]
    chance["pool"], chance["site_key"] = pool, network.site_key[pool]
    chance["smallness"] = network.smallness[pool]
    chance["detour_m"], chance["per_kw"] = detour_m, 1 / network.power_kw[pool]
    chance["link_index"], chance["choice"], chance["rested_s"] = index, choice, 0.0
    chance["position_m"], chance["drive_s"] = position_m, corridor.link_end_s[index]
    chance["need_m"], chance["leave_m"] = position_m + detour_m, position_m - detour_m
