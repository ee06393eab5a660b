"""One rank's plans as they turned out: the stops that were made, and where drivers gave up."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.pooling import stations_used
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import Plans, Status, Verdicts
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.mileposts import count_link_trips, find_mileposts
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.replay import replay
from evsched_mpi.support.arrays import offsets_of

Columns = dict[str, np.ndarray]


class Ragged(NamedTuple):
    """Car `c` has rows `offsets[c]:offsets[c + 1]` of each column."""

    offsets: Offsets
    columns: Columns

    def only(self, kept: Flags) -> "Ragged":
        if kept.all():
            return self
        columns = {name: column[kept] for name, column in self.columns.items()}
        return Ragged(offsets_of(kept)[self.offsets], columns)


class Schedule(NamedTuple):
    verdicts: Verdicts
    gave_up_station: Rows  # By car, like the next.
    gave_up_s: Floats
    stops: Ragged
    rests: Ragged
    # These are the whole run's.
    n_scheduled: int
    n_plugs: int  # In the study area.
    link_trips: np.ndarray
    local_gave_up: Flags  # Only on rank 0.


def finish_schedule(
    job: Job,
    verdicts: Verdicts,
    plans: Plans,
    wait_s: Floats,
    local_gave_up: Flags,
    catalogue: Held[Catalogue],
) -> Schedule:
    """Drive the plans once more, with their waits on the clock."""
    world, shard, is_made = job.world, job.shard, np.isfinite(wait_s)
    carried_s = np.where(is_made, wait_s, 0) if job.scenario.congestion.carry_waits else None
    timetable = replay(shard, job.rules, plans, carried_s)
    sessions = timetable.sessions
    del carried_s
    site_of_station, working_plugs = catalogue.ask(lambda held: held.sites[:2])
    n_links = catalogue.ask(lambda held: len(held.inputs.roads.length_m))

    refused = np.flatnonzero(np.isinf(wait_s))
    lost = np.searchsorted(plans.offsets, refused, side="right") - 1
    gave_up_station = np.full(len(verdicts.status), -1, np.int32)
    gave_up_s = np.full(len(verdicts.status), np.nan)
    by_site = np.lexsort((-working_plugs, site_of_station))  # A site's largest station answers.
    first = np.searchsorted(site_of_station[by_site], sessions["site"][refused])
    gave_up_station[lost], gave_up_s[lost] = by_site[first], sessions["arrive_s"][refused]
    verdicts.status[lost] = Status.gave_up

    stop_m, rest_m = find_mileposts(shard, plans)
    columns = {
        "session": sessions,
        "wait_s": wait_s,
        "link_index": plans.stops["link_index"],
        "route_m": stop_m,
        **{name: getattr(timetable, name) for name in ("soc_in", "soc_out", "detour_m")},
    }
    stops = Ragged(plans.offsets, columns).only(is_made)
    made = stops.columns["session"]
    start_s = made["arrive_s"] + stops.columns["wait_s"]
    stops.columns["station"] = stations_used(world, made, start_s, site_of_station, working_plugs)

    nights, start_s = shard.rests.nights, timetable.rest_start_s
    columns = {
        "start_s": start_s,
        "end_s": np.maximum(nights["wake_s"], start_s),
        "route_m": rest_m,
        "charged": nights["charges"],
    }
    until_s = np.where(verdicts.status <= Status.no_charge_needed, np.inf, gave_up_s)
    is_taken = start_s < np.repeat(until_s, np.diff(shard.rests.offsets))
    return Schedule(
        verdicts,
        gave_up_station,
        gave_up_s,
        stops,
        Ragged(shard.rests.offsets, columns).only(is_taken),
        n_scheduled=int(world.sum((verdicts.status == Status.scheduled).sum())),
        n_plugs=catalogue.ask(lambda held: held.n_plugs),
        link_trips=world.sum(count_link_trips(shard, job.road_link, n_links)),
        local_gave_up=local_gave_up,
    )
