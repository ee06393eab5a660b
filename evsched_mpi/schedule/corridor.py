"""A route's *corridor*: its candidate stops, in order. The DAG is built on them.

A *candidate stop* is a link end, together with a pool of plugs that a car may turn off to from it.
Charge is measured in metres of range, and so are positions on the route. A car's *reach* is the
position at which it would fall to the floor if it drove on. For a candidate j at position P(j),
with a one-way detour d(j), the paper's Equations 2 and 4 become

    need(j)  = P(j) + d(j)      a car can get to the plug if its reach is at least this
    leave(j) = P(j) - d(j)      its reach afterwards is this, plus its charge above the floor

Neither depends on the car, so all trips with one route and one access class share one corridor.
"""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, subroutine
from evsched_mpi.model.inputs import Floats, Routes, Rows
from evsched_mpi.model.schedule import Network
from evsched_mpi.support.arrays import record_type

# `per_kw` is the inverse of the pool's power, and `choice` says which of the link's offers it is.
# `smallness` is how much all drivers dislike the site for having few plugs.
# Only `rested_s`, and the reach `least_m` that a car must come with, are its own: see `mark_rests`.
_CANDIDATE = record_type(
    position_m="f8", need_m="f8", leave_m="f8", detour_m="f8", drive_s="f8", per_kw="f8",
    rested_s="f8", least_m="f8", site_key="u8", smallness="f8", pool="i4", link_index="i4",
    choice="i4", tariff="i4", align=True,
)  # fmt: skip
# A *run* is the consecutive link ends that offer one pool. This is its best so far, and its end.
_RUN = record_type(leave_m="f8", need_m="f8", link_index="i8")


class Corridor(NamedTuple):
    """Room for the longest route. It is filled again for each route."""

    candidates: np.ndarray
    link_end_m: Floats
    link_end_s: Floats
    # The rest is scratch for `candidates.lay_candidates`.
    listed: Rows  # [candidate, (link index, choice, whether it opens a run)]
    runs: np.ndarray  # Pool `p` has row `p + 1`, since -1 stands for no pool.


@subroutine
def new_corridor(routes: Routes, network: Network) -> Corridor:
    most_links = most_offers = 0
    for route in range(len(routes.offsets) - 1):
        most_links = max(most_links, routes.offsets[route + 1] - routes.offsets[route])
    for offers in network.offers:
        for link in range(len(offers) - 1):
            most_offers = max(most_offers, offers[link + 1] - offers[link])
    runs = np.empty(len(network.plugs) + 1, _RUN)
    for pool in range(len(runs)):
        run = runs[pool]
        run.leave_m, run.need_m, run.link_index = -np.inf, np.inf, 0
    return Corridor(
        np.empty(most_links * most_offers, _CANDIDATE),
        np.empty(most_links),
        np.empty(most_links),
        np.empty((most_links * most_offers + 1, 3), np.int32),
        runs,
    )


@subroutine
def for_access_class(network: Network, access: int) -> Network:
    """The network as one access class sees it: `offers` loses its first axis."""
    return Network(*(*network[:5], network.offers[access], *network[6:]))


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
def fill_candidate(
    candidate: np.record,
    links: Rows,
    index: int,
    choice: int,
    network: Network,
    corridor: Corridor,
) -> None:
    offer = np.uint64(network.offers[np.uint32(links[index])] + choice)
    pool, detour_m = np.uint32(network.pool[offer]), network.detour_m[offer]
    position_m = corridor.link_end_m[index]
    candidate["pool"], candidate["site_key"] = pool, network.site_key[pool]
    candidate["smallness"], candidate["tariff"] = network.smallness[pool], network.tariff[pool]
    candidate["detour_m"], candidate["per_kw"] = detour_m, 1 / network.power_kw[pool]
    candidate["link_index"], candidate["choice"], candidate["rested_s"] = index, choice, 0.0
    candidate["position_m"], candidate["drive_s"] = position_m, corridor.link_end_s[index]
    candidate["need_m"], candidate["leave_m"] = position_m + detour_m, position_m - detour_m
    candidate["least_m"] = position_m + detour_m
