"""Fixes where each car rests for the night, before any stop is planned.

A rest's place allows for the usual time at stations, and its end is a time of the morning. So
neither depends on the plan or the queues: a driver who is held up just has a shorter night.
A day ends at nightfall or at the limit of hours at the wheel, whichever comes first. These rules
are assumptions of the realistic preset. The paper's drivers never rest.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.jit import inlined, kernel, subroutine
from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.schedule import REST, Network, Rests, Rules, Shard, Stays
from evsched_mpi.model.units import SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.corridor import (
    count_within,
    links_of,
    measure_route,
    new_corridor,
    position_at,
)
from evsched_mpi.schedule.replay import plug_time_s
from evsched_mpi.schedule.stays import end_stay_s
from evsched_mpi.support.draws import uniform

_USUAL_NIGHT_H = (22.0, 7.0)  # When rests end, if only the hours at the wheel are limited.
_NEAR_THE_END_S = 1.5 * SECONDS_PER_HOUR  # Nobody stops for the night this near the destination.
_LEAST_DRIVE_S = 3 * SECONDS_PER_HOUR  # Nobody stops for the night this soon after setting off.
_NIGHT_FERRY_S = 6 * SECONDS_PER_HOUR  # A crossing this long can be the night's rest.
_SLEEP_S = 8 * SECONDS_PER_HOUR  # Of a driver who has been up most of the night.
_MORNING_S = 2 * SECONDS_PER_HOUR
_NO_STAYS = Stays._make(np.empty(0, kind) for kind in "?dd??")


class _Habits(NamedTuple):
    most_drive_s: float
    stops_at_night: bool
    night_falls_s: float
    night_ends_s: float
    usual_plug_kw: float
    stay_s: tuple[float, float]  # The least and the most.
    morning_delay_s: Floats  # By car, like the next.
    charges: Flags


class _Road(NamedTuple):
    """A route, by link."""

    links: Rows
    lag_s: Floats  # By link of the network.
    ends_s: Floats
    wheel_s: Floats  # The part of `ends_s` that is not spent aboard a ferry.


def with_rests(shard: Shard, rules: Rules, scenario: Scenario, stays: Stays | None = None) -> Shard:
    """With `stays`, it also sets the departure of each trip that follows another."""
    drivers, network, key = scenario.drivers, shard.network, shard.cars.key
    if drivers.max_drive_h is None and drivers.night is None and stays is None:
        return shard
    falls_h, ends_h = drivers.night or _USUAL_NIGHT_H
    habits = _Habits(
        most_drive_s=(drivers.max_drive_h or np.inf) * SECONDS_PER_HOUR,
        stops_at_night=drivers.night is not None,
        night_falls_s=falls_h * SECONDS_PER_HOUR,
        night_ends_s=ends_h * SECONDS_PER_HOUR,
        usual_plug_kw=(
            float(np.average(network.power_kw, weights=network.plugs))
            if network.plugs.any()
            else np.inf
        ),
        stay_s=(drivers.stay_h[0] * SECONDS_PER_HOUR, drivers.stay_h[1] * SECONDS_PER_HOUR),
        morning_delay_s=_MORNING_S * uniform(scenario.seed, "morning", key),
        charges=100 * uniform(scenario.seed, "hotel", key) < drivers.overnight_charging_percent,
    )
    return shard._replace(rests=_place_rests(shard, rules, habits, stays or _NO_STAYS))


@kernel
def _place_rests(shard: Shard, rules: Rules, habits: _Habits, stays: Stays) -> Rests:
    cars, routes, network = shard.cars, shard.routes, shard.network
    corridor = new_corridor(routes, network)
    offsets, nights = np.zeros(len(cars.trip) + 1, np.int64), np.empty(len(cars.trip), REST)
    wheel_s, crossings_s = np.empty(len(corridor.link_end_s)), [(0.0, 0.0)]
    route, route_m, route_s, n_nights, earliest_s, expected_s = -1, 0.0, 0.0, 0, 0.0, 0.0
    for car in range(len(cars.trip)):
        links = links_of(routes, cars.route[car])
        road = _Road(links, network.lag_s, corridor.link_end_s[: len(links)], wheel_s[: len(links)])
        if cars.route[car] != route:
            route = cars.route[car]
            route_m, route_s = measure_route(routes, route, network, corridor)
            crossings_s = _measure_ferries(road, network)
        stops_s = _usual_stops_s(shard, car, route_m, rules, habits)
        # Seconds on the clock for each second of driving.
        stretch = 1 + stops_s / max(_at_the_wheel_s(road, np.inf), 1.0)
        if len(stays.follows) and stays.follows[car]:
            cars.depart_s[car] = end_stay_s(stays, car, earliest_s, expected_s, habits.stay_s)
        else:
            earliest_s = expected_s = -np.inf
        clock_s, drive_s = max(cars.depart_s[car], expected_s), 0.0
        earliest_s = max(cars.depart_s[car], earliest_s) + route_s

        while _at_the_wheel_s(road, np.inf) - _at_the_wheel_s(road, drive_s) > _NEAR_THE_END_S:
            until_s = _end_of_day_s(road, drive_s, clock_s, stretch, habits)
            boards_s, lands_s = _night_ferry_s(road, crossings_s, drive_s, clock_s, stretch, habits)
            if _at_the_wheel_s(road, boards_s) - _at_the_wheel_s(road, until_s) <= _NEAR_THE_END_S:
                clock_s += (boards_s - drive_s) * stretch + lands_s - boards_s
                drive_s = lands_s
                continue
            stop_s, lag_s = clock_s + (until_s - drive_s) * stretch, _lag_s(road, until_s)
            clock_s = _wake_s(clock_s, stop_s, lag_s, habits) + habits.morning_delay_s[car]
            nights, drive_s = with_room(nights, n_nights + 1), until_s
            rest, n_nights = nights[n_nights], n_nights + 1
            rest.position_m = position_at(corridor.link_end_m, road.ends_s, drive_s)
            rest.drive_s, rest.wake_s, rest.charges = drive_s, clock_s, habits.charges[car]
            rest.is_stay, earliest_s = False, clock_s + route_s - drive_s
        offsets[car + 1], expected_s = n_nights, clock_s + (route_s - drive_s) * stretch
    return Rests(offsets, nights[:n_nights])


@subroutine
def _measure_ferries(road: _Road, network: Network) -> list[tuple[float, float]]:
    """Fill in `wheel_s`. Returns when each long crossing starts and ends."""
    crossings_s, before_s, boards_s, wheel_s = [(0.0, 0.0) for _ in range(0)], 0.0, 0.0, 0.0
    for index, link in enumerate(road.links):
        if network.length_m[link] > 0 and not network.is_ferry[link]:
            if before_s - boards_s >= _NIGHT_FERRY_S:
                crossings_s.append((boards_s, before_s))
            boards_s, wheel_s = road.ends_s[index], wheel_s + road.ends_s[index] - before_s
        road.wheel_s[index], before_s = wheel_s, road.ends_s[index]
    return crossings_s


@subroutine
def _night_ferry_s(
    road: _Road,
    crossings_s: list[tuple[float, float]],
    drive_s: float,
    clock_s: float,
    stretch: float,
    habits: _Habits,
) -> tuple[float, float]:
    """The first crossing that a driver who kept going would sleep on, or else the route's end."""
    for boards_s, lands_s in crossings_s:
        aboard_s = clock_s + (boards_s - drive_s) * stretch
        until_s = _midnight_s(aboard_s, _lag_s(road, boards_s), habits) - aboard_s
        if boards_s >= drive_s and until_s < lands_s - boards_s:
            return boards_s, lands_s
    return road.ends_s[-1], road.ends_s[-1]


@inlined
def _end_of_day_s(
    road: _Road, drive_s: float, clock_s: float, stretch: float, habits: _Habits
) -> float:
    """How far into the route a driver gets who sets off now, if the route is that long."""
    done_s, lag_s = _at_the_wheel_s(road, drive_s), _lag_s(road, drive_s)
    tired_s = _route_time_s(road, done_s + habits.most_drive_s)
    if not habits.stops_at_night:
        return tired_s
    # Whoever sets off too late to stop by the middle of the night means to drive through it.
    since_s = clock_s + _LEAST_DRIVE_S - _half_night_s(habits)
    evening_s = _next(habits.night_falls_s + lag_s, since_s)
    dark_s = drive_s
    for _ in range(2):  # The second pass uses the time zone in which the first one ends.
        light_s = evening_s + _lag_s(road, dark_s) - lag_s - clock_s
        dark_s = min(drive_s + max(light_s / stretch, _LEAST_DRIVE_S), tired_s)
    return _route_time_s(road, _at_the_wheel_s(road, dark_s))


@inlined
def _wake_s(start_s: float, stop_s: float, lag_s: float, habits: _Habits) -> float:
    is_late = _midnight_s(min(start_s, stop_s - _half_night_s(habits)), lag_s, habits) < stop_s
    return stop_s + _SLEEP_S if is_late else _next(habits.night_ends_s + lag_s, stop_s)


@inlined
def _midnight_s(clock_s: float, lag_s: float, habits: _Habits) -> float:
    """The next middle of a night."""
    return _next(habits.night_ends_s - _half_night_s(habits) + lag_s, clock_s)


@inlined
def _at_the_wheel_s(road: _Road, drive_s: float) -> float:
    if len(road.links) == 0 or drive_s >= road.ends_s[-1]:
        return road.wheel_s[-1] if len(road.links) else 0.0
    return position_at(road.wheel_s, road.ends_s, drive_s)


@inlined
def _route_time_s(road: _Road, wheel_s: float) -> float:
    """The inverse of `_at_the_wheel_s`. For a time aboard a ferry, it gives the landing."""
    if wheel_s >= road.wheel_s[-1]:
        return road.ends_s[-1]
    return position_at(road.ends_s, road.wheel_s, wheel_s)


@inlined
def _lag_s(road: _Road, drive_s: float) -> float:
    return road.lag_s[road.links[count_within(road.ends_s[:-1], drive_s)]]


@inlined
def _half_night_s(habits: _Habits) -> float:
    return (habits.night_ends_s - habits.night_falls_s) % SECONDS_PER_DAY / 2


@inlined
def _usual_stops_s(shard: Shard, car: int, route_m: float, rules: Rules, habits: _Habits) -> float:
    """About how long the trip spends on plugs."""
    cars, floor_soc, ceiling_soc = shard.cars, rules.floor_soc, rules.ceiling_soc
    lacking_soc = max(100 * route_m / cars.range_m[car] - cars.start_soc[car] + floor_soc, 0.0)
    stop_s = plug_time_s(floor_soc, ceiling_soc, cars, car, habits.usual_plug_kw, rules)
    return lacking_soc / (ceiling_soc - floor_soc) * stop_s


@inlined
def _next(time_of_day_s: float, clock_s: float) -> float:
    """The first such time of day from `clock_s` on."""
    return clock_s + (time_of_day_s - clock_s) % SECONDS_PER_DAY
