"""Builds the covering model: each failing trip's holes, and the intervals that candidates cover.

In the terms of `schedule.corridor`, with W = ceiling - floor, a stop j turns any reach of at least
need(j) into leave(j) + W. So it *spans* [need(j), leave(j) + W). A leg can be driven if and only if
such spans cover it from its starting reach to its end. Here a *candidate* is always a new site.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.jit import inlined, kernel, subroutine
from evsched_mpi.model.inputs import Floats, Offsets, Rows
from evsched_mpi.model.schedule import TOLERANCE_M, Network, Rules, Shard, Status
from evsched_mpi.parallel.world import World
from evsched_mpi.schedule.corridor import (
    for_access_class,
    least_detour_m,
    links_of,
    measure_route,
    new_corridor,
)
from evsched_mpi.schedule.legs import count_legs, leg_of
from evsched_mpi.schedule.pruning import screen
from evsched_mpi.schedule.screening import with_status
from evsched_mpi.studies.siting.covering.model import INTERVAL, Cover, merged
from evsched_mpi.support.arrays import offsets_of


class Offers(NamedTuple):
    """A car at node `n` may turn off to candidates `offsets[n]:offsets[n + 1]`."""

    offsets: Offsets
    candidate: Rows
    detour_m: Floats
    link_end: Rows  # The node at the end of each link of the shard's network.
    n_candidates: int


class _Stops(NamedTuple):
    need_m: Floats
    leave_m: Floats
    candidate: Rows


def cover_of(world: World, shard: Shard, rules: Rules, offers: Offers, n_sites: int) -> Cover:
    """On rank 0, all trips that some `n_sites` candidates would gain.

    Shards follow one another in an order that is fixed, so the rank count does not show.
    """
    cars = with_status(screen(shard, rules), Status.infeasible)
    n_holes, n_intervals = np.zeros((2, len(cars)), np.int32)
    intervals = world.gather(_find_needs(shard, rules, offers, cars, n_sites, n_holes, n_intervals))
    n_intervals = world.gather(n_intervals[n_holes > 0])
    n_holes = world.gather(n_holes[n_holes > 0])
    ones = np.ones(len(n_holes), np.int64)
    return merged(Cover(ones, n_holes, offsets_of(n_intervals), intervals, offers.n_candidates))


@kernel
def _find_needs(
    shard: Shard,
    rules: Rules,
    offers: Offers,
    which: Rows,
    n_sites: int,
    n_holes: Rows,
    n_intervals: Rows,
) -> np.ndarray:
    """Counts are left at 0 for a car that cannot be helped."""
    cars, network = shard.cars, shard.network
    corridor = new_corridor(shard.routes, network)
    intervals, n_found = np.empty(len(which), INTERVAL), 0
    latest = np.full(offers.n_candidates, -1)  # Hints at each one's last row, checked before use.
    route, access, route_m = -1, -1, 0.0
    built = offered = _Stops(np.empty(0), np.empty(0), np.empty(0, np.int32))
    needs_m = leaves_m = holes_m = np.empty(0)
    for row, car in enumerate(which):
        if cars.route[car] != route or cars.access[car] != access:
            route, access = cars.route[car], cars.access[car]
            links = links_of(shard.routes, route)
            route_m, _ = measure_route(shard.routes, route, network, corridor)
            built = _at_stations(links, corridor.link_end_m, for_access_class(network, access))
            offered = _at_candidates(links, corridor.link_end_m, offers, latest)
            needs_m, leaves_m = _rising(offered.need_m), _rising(offered.leave_m)

        span_m = (rules.ceiling_soc - rules.floor_soc) * (cars.range_m[car] / 100) + TOLERANCE_M
        holes_m = with_room(holes_m, (len(needs_m) + len(links) + 2) * count_legs(shard, car))
        count = 0
        for number in range(count_legs(shard, car)):
            start_m, finish_m, _, _ = leg_of(shard, rules, car, number, route_m)
            reach_m, station = start_m + TOLERANCE_M, 0
            while reach_m < finish_m:
                is_ahead = station < len(built.need_m)
                until_m = min(built.need_m[station], finish_m) if is_ahead else finish_m
                if reach_m < until_m:
                    count = _add_holes(reach_m, until_m, needs_m, leaves_m, span_m, holes_m, count)
                reach_m = max(reach_m, until_m, built.leave_m[station] + span_m if is_ahead else 0)
                station += 1

        intervals = with_room(intervals, n_found + len(needs_m))
        end = _add_intervals(holes_m[:count], offered, span_m, intervals, n_found, latest)
        if _fewest_sites(intervals[n_found:end], count) <= n_sites:
            n_holes[row], n_intervals[row], n_found = count, end - n_found, end
    return intervals[:n_found]


@subroutine
def _at_stations(links: Rows, ends_m: Floats, network: Network) -> _Stops:
    """The stops that no other dominates. Both `need_m` and `leave_m` then rise along them."""
    need_m, leave_m, count = np.empty(len(links)), np.empty(len(links)), 0
    for index in range(len(links)):
        away_m = least_detour_m(network, links[index])
        if away_m < np.inf and (count == 0 or ends_m[index] - away_m > leave_m[count - 1]):
            while count > 0 and need_m[count - 1] >= ends_m[index] + away_m:
                count -= 1
            need_m[count], leave_m[count] = ends_m[index] + away_m, ends_m[index] - away_m
            count += 1
    return _Stops(need_m[:count], leave_m[:count], np.empty(0, np.int32))


@subroutine
def _at_candidates(links: Rows, ends_m: Floats, offers: Offers, latest: np.ndarray) -> _Stops:
    """The stops at new sites, less those that the same site's stop before or after dominates."""
    count = 0
    for link in links:
        count += offers.offsets[offers.link_end[link] + 1] - offers.offsets[offers.link_end[link]]
    stops, count = _Stops(np.empty(count), np.empty(count), np.empty(count, np.int32)), 0
    for index, link in enumerate(links):
        node = offers.link_end[link]
        for offer in range(offers.offsets[node], offers.offsets[node + 1]):
            candidate, away_m, row = offers.candidate[offer], offers.detour_m[offer], count
            need_m, leave_m, old = ends_m[index] + away_m, ends_m[index] - away_m, latest[candidate]
            if 0 <= old < count and stops.candidate[old] == candidate:
                if leave_m <= stops.leave_m[old]:
                    continue
                row = old if need_m <= stops.need_m[old] else count
            stops.need_m[row], stops.leave_m[row] = need_m, leave_m
            stops.candidate[row], latest[candidate] = candidate, row
            count = max(count, row + 1)
    return _Stops(stops.need_m[:count], stops.leave_m[:count], stops.candidate[:count])


@subroutine
def _rising(values: Floats) -> Floats:
    for index in range(1, len(values)):
        if values[index] < values[index - 1]:
            return np.sort(values)
    return values


@inlined
def _add_holes(
    from_m: float,
    until_m: float,
    needs_m: Floats,
    leaves_m: Floats,
    span_m: float,
    holes_m: Floats,
    count: int,
) -> int:
    """Add the holes of a stretch that no station spans, and return the new count.

    Coverage can lapse only at the stretch's start or where a candidate's span ends. Of such points
    with no span beginning between them, the last is the hardest to cover, and only it is added.
    """
    n_begun, n_ended, at_m = 0, 0, from_m
    while at_m < until_m:
        while n_begun < len(needs_m) and needs_m[n_begun] <= at_m:
            n_begun += 1
        while n_ended < len(leaves_m) and leaves_m[n_ended] + span_m <= at_m:
            n_ended += 1
        next_m = leaves_m[n_ended] + span_m if n_ended < len(leaves_m) else np.inf
        if next_m >= until_m or (n_begun < len(needs_m) and needs_m[n_begun] <= next_m):
            holes_m[count] = at_m
            count += 1
        at_m = next_m
    return count


@inlined
def _add_intervals(
    holes_m: Floats,
    offered: _Stops,
    span_m: float,
    intervals: np.ndarray,
    start: int,
    latest: np.ndarray,
) -> int:
    """Write one trip's intervals from `start` on, merging those that touch. Returns their end."""
    count, first, end = start, 0, 0
    for index, candidate in enumerate(offered.candidate):
        first = _count_below(holes_m, offered.need_m[index], first)
        end = _count_below(holes_m, offered.leave_m[index] + span_m, end)
        if first >= end:
            continue
        if start <= latest[candidate] < count:
            old = intervals[latest[candidate]]
            if old.candidate == candidate and first <= old.end and old.first <= end:
                old.first, old.end = min(old.first, first), max(old.end, end)
                continue
        new, latest[candidate], count = intervals[count], count, count + 1
        new.candidate, new.first, new.end = candidate, first, end
    return count


@inlined
def _count_below(rising: Floats, limit: float, guess: int) -> int:
    while guess < len(rising) and rising[guess] < limit:
        guess += 1
    while guess > 0 and rising[guess - 1] >= limit:
        guess -= 1
    return guess


@subroutine
def _fewest_sites(intervals: np.ndarray, n_holes: int) -> float:
    """A lower bound on the sites that a trip needs, by greedy covering. It may be infinite."""
    farthest = np.zeros(n_holes, np.int32)
    for interval in intervals:
        farthest[interval.first] = max(farthest[interval.first], interval.end)
    count = passed = best = 0
    for hole in range(n_holes):
        best = max(best, farthest[hole])
        if best <= hole:
            return np.inf
        if hole == passed:
            count, passed = count + 1, best
    # A route that comes back on itself may use one site for several intervals.
    n_repeats = len(intervals) - len(set(intervals["candidate"])) if count > 1 else 0
    return count - n_repeats
