"""Round 0: each car's route, rests and stops, as if it had every plug to itself."""

from dataclasses import replace

import numpy as np

from evsched_mpi.model.schedule import Plans, Verdicts, WholeLinks
from evsched_mpi.routing.rerouting.diversions import RoadMap, reroute, with_history
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.locality import renumbered
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.pruning import screen
from evsched_mpi.schedule.rests import with_rests
from evsched_mpi.support.arrays import offsets_of, ranges_from


def plan_first(job: Job, road_map: RoadMap | None) -> tuple[Job, Verdicts, Plans]:
    """Use the job that is returned, and not the one given. Without a map, no trip is rerouted."""
    world, rules, scenario, log = job.world, job.rules, job.scenario, job.log
    with log.phase("planning"):
        shard, first_verdicts = with_rests(job.shard, rules, scenario), None
    if road_map:
        with log.phase("rerouting"):
            first_verdicts = screen(shard, rules)
            shard = reroute(world, shard, rules, first_verdicts, road_map, scenario.routing)
            name_failures(first_verdicts, np.flatnonzero(first_verdicts.failed_link >= 0), job)
            shard = with_rests(shard, rules, scenario)
            log.say(f"Found another road for {world.sum(first_verdicts.rerouted.sum()):,} trips")

    with log.phase("planning"):
        shard, former = renumbered(shard)
        whole_links = WholeLinks._make(column[former] for column in job.whole_links)
        job = replace(job, shard=shard, whole_links=whole_links)
        verdicts, plans = plan_alone(shard, rules)
        name_failures(verdicts, np.flatnonzero(verdicts.failed_link >= 0), job)
        verdicts = with_history(verdicts, first_verdicts) if first_verdicts else verdicts
        log.say(f"Planned {world.sum(len(plans.stops)):,} stops")
    return job, verdicts, plans


def name_failures(verdicts: Verdicts, failed: np.ndarray, job: Job) -> None:
    """Cars fail on pieces of links. Name the whole link that each piece belongs to."""
    (link, is_first), routes = job.whole_links, job.shard.routes
    verdicts.failed_link[failed] = link[verdicts.failed_link[failed]]
    if not is_first.all():
        counts = verdicts.failed_link_index[failed] + 1
        driven = routes.links[ranges_from(routes.offsets[job.shard.cars.route[failed]], counts)]
        n_entered = np.diff(offsets_of(is_first[driven])[offsets_of(counts)])
        verdicts.failed_link_index[failed] = n_entered - 1
