"""The last step of the paper's Algorithm 2: drive each plan, to get its times and its charge.

    SoC on arrival = SoC on leaving the plug before - the energy of the links and detours between
    time of arrival = departure + driving + all earlier detours, waits, sessions and rests + detour

These are the paper's Equations 2 and 5, except that the clock counts the earlier stops. It checks
that no car falls below the floor or charges past the ceiling. The replay shares no arithmetic with
the planner, and works in SoC where the planner works in reach, so that a mistake in either one
shows.
"""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import (
    SESSION,
    TICKS_PER_SECOND,
    TOLERANCE_M,
    Cars,
    Plans,
    Pools,
    Rules,
    Shard,
    Timetable,
)
from evsched_mpi.model.units import SECONDS_PER_HOUR


class _State(NamedTuple):
    """A car as it last left a plug, or its origin."""

    soc: float
    position_m: float
    off_route_s: float
    night: int  # Its next row of rests.


class Faults(NamedTuple):
    """By car: where its plan fails, or -1, and how much range it lacks to get to its next halt."""

    link_index: Rows
    shortfall_m: Floats


def replay(shard: Shard, rules: Rules, plans: Plans, wait_s: Floats | None = None) -> Timetable:
    """The plans' timetable. `wait_s` is each stop's wait for a plug; by default there is none."""
    timetable, faults = try_plans(shard, rules, plans, np.diff(plans.offsets) > 0, wait_s)
    if len(faulty := shard.cars.trip[faults.link_index >= 0]):
        raise RuntimeError(f"the plan for trip row {faulty[0]} breaks a bound")
    return timetable


def energy_taken_kwh(battery_kwh: Floats, offsets: Offsets, gain_soc: Floats) -> Floats:
    """By stop, like `gain_soc`. Car `c` has the stops `offsets[c]:offsets[c + 1]`."""
    return gain_soc * np.repeat(battery_kwh / 100, np.diff(offsets))


def try_plans(
    shard: Shard, rules: Rules, plans: Plans, is_driven: Flags, wait_s: Floats | None = None
) -> tuple[Timetable, Faults]:
    """For plans that may fail. A car that is driven must arrive, even if it has no stops."""
    n_cars, n_stops, n_nights = len(is_driven), len(plans.stops), len(shard.rests.nights)
    timetable = Timetable(
        sessions=np.empty(n_stops, SESSION),
        soc_in=np.empty(n_stops),
        soc_out=np.empty(n_stops),
        detour_m=np.empty(n_stops),
        rested_s=np.empty(n_stops if n_nights else 0),
        rest_start_s=np.full(n_nights, np.nan),
        rest_soc=np.full(n_nights, np.nan),
        empty_at_m=np.full(n_cars, np.nan),
    )
    faults = Faults(np.full(n_cars, -1, np.int32), np.zeros(n_cars))
    driven = np.zeros((np.diff(shard.routes.offsets).max(initial=0) + 1, 2))
    waits = np.empty(0) if wait_s is None else wait_s
    _drive_all(shard, rules, plans, waits, is_driven, timetable, faults, driven)
    return timetable, faults


def slower_times_s(
    shard: Shard, rules: Rules, pools: Pools, plans: Plans, timetable: Timetable
) -> Floats:
    """[stop, speed - 1]: how much longer each stop would take on the slower ports of its pool."""
    slower_s = np.zeros((len(plans.stops), pools.power_kw.shape[1] - 1))
    if slower_s.size:
        _time_slower(shard.cars, rules, pools.power_kw, plans, timetable, slower_s)
    return slower_s


@kernel
def _time_slower(
    cars: Cars, rules: Rules, power_kw: Floats, plans: Plans, timetable: Timetable, slower_s: Floats
) -> None:
    for car in range(len(cars.trip)):
        for row in range(plans.offsets[car], plans.offsets[car + 1]):
            session, soc = timetable.sessions[row], timetable.soc_in[row]
            for speed in range(1, power_kw.shape[1]):
                plug_kw = power_kw[session.pool, speed]
                if not math.isnan(plug_kw):
                    plug_s = plug_time_s(soc, timetable.soc_out[row], cars, car, plug_kw, rules)
                    slower_s[row, speed - 1] = _in_ticks(plug_s) - session.charge_s


@kernel
def _drive_all(
    shard: Shard,
    rules: Rules,
    plans: Plans,
    wait_s: Floats,
    is_driven: Flags,
    timetable: Timetable,
    faults: Faults,
    driven: Floats,
) -> None:
    """`driven[i]` is scratch for the energy and seconds of a route's first `i` links."""
    cars, routes, network = shard.cars, shard.routes, shard.network
    route = -1
    for car in range(len(cars.trip)):
        if not is_driven[car]:
            start = _State(cars.start_soc[car], 0.0, 0.0, shard.rests.offsets[car])
            state = _rest_before(np.inf, start, shard, car, rules, timetable)
            timetable.empty_at_m[car] = _position_at(0.0, state, cars, car)
            continue
        if cars.route[car] != route:
            route = cars.route[car]
            metres = seconds = 0.0
            for entry in range(routes.offsets[route], routes.offsets[route + 1]):
                link_s = network.time_s[routes.links[entry]]
                if len(routes.time_s) > 0 and not math.isnan(routes.time_s[entry]):
                    link_s = routes.time_s[entry]
                metres, seconds = metres + network.energy_m[routes.links[entry]], seconds + link_s
                row = entry - routes.offsets[route] + 1
                driven[row, 0], driven[row, 1] = metres, seconds
        link_index, shortfall_m = _drive(shard, car, rules, plans, wait_s, timetable, driven)
        if link_index >= 0:
            faults.link_index[car], faults.shortfall_m[car] = link_index, shortfall_m


@inlined
def _drive(
    shard: Shard,
    car: int,
    rules: Rules,
    plans: Plans,
    wait_s: Floats,
    timetable: Timetable,
    driven: Floats,
) -> tuple[int, float]:
    """Fill in one car's rows. Returns its `Faults`."""
    cars, routes, network = shard.cars, shard.routes, shard.network
    first_link, access = routes.offsets[cars.route[car]], cars.access[car]
    n_links = routes.offsets[cars.route[car] + 1] - first_link
    soc_per_m = 100 / cars.range_m[car]
    slack_soc = 2 * TOLERANCE_M * soc_per_m
    state, links_done = _State(cars.start_soc[car], 0.0, 0.0, shard.rests.offsets[car]), 0

    for row in range(plans.offsets[car], plans.offsets[car + 1]):
        stop, session = plans.stops[row], timetable.sessions[row]
        if not max(links_done, 1) <= stop.link_index + 1 <= n_links:
            return max(min(stop.link_index, n_links - 1), 0), 0.0
        link, links_done = routes.links[first_link + stop.link_index], stop.link_index + 1
        position_m, drive_s = driven[links_done, 0], driven[links_done, 1]
        rested = _rest_before(drive_s, state, shard, car, rules, timetable)
        offer = network.offers[access, link] + stop.choice
        if offer >= network.offers[access, link + 1]:
            return stop.link_index, 0.0
        pool, detour_m = network.pool[offer], network.detour_m[offer]
        soc_in = rested.soc - (position_m - rested.position_m + detour_m) * soc_per_m
        if not soc_in + slack_soc >= rules.floor_soc:
            index = _runs_short_on(driven[:links_done], rested, cars, car, rules)
            return index, (rules.floor_soc - soc_in) / soc_per_m
        if not stop.target_soc <= max(rules.ceiling_soc, soc_in + slack_soc):
            return stop.link_index, 0.0
        soc_out = max(stop.target_soc, soc_in)  # The grid can stop a car that is still full.

        detour_s = _in_ticks(detour_m * rules.detour_s_per_m)
        plug_s = plug_time_s(soc_in, soc_out, cars, car, network.power_kw[pool], rules)
        session.trip, session.pool, session.charge_s = cars.trip[car], pool, _in_ticks(plug_s)
        session.arrive_s = _in_ticks(cars.depart_s[car] + drive_s) + rested.off_route_s + detour_s
        timetable.soc_in[row], timetable.soc_out[row] = soc_in, soc_out
        timetable.detour_m[row] = detour_m
        if len(timetable.rested_s):
            timetable.rested_s[row] = rested.off_route_s - state.off_route_s
        stop_s = 2 * detour_s + session.charge_s + (wait_s[row] if len(wait_s) else 0.0)
        soc = soc_out - detour_m * soc_per_m
        state = _State(soc, position_m, rested.off_route_s + stop_s, rested.night)

    state = _rest_before(np.inf, state, shard, car, rules, timetable)
    soc = state.soc - (driven[n_links, 0] - state.position_m) * soc_per_m
    timetable.empty_at_m[car] = _position_at(0.0, state, cars, car)
    if soc + slack_soc >= rules.finish_soc:
        return -1, 0.0
    index = _runs_short_on(driven[:n_links], state, cars, car, rules)
    return index, (rules.finish_soc - soc) / soc_per_m


@inlined
def _position_at(soc: float, state: _State, cars: Cars, car: int) -> float:
    """Where the car's charge would fall to `soc`."""
    return state.position_m + (state.soc - soc) / 100 * cars.range_m[car]


@inlined
def _runs_short_on(driven: Floats, state: _State, cars: Cars, car: int, rules: Rules) -> int:
    """The last of these links that the car enters before it falls to the floor."""
    index, reach_m = 0, _position_at(rules.floor_soc, state, cars, car) + 2 * TOLERANCE_M
    while index + 1 < len(driven) and driven[index + 1, 0] <= reach_m:
        index += 1
    return index


@inlined
def _rest_before(
    drive_s: float, state: _State, shard: Shard, car: int, rules: Rules, timetable: Timetable
) -> _State:
    """Take the rests that come before this much driving. One out of reach gives no charge.

    A car that comes to a stay without its reserve goes on with a charge of NaN, and so fails.
    """
    soc, position_m, off_route_s, night = state
    while night < shard.rests.offsets[car + 1] and shard.rests.nights[night].drive_s < drive_s:
        rest = shard.rests.nights[night]
        start_s = _in_ticks(shard.cars.depart_s[car] + rest.drive_s) + off_route_s
        soc_per_m = 100 / shard.cars.range_m[car]
        soc_in = soc - (rest.position_m - position_m) * soc_per_m
        timetable.rest_start_s[night], timetable.rest_soc[night], night = start_s, soc_in, night + 1
        off_route_s += max(_in_ticks(rest.wake_s) - start_s, 0.0)
        soc_in += 2 * TOLERANCE_M * soc_per_m
        if rest.is_stay and soc_in < rules.finish_soc:
            soc = np.nan
        elif rest.charges and soc_in >= rules.floor_soc:
            soc, position_m = 100.0, rest.position_m
    return _State(soc, position_m, off_route_s, night)


@inlined
def plug_time_s(
    soc: float, soc_out: float, cars: Cars, car: int, plug_kw: float, rules: Rules
) -> float:
    """The paper's Equation 6, summed over the steps of the charging curve."""
    plug_s, model = rules.overhead_s, cars.model[car]
    for step in range(len(rules.curve_soc)):
        gain_soc = min(soc_out, rules.curve_soc[step]) - soc
        if gain_soc > 0:
            kwh = gain_soc / 100 * cars.battery_kwh[car]
            per_kw = max(rules.curve_per_kw[model, step], cars.least_per_kw[car])
            hours = max(kwh / plug_kw, kwh * per_kw)
            plug_s += max(hours * SECONDS_PER_HOUR, gain_soc * rules.curve_s_per_soc[model, step])
            soc = min(soc_out, rules.curve_soc[step])
    return plug_s


@inlined
def _in_ticks(time_s: float) -> float:
    return np.rint(time_s * TICKS_PER_SECOND) / TICKS_PER_SECOND
