"""Lays out a measured route's chances, leaving out those that no cheapest plan needs.

Without `lay_chances` the reference run takes 40% longer, and without `drop_outdone` a realistic
month 7%. These loops see every link of every route, so they avoid branches, and use unsigned
indices to spare numba's test for negative ones.
"""

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import Network, Prices, Rules
from evsched_mpi.schedule.corridor import (
    Corridor,
    count_offers,
    describe,
)


@inlined
def lay_chances(
    links: Rows, network: Network, corridor: Corridor, rules: Rules, detour_weight: float
) -> int:
    """Lay out the chances that no other at the same site beats, and count them.

    A site is near a whole run of link ends. One of them is *beaten* by an earlier one that leaves
    as much reach, or by a later one that needs no more. A `detour_weight` above 1 also drops those
    that gain a little reach for a much longer detour, which is not exact.
    """
    kept, n_listed = corridor.kept, _list_rising(links, network, corridor, rules, detour_weight)
    first = n_listed
    for number in range(n_listed - 1, -1, -1):
        index, choice, opens_run = kept[number, 0], kept[number, 1], kept[number, 2]
        offer = np.uint64(network.offers[np.uint32(links[index])] + choice)
        seen = corridor.sightings[np.uint32(network.pool[offer] + 1)]
        need_m = corridor.link_end_m[index] + detour_weight * network.detour_m[offer]
        kept[first - 1, 0], kept[first - 1, 1] = index, choice
        first -= need_m < seen.need_m
        seen.need_m = np.inf if opens_run else min(need_m, seen.need_m)
        seen.leave_m = -np.inf
    for number in range(first, n_listed):
        chance = corridor.chances[number - first]
        describe(chance, links, kept[number, 0], kept[number, 1], network, corridor)
    return n_listed - first


@inlined
def drop_outdone(chances: np.ndarray, n_chances: int, rules: Rules, prices: Prices) -> int:
    """Drop each chance whose link end has a site that is as fast, has no price, and is nearer by
    more than any taste makes up for."""
    usd_per_m = 2 * rules.detour_s_per_m * rules.detour_usd_per_s
    n_kept, link_index, least_per_kw, most_usd = 0, -1, np.inf, 0.0
    for number in range(n_chances):
        chance = chances[number]
        least_per_kw = least_per_kw if chance.link_index == link_index else np.inf
        link_index, is_faster, pool = chance.link_index, chance.per_kw < least_per_kw, chance.pool
        least_usd = chance.detour_m * usd_per_m + rules.taste_usd * chance.smallness
        is_kept = is_faster | (least_usd < most_usd)
        if is_faster & (prices.row[pool] < 0) & (prices.penalty_usd[pool] == 0):
            least_per_kw, most_usd = chance.per_kw, least_usd + rules.taste_usd
        copy_record(chances[n_kept], chance)
        n_kept += is_kept
    return n_kept


@inlined
def _list_rising(
    links: Rows, network: Network, corridor: Corridor, rules: Rules, detour_weight: float
) -> int:
    """List in `corridor.kept` the offers that no earlier one beats, and count them."""
    kept, count = corridor.kept, np.uint32(0)
    for index in range(len(links)):
        link = np.uint32(links[index])
        for choice in range(count_offers(network, links[index])):
            offer = np.uint64(network.offers[link] + choice)
            seen = corridor.sightings[np.uint32(network.pool[offer] + 1)]
            in_run = rules.offers_skip_links | (seen.link_index == index - 1)
            most_m = seen.leave_m if in_run else -np.inf
            leave_m = corridor.link_end_m[index] - detour_weight * network.detour_m[offer]
            kept[count, 0], kept[count, 1], kept[count, 2] = index, choice, most_m == -np.inf
            count = np.uint32(count + (leave_m > most_m))
            seen.leave_m, seen.link_index = max(most_m, leave_m), index
    return int(np.int64(count))
