"""Finds someone else's stops on a shard's routes.

A given stop names a site and a whole link, where ours name a piece of a link and one of its offers.
"""

import math

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Flags, Rows
from evsched_mpi.model.schedule import Network, Plans, Shard
from evsched_mpi.schedule.corridor import count_offers, for_access_class, links_of

_NO_OFFER = 1 << 30


@kernel
def locate_stops(
    shard: Shard, is_first: Flags, site: Rows, given: Plans, stops: np.ndarray
) -> None:
    """Fill `stops`. One that its link does not offer gets a `choice` that the replay refuses."""
    for car in range(len(shard.cars.trip)):
        network = for_access_class(shard.network, shard.cars.access[car])
        links = links_of(shard.routes, shard.cars.route[car])
        index, n_entered, route_m = 0, 1, 0.0  # The first piece of a whole link, and its start.
        for row in range(given.offsets[car], given.offsets[car + 1]):
            asked, stop = given.stops[row], stops[row]
            while n_entered <= asked.link_index and index + 1 < len(links):
                index, route_m = index + 1, route_m + network.length_m[links[index]]
                n_entered += is_first[links[index]]
            stop.link_index, stop.choice, stop.target_soc = index, _NO_OFFER, asked.target_soc
            if n_entered == asked.link_index + 1:
                _best_offer(asked, links, route_m, network, is_first, site, stop)


@inlined
def _best_offer(
    asked: np.record,
    links: Rows,
    route_m: float,
    network: Network,
    is_first: Flags,
    site: Rows,
    stop: np.record,
) -> None:
    """Among the pieces of a link, take the nearest to `asked.route_m`, then the least detour."""
    first, least = stop.link_index, (np.inf, np.inf)
    for index in range(first, len(links)):
        if index > first and is_first[links[index]]:
            return
        route_m += network.length_m[links[index]]
        off_m = 0.0 if math.isnan(asked.route_m) else abs(route_m - asked.route_m)
        for choice in range(count_offers(network, links[index])):
            offer = network.offers[links[index]] + choice
            is_asked = network.pool[offer] >= 0 and site[network.pool[offer]] == asked.site
            if is_asked and (off_m, network.detour_m[offer]) < least:
                stop.link_index, stop.choice = index, choice
                least = off_m, network.detour_m[offer]
