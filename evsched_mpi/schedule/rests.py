"""Fixes where each car rests for the night, before any stop is planned.

A rest's place allows for the usual time at stations, and its end is a time of the morning. So
neither depends on the plan or the queues: a driver who is held up just has a shorter night.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.schedule import REST, Rests, Rules, Shard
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
from evsched_mpi.support.draws import uniform

_USUAL_NIGHT_H = (22.0, 7.0)  # When rests end, if only the hours at the wheel are limited.
_PRESS_ON_S = 1.5 * SECONDS_PER_HOUR  # Nobody stops for the night this near the destination.
_MORNING_S = 2 * SECONDS_PER_HOUR


class _Habits(NamedTuple):
    most_drive_s: float
    stops_at_night: bool
    night_falls_s: float
    night_ends_s: float
    usual_plug_kw: float
    lie_in_s: Floats  # By car, like the next.
    charges: Flags


def with_rests(shard: Shard, rules: Rules, scenario: Scenario) -> Shard:
    drivers, network, trip = scenario.drivers, shard.network, shard.cars.trip
    if drivers.max_drive_h is None and drivers.night is None:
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
        lie_in_s=_MORNING_S * uniform(scenario.seed, "morning", trip),
        charges=100 * uniform(scenario.seed, "hotel", trip) < drivers.overnight_charging_percent,
    )
    return shard._replace(rests=_place_rests(shard, rules, habits))


@kernel
def _place_rests(shard: Shard, rules: Rules, habits: _Habits) -> Rests:
    cars, routes, network = shard.cars, shard.routes, shard.network
    corridor = new_corridor(routes, network)
    offsets, nights = np.zeros(len(cars.trip) + 1, np.int64), np.empty(len(cars.trip), REST)
    half_night_s = (habits.night_ends_s - habits.night_falls_s) % SECONDS_PER_DAY / 2
    route, route_m, route_s, n_nights = -1, 0.0, 0.0, 0
    for car in range(len(cars.trip)):
        links = links_of(routes, cars.route[car])
        if cars.route[car] != route:
            route = cars.route[car]
            route_m, route_s = measure_route(routes, route, network, corridor)
        ends_m, ends_s = corridor.link_end_m, corridor.link_end_s[: len(links)]
        pace = 1 + _usual_stops_s(shard, car, route_m, rules, habits) / max(route_s, 1.0)
        clock_s, drive_s = cars.depart_s[car], 0.0

        while route_s - drive_s > _PRESS_ON_S:
            lag_s = network.lag_s[links[count_within(ends_s, drive_s)]]
            evening_s = _next(habits.night_falls_s + lag_s, clock_s)
            day_s = 0.0
            for _ in range(2):  # The second time, by the clock of where the first would end.
                lag_there_s = network.lag_s[links[count_within(ends_s[:-1], drive_s + day_s)]]
                light_s = max(evening_s + lag_there_s - lag_s - clock_s, 0.0) / pace
                day_s = min(habits.most_drive_s, light_s if habits.stops_at_night else np.inf)
            drive_s += day_s
            if route_s - drive_s <= _PRESS_ON_S:
                break
            morning_s = habits.night_ends_s + network.lag_s[links[count_within(ends_s, drive_s)]]
            clock_s = _next(morning_s, clock_s + day_s * pace + half_night_s) + habits.lie_in_s[car]

            nights = with_room(nights, n_nights + 1)
            rest, n_nights = nights[n_nights], n_nights + 1
            rest.drive_s, rest.position_m = drive_s, position_at(ends_m, ends_s, drive_s)
            rest.wake_s, rest.charges = clock_s, habits.charges[car]
        offsets[car + 1] = n_nights
    return Rests(offsets, nights[:n_nights])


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
