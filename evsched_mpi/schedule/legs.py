"""A car's legs: its stretches between rests on a plug. Most trips are a single leg.

A car that charges during a night or a stay leaves full whatever it did before, so each leg is a
problem of its own. A stay is at a destination, so the car must have its reserve there.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.schedule import Rules, Shard


class Leg(NamedTuple):
    start_m: float  # The reach that it starts with.
    finish_m: float  # The reach that ends it.
    end_m: float  # Where it ends.
    until_s: float  # The driving time at its end. Its candidates come no later.


@inlined
def count_legs(shard: Shard, car: int) -> int:
    n_legs = 1
    for row in range(shard.rests.offsets[car], shard.rests.offsets[car + 1]):
        n_legs += shard.rests.nights[row].charges
    return n_legs


@inlined
def leg_of(shard: Shard, rules: Rules, car: int, number: int, route_m: float) -> Leg:
    m_per_soc, finish_m = shard.cars.range_m[car] / 100, 0.0
    start_m = (shard.cars.start_soc[car] - rules.floor_soc) * m_per_soc
    reserve_m = (rules.finish_soc - rules.floor_soc) * m_per_soc
    for row in range(shard.rests.offsets[car], shard.rests.offsets[car + 1]):
        rest = shard.rests.nights[row]
        finish_m = max(finish_m, rest.position_m + rest.is_stay * reserve_m)
        if rest.charges:
            if number == 0:
                return Leg(start_m, finish_m, rest.position_m, rest.drive_s)
            start_m, number = rest.position_m + (100 - rules.floor_soc) * m_per_soc, number - 1
    return Leg(start_m, route_m + reserve_m, route_m, np.inf)


@inlined
def end_of_leg(candidates: np.ndarray, first: int, leg: Leg) -> int:
    """Where the leg's candidates end, given where they start."""
    end = len(candidates) if leg.until_s == np.inf else first
    while end < len(candidates) and candidates[end].drive_s <= leg.until_s:
        end += 1
    return end


@inlined
def mark_rests(shard: Shard, rules: Rules, car: int, candidates: np.ndarray) -> None:
    """Give each candidate the earliest clock and the least reach that the rests before it allow."""
    nights, row, rested_s, least_m = shard.rests.nights, shard.rests.offsets[car], 0.0, 0.0
    reserve_m = (rules.finish_soc - rules.floor_soc) * (shard.cars.range_m[car] / 100)
    for index in range(len(candidates) if len(nights) else 0):
        candidate = candidates[index]
        while row < shard.rests.offsets[car + 1] and nights[row].drive_s < candidate.drive_s:
            rest, row = nights[row], row + 1
            rested_s = max(rested_s, rest.wake_s - rest.drive_s)
            least_m = rest.position_m + reserve_m if rest.is_stay else least_m
        candidate.rested_s, candidate.least_m = rested_s, max(candidate.need_m, least_m)
