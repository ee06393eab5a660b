"""Checks someone else's plans with the replay that checks ours, and rejects those that fail."""

import numpy as np

from evsched_mpi.model.inputs import Flags
from evsched_mpi.model.schedule import STOP, Plans, Shard, Status, Verdicts
from evsched_mpi.schedule.first_plans import name_failures
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.journeys import as_driven, end_at_failures, is_after, joined, plans_by_car
from evsched_mpi.schedule.locating import locate_stops
from evsched_mpi.schedule.plans import only_of
from evsched_mpi.schedule.replay import Faults, try_plans
from evsched_mpi.support.wording import counted

_NOT_DRIVEN = (
    Status.no_route,
    Status.start_below_floor,
    Status.took_petrol,
    Status.earlier_trip_failed,
)


def checked_plans(job: Job, verdicts: Verdicts, given: Plans) -> tuple[Plans, Flags]:
    """The plans that can be driven, and whether each trip has one. Sets the trips' `verdicts`."""
    shard, status, has_stops = job.trips, verdicts.status, np.diff(given.offsets) > 0
    drives = (np.diff(shard.routes.offsets) > 0)[shard.cars.route] & ~np.isin(status, _NOT_DRIVEN)
    # In a journey, whether a trip needs a stop depends on the plans of those before it.
    may_stop = status <= (Status.no_charge_needed if job.stays else Status.scheduled)
    is_checked = drives & (has_stops | may_stop)
    if n_ignored := job.world.sum((has_stops & ~drives).sum()):
        job.log.note(f"ignored the stops of {counted(n_ignored, 'trip')} on which no EV sets off.")
    given = only_of(given, is_checked)
    plans = Plans(given.offsets, np.empty(len(given.stops), STOP))
    locate_stops(shard, job.whole_links.is_first, job.pools.site, given, plans.stops)

    if job.stays:
        shard = _with_charge_left(joined(job, job.stays, may_stop | is_checked), plans)
    faults = try_plans(shard, job.rules, plans, is_checked)[1]
    is_checked &= ~is_after(faults.link_index >= 0, job.stays)
    fails = is_checked & (faults.link_index >= 0)
    # A rerouted trip keeps the place where its first route failed, unless its plan fails too.
    _place_faults(job, verdicts, faults, np.flatnonzero(fails | is_checked & ~verdicts.rerouted))
    status[is_checked] = np.where(fails, Status.invalid_plan, Status.scheduled)[is_checked]
    end_at_failures(verdicts, job.stays)
    n_checked, n_invalid = job.world.sum([is_checked.sum(), fails.sum()])
    job.log.say(f"Checked {counted(n_checked, 'plan')}, of which {n_invalid:,} cannot be driven")
    return only_of(plans, is_checked & ~fails), is_checked & ~fails


def _with_charge_left(job: Job, plans: Plans) -> Shard:
    """The trips, each starting with what the plans for those before it leave."""
    by_car, is_driven = plans_by_car(plans, job.journeys), job.shard.cars.has_route
    return as_driven(job, try_plans(job.shard, job.rules, by_car, is_driven)[0])[0]


def _place_faults(job: Job, verdicts: Verdicts, faults: Faults, which: np.ndarray) -> None:
    cars, routes, index = job.trips.cars, job.trips.routes, faults.link_index[which]
    pieces = routes.links[routes.offsets[cars.route[which]] + index.clip(min=0)]
    verdicts.failed_link_index[which] = index
    verdicts.failed_link[which] = np.where(index >= 0, pieces, -1)
    verdicts.shortfall_kwh[which] = (faults.shortfall_m * cars.battery_kwh / cars.range_m)[which]
    name_failures(verdicts, which[index >= 0], job)
