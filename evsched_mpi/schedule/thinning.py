"""Lays out a measured route's chances, leaving out those that no cheapest plan needs.

These loops see every link of every route, so they avoid branches, and use unsigned indices to
spare numba's test for negative ones.
"""

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import Network, Prices, Rules
from evsched_mpi.schedule.corridor import MOST_STRETCHES, Corridor, describe


@inlined
def lay_near_chances(
    links: Rows, network: Network, corridor: Corridor, rules: Rules, least_range_m: float
) -> int:
    """Lay out all chances that can matter where only detours cost, and count them.

    The route is cut into stretches so short that each of its cars can cross three on a charge.
    A chance is then needless if a site just before it and one in the next stretch add up to a
    shorter detour: stopping at both does all that it would.
    """
    if network.pool.shape[1] == 0 or len(links) == 0:
        return 0
    detour_m, nearest_m, stretch = corridor.need_m[:, 0], corridor.nearest_m, corridor.pool[:, 0]
    length_m = corridor.link_end_m[len(links) - 1]
    window_m = (rules.ceiling_soc - rules.floor_soc) / 100 * least_range_m
    per_m = min(1 / (0.3 * window_m), (MOST_STRETCHES - 1) / (length_m + 1))
    most_m = window_m - 3 / per_m  # What is left for the two detours.
    past_end = int(length_m * per_m + 1) + 1
    for number in range(past_end):
        nearest_m[number] = np.inf
    nearest_m[past_end] = 0.0 if rules.finish_soc == rules.floor_soc else np.inf
    for index in range(len(links)):  # Apart from the rest, so that the cache misses overlap.
        detour_m[index] = network.detour_m[np.uint32(links[index]), 0]
    last, least_m = np.uint32(0), np.inf
    for index in range(len(links)):
        here = np.uint32(np.int32(corridor.link_end_m[index] * per_m + 1))
        least_m = min(least_m, detour_m[index]) if here == last else detour_m[index]
        nearest_m[here], stretch[index], last = least_m, here, here

    n_kept, last, before_m, after_m = np.uint32(0), np.uint32(0), np.inf, np.inf
    for index in range(len(links)):
        here = np.uint32(stretch[index])
        if here != last:
            before_m, after_m, last = nearest_m[here - 1], nearest_m[here + 1], here
        corridor.kept[n_kept, 0] = index
        is_kept = (detour_m[index] <= before_m + after_m) | (before_m + after_m > most_m)
        is_kept &= detour_m[index] < np.inf
        n_kept, before_m = np.uint32(n_kept + is_kept), min(before_m, detour_m[index])
    for number in range(n_kept):
        describe(corridor.chances[number], links, corridor.kept[number, 0], 0, network, corridor)
    return int(np.int64(n_kept))


@inlined
def lay_chances(links: Rows, network: Network, corridor: Corridor, detour_weight: float) -> int:
    """Lay out the chances that no other at the same site beats, and count them.

    A site is near a whole run of link ends. One of them is *beaten* by another that needs no
    more reach and leaves no less, and so is also the shorter detour. A `detour_weight` above 1
    also drops those that gain a little reach for a much longer detour, which is not exact.
    """
    n_choices = network.pool.shape[1]
    if n_choices == 1:  # A constant count compiles to a tight loop.
        n_kept = _unbeaten(links, network, corridor, 1, detour_weight)
    elif n_choices == 2:
        n_kept = _unbeaten(links, network, corridor, 2, detour_weight)
    else:
        n_kept = _unbeaten(links, network, corridor, n_choices, detour_weight)
    for number in range(n_kept):
        index, choice = corridor.kept[n_kept - 1 - number, 0], corridor.kept[n_kept - 1 - number, 1]
        describe(corridor.chances[number], links, index, choice, network, corridor)
    return n_kept


@inlined
def drop_outdone(chances: np.ndarray, n_chances: int, prices: Prices) -> int:
    """Drop each chance whose link end has a nearer site that is as fast and has no price."""
    n_kept, link_index, least_per_kw = 0, -1, np.inf
    for number in range(n_chances):
        chance = chances[number]
        least_per_kw = least_per_kw if chance.link_index == link_index else np.inf
        link_index, is_kept, pool = chance.link_index, chance.per_kw < least_per_kw, chance.pool
        is_free = (prices.row[pool] < 0) & (prices.penalty_usd[pool] == 0)
        least_per_kw = chance.per_kw if is_kept & is_free else least_per_kw
        copy_record(chances[n_kept], chance)
        n_kept += is_kept
    return n_kept


@inlined
def _unbeaten(
    links: Rows, network: Network, corridor: Corridor, n_choices: int, weight: float
) -> int:
    """List the unbeaten link ends and choices in `corridor.kept`, last first, and count them.

    An earlier end beats one that it leaves as much reach as, and a later end beats one that it
    needs no more than. So this is a running maximum forward and a running minimum backward.
    """
    pool, need_m, best_m = corridor.pool, corridor.need_m, corridor.best_m
    for index in range(len(links)):
        link, before = np.uint32(links[index]), np.uint32(max(index - 1, 0))
        for choice in range(n_choices):
            pool[index, choice] = network.pool[link, choice]
            most_m = -np.inf
            for other in range(n_choices):
                in_run = (index > 0) & (pool[before, other] == pool[index, choice])
                most_m = best_m[before, other] if in_run else most_m
            position_m, detour_m = (
                corridor.link_end_m[index],
                weight * network.detour_m[link, choice],
            )
            is_beaten = most_m >= position_m - detour_m
            need_m[index, choice] = np.inf if is_beaten else position_m + detour_m
            best_m[index, choice] = most_m if is_beaten else position_m - detour_m

    n_kept = np.uint32(0)
    for step in range(len(links)):
        row, after = np.uint32(len(links) - 1 - step), np.uint32(len(links) - max(step, 1))
        for back in range(n_choices):
            option, least_m = np.uint32(n_choices - 1 - back), np.inf
            for other in range(n_choices):
                in_run = (step > 0) & (pool[after, other] == pool[row, option])
                least_m = best_m[after, other] if in_run else least_m
            is_kept = need_m[row, option] < least_m
            best_m[row, option] = need_m[row, option] if is_kept else least_m
            corridor.kept[n_kept, 0], corridor.kept[n_kept, 1] = row, option
            n_kept = np.uint32(n_kept + is_kept)
    return int(np.int64(n_kept))
