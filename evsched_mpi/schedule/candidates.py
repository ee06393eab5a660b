"""Lays out a route's candidate stops, leaving out dominated ones before any search begins.

One site is the nearest to a whole run of link ends, and the paper's DAG has a stop at each of them.
In the terms of `corridor`, a link end j of the run is dominated by another, i, if

    i is earlier and leave(i) >= leave(j), or i is later and need(i) <= need(j).

Then d(j) - d(i) >= |P(j) - P(i)|, so i has a shorter detour, needs no more reach and leaves no
less. No optimum is lost, unless charging time has a price. Then a plan may be slightly dearer.

Without `lay_candidates` the reference workload takes 40% longer, and without `drop_dominated_sites`
a realistic month takes 7% longer. These loops see every link of every route, so they avoid
branches, and use unsigned indices to spare numba's test for negative ones.
"""

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import STOP, Network, Plans, Prices, Rules, Shard
from evsched_mpi.schedule.corridor import (
    Corridor,
    count_offers,
    fill_candidate,
    for_access_class,
    links_of,
    measure_route,
    new_corridor,
)
from evsched_mpi.schedule.money import detour_usd


@kernel
def list_candidates(shard: Shard, rules: Rules, which: Rows) -> tuple[Plans, np.ndarray]:
    """The candidates of the cars in `which`, which rises, and plans that stop at all of them."""
    cars, corridor = shard.cars, new_corridor(shard.routes, shard.network)
    found, offsets = corridor.candidates[:0].copy(), np.zeros(len(cars.trip) + 1, np.int64)
    n_found = 0
    for car in which:
        network, route = for_access_class(shard.network, cars.access[car]), cars.route[car]
        measure_route(shard.routes, route, network, corridor)
        count = lay_candidates(links_of(shard.routes, route), network, corridor, rules, 1.0)
        found, offsets[car + 1] = with_room(found, n_found + count), count
        for index in range(count):
            copy_record(found[n_found + index], corridor.candidates[index])
        n_found += count
    stops = np.zeros(n_found, STOP)
    for row in range(n_found):
        stops[row].link_index, stops[row].choice = found[row].link_index, found[row].choice
    return Plans(offsets.cumsum(), stops), found[:n_found]


@inlined
def lay_candidates(
    links: Rows, network: Network, corridor: Corridor, rules: Rules, detour_weight: float
) -> int:
    """Fill `corridor.candidates` for a measured route, and count them.

    A forward pass drops what an earlier link end dominates, and a backward pass what a later one
    does. A `detour_weight` above 1 multiplies d in those tests. That also drops link ends that gain
    a little reach for a much longer detour, which is no longer exact.
    """
    listed = corridor.listed
    n_listed = _forward_pass(links, network, corridor, rules, detour_weight)
    first = n_listed
    for number in range(n_listed - 1, -1, -1):
        index, choice, opens_run = listed[number, 0], listed[number, 1], listed[number, 2]
        offer = np.uint64(network.offers[np.uint32(links[index])] + choice)
        run = corridor.runs[np.uint32(network.pool[offer] + 1)]
        need_m = corridor.link_end_m[index] + detour_weight * network.detour_m[offer]
        listed[first - 1, 0], listed[first - 1, 1] = index, choice
        first -= need_m < run.need_m
        run.need_m = np.inf if opens_run else min(need_m, run.need_m)
        run.leave_m = -np.inf
    for number in range(first, n_listed):
        candidate = corridor.candidates[number - first]
        fill_candidate(candidate, links, listed[number, 0], listed[number, 1], network, corridor)
    return n_listed - first


@inlined
def drop_dominated_sites(corridor: Corridor, count: int, rules: Rules, prices: Prices) -> int:
    """Drop a candidate if its link end offers a site that dominates it, and count those left.

    Such a site is as fast, is not congested, is never dearer, and is nearer by more than a driver's
    taste could offset.
    """
    has_tariffs, its_tariff = len(rules.tariffs) > 0, 0
    n_kept, link_index, least_per_kw, most_usd = 0, -1, np.inf, 0.0
    for number in range(count):
        candidate = corridor.candidates[number]
        least_per_kw = least_per_kw if candidate.link_index == link_index else np.inf
        link_index = candidate.link_index
        is_faster = candidate.per_kw < least_per_kw
        pool = candidate.pool
        least_usd = detour_usd(candidate.detour_m, rules) + rules.taste_usd * candidate.smallness
        is_kept = is_faster | (least_usd < most_usd)
        if has_tariffs and candidate.tariff != its_tariff:
            own, rivals = rules.tariffs[candidate.tariff], rules.tariffs[its_tariff]
            is_kept |= own.least_per_kwh < rivals.most_per_kwh
        if is_faster & (prices.row[pool] < 0) & (prices.penalty_usd[pool] == 0):
            least_per_kw, most_usd = candidate.per_kw, least_usd + rules.taste_usd
            its_tariff = candidate.tariff
        copy_record(corridor.candidates[n_kept], candidate)
        n_kept += is_kept
    return n_kept


@inlined
def _forward_pass(
    links: Rows, network: Network, corridor: Corridor, rules: Rules, detour_weight: float
) -> int:
    """List in `corridor.listed` the offers that no earlier one dominates, and count them."""
    listed, count, since = corridor.listed, np.uint32(0), 0
    for index in range(len(links)):
        link = np.uint32(links[index])
        if not rules.offers_skip_links:
            since = index - 1
        elif network.is_ferry[link]:  # A stop after a stay is no substitute for one before it.
            since = index
        for choice in range(count_offers(network, links[index])):
            offer = np.uint64(network.offers[link] + choice)
            run = corridor.runs[np.uint32(network.pool[offer] + 1)]
            most_m = run.leave_m if run.link_index >= since else -np.inf
            leave_m = corridor.link_end_m[index] - detour_weight * network.detour_m[offer]
            listed[count, 0], listed[count, 1], listed[count, 2] = index, choice, most_m == -np.inf
            count = np.uint32(count + (leave_m > most_m))
            run.leave_m, run.link_index = max(most_m, leave_m), index
    return int(np.int64(count))
