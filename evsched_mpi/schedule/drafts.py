"""Plans with the sessions that they come to, so that a round replays only the cars that move."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import Plans
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.replay import replay, slower_times_s
from evsched_mpi.support.arrays import offsets_of


class Draft(NamedTuple):
    """After `offsets`, a row for each stop, as in `Plans` and `Timetable`."""

    offsets: Offsets
    stops: np.ndarray
    sessions: np.ndarray
    detour_m: Floats
    rested_s: Floats
    slower_s: Floats  # [stop, speed - 1]

    @property
    def plans(self) -> Plans:
        return Plans(self.offsets, self.stops)


def draft_of(job: Job, plans: Plans) -> Draft:
    timetable = replay(job.shard, job.rules, plans)
    slower_s = slower_times_s(job.shard, job.rules, job.pools, plans, timetable)
    return Draft(*plans, timetable.sessions, timetable.detour_m, timetable.rested_s, slower_s)


def draft_of_some(job: Job, which: Rows, proposed: Plans) -> Draft:
    """The cars in `which` have their proposed plans, and the others none."""
    n_stops = np.zeros(len(job.shard.cars.trip), np.int64)
    n_stops[which] = np.diff(proposed.offsets)
    return draft_of(job, Plans(offsets_of(n_stops), proposed.stops))


def revised(old: Draft, new: Draft, moves: Flags) -> Draft:
    """`old`, but with the `new` rows of each car that moves."""
    offsets = offsets_of(np.where(moves, np.diff(new.offsets), np.diff(old.offsets)))
    movers, columns = np.flatnonzero(moves), []
    for before, after in zip(old[1:], new[1:], strict=True):
        columns.append(
            np.empty((offsets[-1] if len(before) else 0, *before.shape[1:]), before.dtype)
        )
        if before.size:  # As words of 8 bytes, so that one kernel serves every kind of row.
            words = [column.ravel().view(np.int64) for column in (before, after, columns[-1])]
            _splice(movers, old.offsets, new.offsets, before[:1].nbytes // 8, *words)
    return Draft(offsets, *columns)


@kernel
def _splice(
    movers: np.ndarray,
    old_offsets: Offsets,
    new_offsets: Offsets,
    width: int,
    old: np.ndarray,
    new: np.ndarray,
    spliced: np.ndarray,
) -> None:
    taken = given = np.uint64(0)
    for number in range(len(movers) + 1):
        car = movers[number] if number < len(movers) else len(old_offsets) - 1
        for word in range(taken, np.uint64(width * old_offsets[car])):
            spliced[given] = old[word]
            given += np.uint64(1)
        if number < len(movers):
            taken = np.uint64(width * old_offsets[car + 1])
            for word in range(
                np.uint64(width * new_offsets[car]), np.uint64(width * new_offsets[car + 1])
            ):
                spliced[given] = new[word]
                given += np.uint64(1)
