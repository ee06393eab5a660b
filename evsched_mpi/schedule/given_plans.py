"""Turns someone else's stops into plans, and rejects those that cannot be driven.

A given stop names a site and a whole link, where ours name a piece of a link and one of its offers.
The replay then checks the plan, just as it checks our own.
"""

import math

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Flags, Rows
from evsched_mpi.model.schedule import STOP, Network, Plans, Shard, Status, Verdicts
from evsched_mpi.schedule.corridor import count_offers, for_access_class, links_of
from evsched_mpi.schedule.first_plans import name_failures
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.plans import only_of
from evsched_mpi.schedule.replay import Faults, faults_of
from evsched_mpi.support.wording import counted

_NOT_DRIVEN = (Status.no_route, Status.start_below_floor, Status.took_petrol)
_NO_OFFER = 1 << 30


def checked_plans(job: Job, verdicts: Verdicts, given: Plans) -> tuple[Plans, Flags]:
    """The plans that can be driven, and whether each car has one. Sets the cars' `verdicts`."""
    shard, status, has_stops = job.shard, verdicts.status, np.diff(given.offsets) > 0
    drives = (np.diff(shard.routes.offsets) > 0)[shard.cars.route] & ~np.isin(status, _NOT_DRIVEN)
    is_checked = drives & (has_stops | (status == Status.scheduled))
    if n_ignored := job.world.sum((has_stops & ~drives).sum()):
        job.log.note(f"ignored the stops of {counted(n_ignored, 'trip')} on which no EV sets off.")
    given = only_of(given, is_checked)
    plans = Plans(given.offsets, np.empty(len(given.stops), STOP))
    _locate(shard, job.whole_links.is_first, job.pools.site, given, plans.stops)

    faults = faults_of(shard, job.rules, plans, is_checked)
    fails = faults.link_index >= 0
    # A rerouted trip keeps the place where its first route failed, unless its plan fails too.
    _place_faults(job, verdicts, faults, np.flatnonzero(fails | is_checked & ~verdicts.rerouted))
    status[is_checked] = np.where(fails, Status.invalid_plan, Status.scheduled)[is_checked]
    n_checked, n_invalid = job.world.sum([is_checked.sum(), fails.sum()])
    job.log.say(f"Checked {counted(n_checked, 'plan')}, of which {n_invalid:,} cannot be driven")
    return only_of(plans, ~fails), is_checked & ~fails


def _place_faults(job: Job, verdicts: Verdicts, faults: Faults, which: np.ndarray) -> None:
    cars, routes, index = job.shard.cars, job.shard.routes, faults.link_index[which]
    pieces = routes.links[routes.offsets[cars.route[which]] + index.clip(min=0)]
    verdicts.failed_link_index[which] = index
    verdicts.failed_link[which] = np.where(index >= 0, pieces, -1)
    verdicts.shortfall_kwh[which] = (faults.shortfall_m * cars.battery_kwh / cars.range_m)[which]
    name_failures(verdicts, which[index >= 0], job)


@kernel
def _locate(shard: Shard, is_first: Flags, site: Rows, given: Plans, stops: np.ndarray) -> None:
    """A stop that its link does not offer gets a `choice` that the replay refuses."""
    for car in range(len(shard.cars.trip)):
        network = for_access_class(shard.network, shard.cars.access[car])
        links = links_of(shard.routes, shard.cars.route[car])
        index, n_entered, route_m = 0, 1, 0.0  # The first piece of a whole link, and its start.
        for row in range(given.offsets[car], given.offsets[car + 1]):
            asked, stop = given.stops[row], stops[row]
            while n_entered <= asked.link_index and index + 1 < len(links):
                index, route_m = index + 1, route_m + network.length_m[links[index]]
                n_entered += is_first[links[index]]
            stop.link_index, stop.choice, stop.target_soc = index, _NO_OFFER, asked.target_soc
            if n_entered == asked.link_index + 1:
                _best_offer(asked, links, route_m, network, is_first, site, stop)


@inlined
def _best_offer(
    asked: np.record,
    links: Rows,
    route_m: float,
    network: Network,
    is_first: Flags,
    site: Rows,
    stop: np.record,
) -> None:
    """Among the pieces of a link, take the nearest to `asked.route_m`, then the least detour."""
    first, least = stop.link_index, (np.inf, np.inf)
    for index in range(first, len(links)):
        if index > first and is_first[links[index]]:
            return
        route_m += network.length_m[links[index]]
        off_m = 0.0 if math.isnan(asked.route_m) else abs(route_m - asked.route_m)
        for choice in range(count_offers(network, links[index])):
            offer = network.offers[links[index]] + choice
            is_asked = network.pool[offer] >= 0 and site[network.pool[offer]] == asked.site
            if is_asked and (off_m, network.detour_m[offer]) < least:
                stop.link_index, stop.choice = index, choice
                least = off_m, network.detour_m[offer]
