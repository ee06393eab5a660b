"""Each station's power, as a meter reads it: the mean over each quarter of an hour."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats, Offsets, Rows
from evsched_mpi.model.units import HOURS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.parallel.shards import balanced_bounds
from evsched_mpi.parallel.world import World
from evsched_mpi.support.arrays import offsets_of, record_type

_QUARTER_S = 900.0
_SUPPLY = record_type(start_s="f8", length_s="f4", power_kw="f4")


class Supplies(NamedTuple):
    """Sessions, each at an even power."""

    station: Rows
    start_s: Floats
    length_s: np.ndarray  # float32, like the next.
    power_kw: np.ndarray

    @classmethod
    def of(cls, station: Rows, start_s: Floats, end_s: Floats, energy_kwh: Floats) -> "Supplies":
        length_s = end_s - start_s
        power_kw = energy_kwh * SECONDS_PER_HOUR / length_s.clip(min=1e-9)
        return cls(station, start_s, length_s.astype(np.float32), power_kw.astype(np.float32))


def load_by_hour(world: World, blocks: list[Supplies], lag_s: Floats) -> tuple[Floats, Floats]:
    """On rank 0, [station, hour of its clock]: all days' kWh, and the greatest quarter-hour's kW.

    Collective, and it uses up `blocks`. Each rank reads the meters of some stations. It adds their
    sessions in the order of the blocks, and then of the ranks.
    """
    counts = world.sum(sum(np.bincount(block.station, minlength=len(lag_s)) for block in blocks))
    bounds = balanced_bounds(counts, world.size)
    own = world.part_of(bounds)
    rank_of = np.repeat(
        np.arange(world.size, dtype=np.min_scalar_type(world.size)), np.diff(bounds)
    )
    offsets = offsets_of(counts[own])
    supplies, filled = np.empty(offsets[-1], _SUPPLY), np.pad(offsets[:-1], (own.start, 0))
    while blocks:
        block = blocks.pop(0)
        if world.size > 1:
            order = np.argsort(rank := rank_of[block.station], kind="stable")
            exchanged = world.exchange(np.bincount(rank, minlength=world.size))
            block = Supplies._make(exchanged(column.take(order)) for column in block)
        _sort_into(block, lag_s, filled, supplies)

    energy_kwh, peak_kw = np.zeros((2, len(offsets) - 1, HOURS_PER_DAY))
    first_s = min(world.collect(supplies["start_s"].min(initial=np.inf)))
    if len(supplies):
        span_s = supplies["start_s"].max() - first_s + supplies["length_s"].max()
        meter = np.zeros(int(span_s // _QUARTER_S) + 3)
        _read_meters(supplies, offsets, int(first_s // _QUARTER_S), meter, energy_kwh, peak_kw)
    return (
        world.gather(energy_kwh.ravel()).reshape(-1, HOURS_PER_DAY),
        world.gather(peak_kw.ravel()).reshape(-1, HOURS_PER_DAY),
    )


@kernel
def _sort_into(block: Supplies, lag_s: Floats, filled: Offsets, supplies: np.ndarray) -> None:
    for row, station in enumerate(block.station):
        supply = supplies[filled[station]]
        supply.start_s = block.start_s[row] - lag_s[station]
        supply.length_s, supply.power_kw = block.length_s[row], block.power_kw[row]
        filled[station] += 1


@kernel
def _read_meters(
    supplies: np.ndarray,
    offsets: Offsets,
    first_quarter: int,
    meter: Floats,
    energy_kwh: Floats,
    peak_kw: Floats,
) -> None:
    """Queues can last for years, so only the quarters that a station used are read and cleared."""
    for station in range(len(offsets) - 1):
        own = supplies[offsets[station] : offsets[station + 1]]
        for supply in own:
            start = supply.start_s / _QUARTER_S - first_quarter
            end = start + supply.length_s / _QUARTER_S
            for quarter in range(int(start), int(end) + 1):
                meter[quarter] += supply.power_kw * (min(end, quarter + 1) - max(start, quarter))
        for supply in own:
            start = supply.start_s / _QUARTER_S - first_quarter
            for quarter in range(int(start), int(start + supply.length_s / _QUARTER_S) + 1):
                if meter[quarter] > 0:
                    hour = ((quarter + first_quarter) >> 2) % HOURS_PER_DAY
                    energy_kwh[station, hour] += meter[quarter] / 4
                    peak_kw[station, hour] = max(peak_kw[station, hour], meter[quarter])
                    meter[quarter] = 0
