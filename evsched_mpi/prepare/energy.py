"""How speed, hills and weather change what a car uses. docs/realistic.md gives the sources.

In metres of range, which are the same for every car, a link takes

    max(0, length x speed factor x weather factor + 31 (climb - 0.8 descent))

The planner needs positions that never fall, so a steep descent is free but charges no battery.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Floats, Roads
from evsched_mpi.model.units import MPS_PER_MPH
from evsched_mpi.scenario.schema import FleetSettings

_RATED_MPH = 70.0
# The part of the use at 70 mph that grows with the square of speed. It makes 75 mph take 1.38
# times what 55 does, which is between the two cars that Car and Driver measured.
_DRAG_SHARE = 0.56
_SPEEDS_MPH = (40.0, 90.0)  # Slower than this, stops and heating undo the saving.
# (°C, factor). The cold side is the line through Bjørn Nyland's two motorway tests.
_WEATHER = ((-40, 1.77), (0, 1.23), (17, 1.0), (24, 1.0), (35, 1.1), (50, 1.24))
# Lifting 2.1 t by 1 km takes 6.4 kWh from the battery, which would drive such a car for 31 km.
# A heavier car uses more on the level too, so the figure serves for all.
_RANGE_M_PER_CLIMB_M = 31.0
_SHARE_REGAINED = 0.8


class Ground(NamedTuple):
    """By link: what its energy depends on, apart from the weather."""

    level_m: Floats  # The range that it would take if it were level, in mild weather.
    climb_m: Floats
    descent_m: Floats
    longitude: Floats
    latitude: Floats


def ground_of(roads: Roads, fleet: FleetSettings) -> Ground:
    is_driven = ~roads.is_ferry
    level_m = roads.length_m * is_driven
    level_m *= 1.0 if roads.energy_factor is None else roads.energy_factor
    if fleet.speed_matters:
        speed_mph = roads.length_m / np.maximum(roads.time_s, 1e-9) / MPS_PER_MPH
        level_m *= 1 + _DRAG_SHARE * ((speed_mph.clip(*_SPEEDS_MPH) / _RATED_MPH) ** 2 - 1)
    climb_m, descent_m = np.zeros((2, len(level_m)))
    if profiles := roads.profiles:
        rise_m = np.diff(profiles.points[:, 1])[profiles.steps]
        link = profiles.line_of_point[profiles.steps]
        climb_m += is_driven * np.bincount(link, rise_m.clip(min=0))
        descent_m -= is_driven * np.bincount(link, rise_m.clip(max=0))
    degrees = roads.longitude[roads.to_node], roads.latitude[roads.to_node]
    return Ground(level_m, climb_m, descent_m, *degrees)


def link_energy_m(ground: Ground, fleet: FleetSettings) -> Floats:
    # A car's range has the weather in it already, and the cold does not make a hill any higher.
    uphill_m = (ground.climb_m - _SHARE_REGAINED * ground.descent_m) / _weather_everywhere(fleet)
    level_m = ground.level_m
    if fleet.month:
        from evsched_mpi.places.ground import normal_c

        local_c = normal_c(ground.longitude, ground.latitude, fleet.month)
        level_m = level_m * _weather_factor(np.nan_to_num(local_c, nan=fleet.temperature_c))
    return np.maximum(level_m + _RANGE_M_PER_CLIMB_M * uphill_m, 0)


def consumption_factor(fleet: FleetSettings) -> float:
    """What holds on every road alike, and so just shortens each car's range."""
    return fleet.energy_factor * _weather_everywhere(fleet)


def _weather_everywhere(fleet: FleetSettings) -> float:
    return 1.0 if fleet.month else float(_weather_factor(fleet.temperature_c))


def _weather_factor(temperature_c: Floats | float) -> Floats:
    return np.asarray(np.interp(temperature_c, *np.transpose(_WEATHER)))
