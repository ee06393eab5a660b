"""A trip's legs: its stretches between overnight charges. Most trips are a single leg.

A car that charges overnight leaves full whatever it did the day before, so each leg is a
problem of its own.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.schedule import Rules, Shard


class Leg(NamedTuple):
    start_m: float  # The reach that it starts with.
    finish_m: float  # The reach that ends it.
    until_s: float  # The driving time at its end. Its candidates come no later.


@inlined
def count_legs(shard: Shard, car: int) -> int:
    first, end = shard.rests.offsets[car], shard.rests.offsets[car + 1]
    return 1 + (end - first if end > first and shard.rests.nights[first].charges else 0)


@inlined
def leg_of(shard: Shard, rules: Rules, car: int, number: int, route_m: float) -> Leg:
    nights, night = shard.rests.nights, shard.rests.offsets[car] + number
    m_per_soc = shard.cars.range_m[car] / 100
    start_m = (shard.cars.start_soc[car] - rules.floor_soc) * m_per_soc
    if number > 0:
        start_m = nights[night - 1].position_m + (100 - rules.floor_soc) * m_per_soc
    if number + 1 < count_legs(shard, car):
        return Leg(start_m, nights[night].position_m, nights[night].drive_s)
    return Leg(start_m, route_m + (rules.finish_soc - rules.floor_soc) * m_per_soc, np.inf)


@inlined
def end_of_leg(candidates: np.ndarray, first: int, leg: Leg) -> int:
    """Where the leg's candidates end, given where they start."""
    end = len(candidates) if leg.until_s == np.inf else first
    while end < len(candidates) and candidates[end].drive_s <= leg.until_s:
        end += 1
    return end


@inlined
def mark_rests(shard: Shard, car: int, candidates: np.ndarray) -> None:
    """Give each candidate the earliest clock that the car's nights before it allow."""
    nights, night, rested_s = shard.rests.nights, shard.rests.offsets[car], 0.0
    for index in range(len(candidates) if len(nights) else 0):
        while (
            night < shard.rests.offsets[car + 1]
            and nights[night].drive_s < candidates[index].drive_s
        ):
            rested_s, night = nights[night].wake_s - nights[night].drive_s, night + 1
        candidates[index].rested_s = rested_s
