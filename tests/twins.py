"""Slow, obvious twins of the kernels. They share no code with them."""

import heapq
import math
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
import simpy

from tests.worlds import offered_at

EPSILON = 1e-9


class Trip(NamedTuple):
    """One car's route in percent of its battery."""

    start: float
    link: list  # SoC that each link takes.
    sites: list  # For each link, (site, one-way detour in SoC, one-way detour in metres).
    battery_kwh: float
    power_kw: np.ndarray
    model: int
    hotels: list  # Nights on a plug: the links before each, and the SoC used up to it.
    margin: float


def trip_of(shard, car):
    cars, routes, network = shard[:3]
    links = routes.links[routes.offsets[cars.route[car]] : routes.offsets[cars.route[car] + 1]]
    per_m, access = 100 / cars.range_m[car], cars.access[car]
    sites = [
        [(site, metres * per_m, metres) for site, metres in offered_at(network, access, link)]
        for link in links
    ]
    link_soc = list(network.energy_m[links] * per_m)

    ends_s = np.cumsum(network.time_s[links])
    nights = shard.rests.nights[shard.rests.offsets[car] : shard.rests.offsets[car + 1]]
    hotels = [
        (
            np.sum(ends_s <= night["drive_s"]),
            np.interp(night["drive_s"], [0, *ends_s], np.cumsum([0, *link_soc])),
        )
        for night in nights[nights["charges"]]
    ]
    battery_kwh, model = cars.battery_kwh[car], cars.model[car]
    power_kw = 1 / np.maximum(1 / network.power_kw, cars.least_per_kw[car])
    start, margin = cars.start_soc[car], cars.margin_soc[car]
    return Trip(start, link_soc, sites, battery_kwh, power_kw, model, hotels, margin)


def plug_seconds(trip, site, soc_in, soc_out, rules):
    seconds, low = rules.overhead_s, 0
    curves = rules.curve_s_per_soc[trip.model], rules.curve_per_kw[trip.model]
    for high, s_per_soc, per_kw in zip(rules.curve_soc, *curves, strict=True):
        kwh = max(min(high, soc_out) - max(low, soc_in), 0) * trip.battery_kwh / 100
        battery_kw = trip.battery_kwh * 36 / s_per_soc if s_per_soc else math.inf
        power_kw = min(trip.power_kw[site], battery_kw, 1 / per_kw if per_kw else math.inf)
        seconds, low = seconds + 3600 * kwh / power_kw, high
    return seconds


def _after_driving(trip, soc, links_done, n_links, rules):
    """The charge at the end of link `n_links`, or minus infinity if it ran out before a night."""
    here = sum(trip.link[:links_done])
    for links_before, there in trip.hotels:
        if links_done <= links_before < n_links:
            if soc - (there - here) < rules.floor_soc - EPSILON:
                return -math.inf
            soc, here = 100, there
    return soc - (sum(trip.link[:n_links]) - here)


def _enough(trip, links_done, rules):
    """The charge that takes a car from here to its next night on a plug, or else to the end."""
    here = sum(trip.link[:links_done])
    ahead = [rules.floor_soc + there for before, there in trip.hotels if before >= links_done]
    return [*ahead, rules.finish_soc + sum(trip.link)][0] - here


def every_plan(trip, rules, penalty_usd=None, offered=None):
    """Every feasible plan as (cost, [(link index, choice, level)]), by trying everything.

    It knows margins only for cars that never charge overnight.
    """
    candidates = [(i, c) for i, sites in enumerate(trip.sites) for c in range(len(sites))]
    candidates = [candidate for candidate in candidates if offered is None or candidate in offered]

    wanted = rules.floor_soc + trip.margin
    goal = max(wanted, rules.finish_soc)

    def dip_usd(short):
        return rules.margin_usd * (1 + short / 10) if short > EPSILON else 0

    def extend(soc, links_done, first, cost_usd, stops):
        end = _after_driving(trip, soc, links_done, len(trip.link), rules)
        if end >= rules.finish_soc - EPSILON:
            yield cost_usd + dip_usd(goal - end), stops
        if end >= goal - EPSILON:
            return
        for number, (index, choice) in enumerate(candidates[first:], first):
            site, detour, detour_m = trip.sites[index][choice]
            soc_in = _after_driving(trip, soc, links_done, index + 1, rules) - detour
            enough = _enough(trip, index + 1, rules) + detour + goal - rules.finish_soc
            last = min(enough + trip.margin, rules.ceiling_soc)
            levels = {
                last if rules.top_up_soc == 0 and each >= enough else each
                for each in rules.levels_soc
            }
            for level in sorted(levels):
                if not rules.floor_soc - EPSILON <= soc_in < level:
                    continue
                stop_usd = 2 * detour_m * rules.detour_s_per_m * rules.detour_usd_per_s
                stop_usd += (
                    plug_seconds(trip, site, soc_in, level, rules) * rules.charging_usd_per_s
                )
                stop_usd += 0 if penalty_usd is None else penalty_usd[site]
                stop_usd += dip_usd(wanted - soc_in)
                further = [*stops, (index, choice, level)]
                yield from extend(
                    level - detour, index + 1, number + 1, cost_usd + stop_usd, further
                )

    return extend(trip.start, 0, 0, 0.0, []) if trip.start >= rules.floor_soc else iter(())


def unbeaten(trip):
    """The (link index, choice) pairs that no other link end in the same site's run beats."""
    ends, kept = np.cumsum(trip.link), set()
    for site in {each[0] for sites in trip.sites for each in sites}:
        near = [
            next(((i, c, each[1]) for c, each in enumerate(sites) if each[0] == site), None)
            for i, sites in enumerate(trip.sites)
        ]
        for run in (list(run) for is_near, run in groupby(near, bool) if is_near):
            for index, choice, detour in run:
                beats = [
                    other
                    for other, _, its in run
                    if detour - its >= abs(ends[index] - ends[other]) - EPSILON
                    and (other < index or its < detour - EPSILON)
                ]
                if not beats:
                    kept.add((index, choice))
    return kept


def grid_cost(trip, rules):
    """The paper's Algorithm 2, line by line: a table of links by buckets."""
    size = rules.bucket_soc
    top = math.ceil((rules.ceiling_soc - rules.floor_soc) / size)
    start = math.floor((trip.start - rules.floor_soc) / size)
    cost = {start: 0.0} if start >= 0 and (start <= top or rules.most_start_soc == np.inf) else {}
    for link, ((_, detour, detour_m), *_) in zip(trip.link, trip.sites, strict=True):
        used, away, after = max(1, math.ceil(link / size)), math.ceil(round(detour / size, 9)), {}
        for bucket, so_far in cost.items():
            arcs = [(bucket - used, 0.0)]
            if bucket - used >= away:
                arcs.append(
                    (
                        top - away - used,
                        2 * detour_m * rules.detour_s_per_m * rules.detour_usd_per_s,
                    )
                )
            for landing, arc_usd in arcs:
                if landing >= 0:
                    after[landing] = min(after.get(landing, math.inf), so_far + arc_usd)
        cost = after
    return min(cost.values(), default=math.inf)


def passes_lookahead(trip, rules):
    """The paper's Algorithm 1, line by line."""
    soc = trip.start
    for index, link in enumerate(trip.link):
        soc -= link
        if soc < rules.floor_soc:
            return False
        to_next = sum(trip.link[index + 1 : index + 2])
        to_next += sum(sites[0][1] for sites in trip.sites[index + 1 : index + 2])
        if soc < to_next + rules.floor_soc:
            if soc - trip.sites[index][0][1] < rules.floor_soc:
                return False
            soc = rules.ceiling_soc - trip.sites[index][0][1]
        if soc < rules.floor_soc:
            return False
    return True


class _Arrival(simpy.Event):
    """Of the events at one instant, arrivals come last, in order of trip."""

    def __init__(self, clock, time_s, row, trip):
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, 2 + int(trip) * 10**7 + row, time_s - clock.now)


def simulated_waits(
    sessions,
    plugs,
    carry_waits=True,
    patience_s=math.inf,
    rested_s=None,
    local_drivers=None,
    visits=None,
):
    """Each session's wait, from SimPy. `sessions` has trip, site, arrive_s and charge_s.

    Drivers here really stand in the queue, and leave it when their patience runs out. What
    becomes of the local drivers goes in `visits`.
    """
    clock = simpy.Environment()
    every_site = range(len(plugs)) if local_drivers else set(sessions["pool"])
    sites = {site: simpy.Resource(clock, int(plugs[site])) for site in every_site}
    wait_s = np.full(len(sessions["pool"]), np.nan)

    def charge(site, charge_s, patience_s=patience_s):
        arrive_s = clock.now
        with sites[site].request() as plug:
            # Times are whole seconds where patience is limited, so half of one settles ties.
            yield plug if patience_s == math.inf else plug | clock.timeout(patience_s + 0.5)
            if not plug.triggered:
                return math.inf
            start_s = clock.now
            yield clock.timeout(charge_s)
        return start_s - arrive_s

    def drive(rows):
        delay_s = 0.0
        for row in rows:
            delay_s = max(delay_s - (0 if rested_s is None else rested_s[row]), 0)
            yield _Arrival(clock, sessions["arrive_s"][row] + delay_s, row, sessions["trip"][row])
            wait_s[row] = yield from charge(sessions["pool"][row], sessions["charge_s"][row])
            if wait_s[row] == math.inf:
                return
            delay_s += wait_s[row]

    def drop_in(row, first):
        yield _Arrival(clock, local_drivers.arrive_s[row], row, trip=10**6)
        tried = [sites[each] for each in (first, *local_drivers.fallbacks[first]) if each >= 0]
        free = [each for each in tried if each.count + len(each.queue) < each.capacity]
        site = list(sites.values()).index([*free, tried[0]][0])
        its_s = yield from charge(
            site, float(local_drivers.charge_s[row]), local_drivers.patience_s[site]
        )
        visits[row] = site if its_s < math.inf else -1, its_s

    for _, rows in groupby(
        range(len(wait_s)), lambda row: sessions["trip"][row] if carry_waits else row
    ):
        clock.process(drive(list(rows)))
    for row, site in enumerate(local_drivers.site if local_drivers else ()):
        clock.process(drop_in(row, site))
    clock.run()
    return wait_s


def simulated_ports(visits, patience_s=math.inf):
    """Each visit's wait and port, from SimPy, where a site's ports differ.

    A visit has trip, site, arrive_s, charge_s as planned, and `offers`: the ports that it can use,
    best first, each with its time. A port that comes free goes to the first in line who can use
    it. No two may come free at one instant.
    """
    clock, sites, met = simpy.Environment(), {}, [(math.nan, None)] * len(visits)
    for visit in visits:
        free = sites.setdefault(visit["site"], simpy.FilterStore(clock)).items
        free += [port for port in visit["offers"] if port not in free]

    def drive(rows):
        late_s = 0.0
        for row in rows:
            visit = visits[row]
            yield _Arrival(clock, visit["arrive_s"] + late_s, row, visit["trip"])
            arrive_s, site, offers = clock.now, sites[visit["site"]], visit["offers"]
            best = [port for port in offers if port in site.items][:1]
            with site.get((best or offers).__contains__) as request:
                yield request | clock.timeout(min(patience_s, 1e12))
                if not request.triggered:
                    met[row] = math.inf, None
                    return
            port, wait_s = request.value, clock.now - arrive_s
            met[row] = wait_s, port
            yield clock.timeout(offers[port])
            site.put(port)
            late_s += wait_s + offers[port] - visit["charge_s"]

    for _, rows in groupby(range(len(visits)), lambda row: visits[row]["trip"]):
        clock.process(drive(list(rows)))
    clock.run()
    return met


def quickest_drivable_s(
    links, detour_m, origin, destination, start_m, window_m, finish_m, at_origin
):
    """Dijkstra over every pair of node and charge. Links are (from, to, seconds, energy).

    Charge is in whole units above the floor, and `detour_m` is each node's way to a site.
    """
    heap, seen = [(0.0, origin, start_m, at_origin)], set()
    while heap:
        time_s, node, spare_m, may_stop = heapq.heappop(heap)
        if (node, spare_m, may_stop) in seen:
            continue
        seen.add((node, spare_m, may_stop))
        if node == destination and spare_m >= finish_m:
            return time_s
        if may_stop and detour_m[node] <= min(spare_m, window_m):
            heapq.heappush(heap, (time_s, node, window_m - detour_m[node], False))
        for tail, head, link_s, energy_m in links:
            if tail == node and energy_m <= spare_m:
                heapq.heappush(heap, (time_s + link_s, head, spare_m - energy_m, True))
    return math.inf


def _timed_plans(shard, car, rules):
    """Each feasible plan's cost, and its sessions as (site, arrival if it never waits, length)."""
    trip, routes = trip_of(shard, car), shard.routes
    links = routes.links[slice(*routes.offsets[shard.cars.route[car] :][:2])]
    passing_s = shard.cars.depart_s[car] + np.cumsum(shard.network.time_s[links])
    for cost_usd, stops in every_plan(trip, rules):
        soc, links_done, off_s, sessions = trip.start, 0, 0.0, []
        for index, choice, level in stops:
            site, detour, detour_m = trip.sites[index][choice]
            soc_in = soc - sum(trip.link[links_done : index + 1]) - detour
            detour_s = detour_m * rules.detour_s_per_m
            plug_s = plug_seconds(trip, site, soc_in, level, rules)
            sessions.append((site, passing_s[index] + off_s + detour_s, plug_s))
            soc, links_done, off_s = level - detour, index + 1, off_s + 2 * detour_s + plug_s
        yield cost_usd, sessions


def least_priced_cost(shard, car, rules, shadow):
    """Over every plan, with any wait before each stop, on a grid of quarter-hours."""
    late_s, least_usd = np.arange(0, shadow.knots_s[-1], 900), math.inf
    for cost_usd, sessions in _timed_plans(shard, car, rules):
        by_lateness_usd = np.full(len(late_s), cost_usd)
        for site, arrive_s, plug_s in sessions:
            times_s = arrive_s + late_s[:, None] + plug_s * np.linspace(0.025, 0.975, 20)
            usd_per_s = np.interp(times_s, shadow.knots_s, shadow.usd_per_s[site]).mean(axis=1)
            by_lateness_usd = np.minimum.accumulate(by_lateness_usd) + plug_s * usd_per_s
        least_usd = min(least_usd, (by_lateness_usd + rules.wait_usd_per_s * late_s).min())
    return least_usd


def best_joint_cost(shard, rules):
    """Over every plan of each car, and every order of their sessions. Each site has one plug."""

    def least_wait_s(left, late_s, free_s):
        waits_s = []
        for car in (car for car, sessions in enumerate(left) if sessions):
            (site, arrive_s, plug_s), *later = left[car]
            start_s = max(arrive_s + late_s[car], free_s.get(site, 0))
            waits_s.append(
                least_wait_s(
                    [*left[:car], later, *left[car + 1 :]],
                    [*late_s[:car], start_s - arrive_s, *late_s[car + 1 :]],
                    free_s | {site: start_s + plug_s},
                )
            )
        return min(waits_s, default=sum(late_s))

    by_car = [list(_timed_plans(shard, car, rules)) for car in range(len(shard.cars.trip))]
    return min(
        sum(cost_usd for cost_usd, _ in plans)
        + rules.wait_usd_per_s * least_wait_s([each for _, each in plans], [0] * len(plans), {})
        for plans in product(*filter(None, by_car))
    )


def ordered_waits(sessions, plugs, order):
    """Whenever a plug is free, the waiting session with the lowest `order` takes it."""
    waits, free_s = np.zeros(len(sessions)), [[0.0] * count for count in plugs]
    is_first = np.diff(sessions["trip"], prepend=-1) != 0
    came_s = {row: sessions["arrive_s"][row] for row in np.flatnonzero(is_first)}
    while came_s:
        start_s, _, row = min(
            (max(time_s, min(free_s[sessions["pool"][row]])), order[row], row)
            for row, time_s in came_s.items()
        )
        its_plugs, waits[row] = free_s[sessions["pool"][row]], start_s - came_s.pop(row)
        its_plugs[np.argmin(its_plugs)] = start_s + sessions["charge_s"][row]
        if row + 1 < len(sessions) and not is_first[row + 1]:
            came_s[row + 1] = sessions["arrive_s"][row + 1] + start_s - sessions["arrive_s"][row]
    return waits


def faults_of_result(result):
    """What a result of the paper's model gets wrong, judged from its own tables alone."""
    stops, charging = result.stops, result.scenario["charging"]
    trips = result.vehicles.set_index("trip_id").query("status == 'scheduled'")
    station = np.tile(stops.station_id, 2)
    change = np.repeat([-1, 1], len(stops))
    order = np.lexsort((change, np.append(stops.end_s, stops.start_s), station))
    plugs = result.stations.set_index("station_id").plugs[station[order]]

    car, by_trip = trips.loc[stops.trip_id].reset_index(), stops.groupby("trip_id")
    used_m = stops.route_m + 2 * by_trip.detour_m.cumsum() - stops.detour_m
    gained_kwh = by_trip.energy_kwh.cumsum() - stops.energy_kwh
    soc_in = car.start_soc + 100 * (gained_kwh / car.battery_kwh - used_m / car.range_m)
    used_m = trips.distance_m + 2 * by_trip.detour_m.sum()
    gained_kwh = by_trip.energy_kwh.sum()
    soc_end = trips.start_soc + 100 * (gained_kwh / trips.battery_kwh - used_m / trips.range_m)
    soc_out = soc_in + 100 * stops.energy_kwh / car.battery_kwh
    hours = (stops.end_s - stops.start_s) / 3600
    checks = {
        "overfull": change[order].cumsum() > plugs,
        "below the floor": np.append(soc_in, soc_end) < charging["min_soc"] - 1e-6,
        "above the ceiling": soc_out > charging["max_soc"] + 1e-6,
        "too quick": hours * stops.power_kw < stops.energy_kwh - 1e-6,
        "before it comes": stops.start_s < stops.arrive_s,
        "in two places": stops.arrive_s < by_trip.end_s.shift().fillna(car.depart_s),
    }
    return [name for name, is_wrong in checks.items() if is_wrong.any()]
