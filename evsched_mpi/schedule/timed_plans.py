"""Plans together with their sessions, so that a round replays only the cars that move."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import Plans
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.replay import energy_taken_kwh, replay, slower_times_s
from evsched_mpi.support.arrays import offsets_of, ranges_from


class TimedPlans(NamedTuple):
    """Car `c` has rows `offsets[c]:offsets[c + 1]` of the others: see `Plans` and `Timetable`."""

    offsets: Offsets
    stops: np.ndarray
    sessions: np.ndarray
    detour_m: Floats
    rested_s: Floats
    slower_s: Floats  # [stop, speed - 1]
    energy_kwh: Floats  # Empty where plans ignore the price.

    @property
    def plans(self) -> Plans:
        return Plans(self.offsets, self.stops)


def timed_plans_of(job: Job, plans: Plans) -> TimedPlans:
    timetable = replay(job.shard, job.rules, plans)
    slower_s = slower_times_s(job.shard, job.rules, job.pools, plans, timetable)
    energy_kwh = np.empty(0)
    if len(job.rules.tariffs):
        gain_soc = timetable.soc_out - timetable.soc_in
        energy_kwh = energy_taken_kwh(job.shard.cars.battery_kwh, plans.offsets, gain_soc)
    by_stop = timetable.sessions, timetable.detour_m, timetable.rested_s, slower_s, energy_kwh
    return TimedPlans(*plans, *by_stop)


def timed_proposals(job: Job, which: Rows, proposed: Plans) -> TimedPlans:
    """The cars in `which` have their proposed plans, and the others none."""
    n_stops = np.zeros(len(job.shard.cars.trip), np.int64)
    n_stops[which] = np.diff(proposed.offsets)
    return timed_plans_of(job, Plans(offsets_of(n_stops), proposed.stops))


def revised(old: TimedPlans, new: TimedPlans, moves: Flags) -> TimedPlans:
    """`old`, but with the `new` rows of each car that moves."""
    starts = np.where(moves, new.offsets[:-1], old.offsets[:-1])
    counts = np.where(moves, np.diff(new.offsets), np.diff(old.offsets))
    rows, moved = ranges_from(starts, counts), np.flatnonzero(np.repeat(moves, counts))

    def column(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if len(before) == 0:
            return before
        mixed = before.take(rows, axis=0, mode="clip")
        mixed[moved] = after.take(rows[moved], axis=0)
        return mixed

    return TimedPlans(offsets_of(counts), *map(column, old[1:], new[1:]))
