"""One rank's plans as they turned out: the stops that were made, and where drivers gave up."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.assessment import Service
from evsched_mpi.congestion.port_groups import PlugUses, groups_used, largest_groups
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.model.schedule import Cars, Plans, Status, Verdicts
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.economics import paid_plugs
from evsched_mpi.results.local_use import LocalUse, local_sessions, local_use
from evsched_mpi.results.mileposts import find_mileposts, whole_link_indices
from evsched_mpi.results.traffic import count_trips, turns_of
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.journeys import as_driven, end_at_failures, handed_on, plans_by_trip
from evsched_mpi.schedule.plans import mark_stopping
from evsched_mpi.schedule.replay import energy_taken_kwh, replay
from evsched_mpi.support.arrays import offsets_of

Columns = dict[str, np.ndarray]


class Ragged(NamedTuple):
    """Car `c` has rows `offsets[c]:offsets[c + 1]` of each column."""

    offsets: Offsets
    columns: Columns

    def only(self, kept: Flags) -> "Ragged":
        if kept.all():
            return Ragged(self.offsets, dict(self.columns))
        columns = {name: column[kept] for name, column in self.columns.items()}
        return Ragged(offsets_of(kept)[self.offsets], columns)


class Schedule(NamedTuple):
    cars: Cars  # By trip, as each one left.
    verdicts: Verdicts
    gave_up_group: Rows  # By trip, like the next two.
    gave_up_s: Floats
    end_soc: Floats
    stops: Ragged
    rests: Ragged
    unmade_stops: Ragged
    # These are the whole run's.
    n_scheduled: int
    paid_plugs: float  # Those of the study area that the trips pay for.
    tariffs: np.ndarray
    tariff_of_group: Rows
    link_trips: np.ndarray
    turn_trips: np.ndarray
    local_use: Held[LocalUse]


def finish_schedule(
    job: Job, verdicts: Verdicts, plans: Plans, service: Service, catalogue: Held[Catalogue]
) -> Schedule:
    """Drive the plans once more, with their waits and slower ports on the clock."""
    world, pools = job.world, job.pools
    wait_s, is_made = service.wait_s, np.isfinite(service.wait_s)
    is_carried = is_made & job.scenario.congestion.carry_waits
    held_s = np.where(is_carried, wait_s, 0) + service.slower_s
    shard, timetable = as_driven(job, replay(job.shard, job.rules, plans, held_s))
    plans = plans_by_trip(plans, job.journeys)
    del held_s
    sessions = timetable.sessions
    sessions["charge_s"] += service.slower_s
    owners = catalogue.ask(lambda held: (held.sites.groups.bank, held.sites.groups.working_plugs))

    mark_stopping(verdicts, plans)  # The rounds may drop a stop, or move it to another trip.

    stop_m, rest_m = find_mileposts(shard, plans)
    columns = {
        "session": sessions,
        "wait_s": wait_s,
        "entry": (pools.offsets[sessions["pool"]] + service.choice).astype(np.int32),
        "link_index": whole_link_indices(shard, job.whole_links, plans),
        "route_m": stop_m,
        **{name: getattr(timetable, name) for name in ("soc_in", "soc_out", "detour_m")},
    }
    unmade = Ragged(plans.offsets, columns).only(~is_made)
    unmade_bank = pools.bank[pools.offsets[unmade.columns["session"]["pool"]]]
    unmade.columns["group"] = largest_groups(*owners)[unmade_bank]
    stops = Ragged(plans.offsets, columns).only(is_made)
    verdicts.status[np.diff(unmade.offsets) > 0] = Status.gave_up
    end_at_failures(verdicts, job.stays)
    lost = np.flatnonzero(verdicts.status == Status.gave_up)
    gave_up_group = np.full(len(verdicts.status), -1, np.int32)
    gave_up_s = np.full(len(verdicts.status), np.nan)
    gave_up_group[lost] = unmade.columns["group"][unmade.offsets[lost]]
    gave_up_s[lost] = unmade.columns["session"]["arrive_s"][unmade.offsets[lost]]
    made, bank = stops.columns["session"], pools.bank[stops.columns["entry"]]
    start_s = made["arrive_s"] + stops.columns["wait_s"]
    uses = PlugUses(bank, start_s, made["charge_s"])
    stops.columns["group"], local = _with_local_drivers(job, service, catalogue, uses, owners)

    nights, start_s = shard.rests.nights, timetable.rest_start_s
    columns = {
        "start_s": start_s,
        "end_s": np.maximum(nights["wake_s"], start_s),
        "route_m": rest_m,
        "charged": nights["charges"],
        "soc_in": timetable.rest_soc,
    }
    arrives = verdicts.status <= Status.no_charge_needed
    end_soc = 100 * (timetable.empty_at_m - verdicts.energy_m) / shard.cars.range_m
    end_soc[~arrives] = np.nan
    until_s = np.where(arrives, np.inf, gave_up_s)
    is_taken = start_s < np.repeat(until_s, np.diff(shard.rests.offsets))
    turns = catalogue.ask(lambda held: turns_of(held.inputs.roads))
    link_trips, turn_trips = map(world.sum, count_trips(shard, job.whole_links, turns))
    return Schedule(
        shard.cars._replace(start_soc=handed_on(shard.cars.start_soc, end_soc, job.stays)),
        verdicts,
        gave_up_group,
        gave_up_s,
        end_soc,
        stops,
        Ragged(shard.rests.offsets, columns).only(is_taken),
        unmade,
        n_scheduled=int(world.sum((verdicts.status == Status.scheduled).sum())),
        paid_plugs=_paid_plugs(job, stops, local, catalogue),
        tariffs=catalogue.ask(lambda held: held.sites.tariffs.priced(job.scenario)),
        tariff_of_group=catalogue.ask(
            lambda held: held.sites.tariffs.of_station[held.inputs.stations.ports.station]
        ),
        link_trips=link_trips,
        turn_trips=turn_trips,
        local_use=local,
    )


def _with_local_drivers(
    job: Job,
    service: Service,
    catalogue: Held[Catalogue],
    uses: PlugUses,
    owners: tuple[Rows, Rows],
) -> tuple[Rows, Held[LocalUse]]:
    """The group of ports that served each of the trips' `uses`, and the local drivers' part."""
    period_s = job.scenario.demand.days * SECONDS_PER_DAY
    local = catalogue.derive(
        lambda held: local_sessions(held, job.local_drivers, service.visits, period_s)
    )
    # Local drivers come first, as they do for any number of ranks.
    batches = [local.value.uses, uses] if job.world.is_root else [uses]
    groups = groups_used(job.world, batches, *owners)
    return groups[-1], catalogue.derive(
        lambda held: local_use(held, local.value, groups[0], period_s, job.scenario)
    )


def _paid_plugs(
    job: Job, stops: Ragged, local: Held[LocalUse], catalogue: Held[Catalogue]
) -> float:
    def in_area(held: Catalogue) -> tuple[int, float, Flags]:
        has_station, station = held.area.has_station, held.inputs.stations.ports.station
        local_kwh = local.value.columns["local_energy_kwh"][has_station].sum()
        return held.n_plugs, local_kwh, has_station[station]

    n_plugs, local_kwh, has_group = catalogue.ask(in_area)
    if local_kwh == 0:
        return n_plugs
    gain_soc = stops.columns["soc_out"] - stops.columns["soc_in"]
    kwh = energy_taken_kwh(job.trips.cars.battery_kwh, stops.offsets, gain_soc)
    trips_kwh = job.world.total(kwh[has_group[stops.columns["group"]]])
    return paid_plugs(n_plugs, trips_kwh, local_kwh, job.scenario)
