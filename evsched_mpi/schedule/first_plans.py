"""Each car's route, rests and stops, as if it had every plug to itself."""

from dataclasses import replace

from evsched_mpi.model.schedule import Plans, Verdicts
from evsched_mpi.routing.rerouting.diversions import RoadMap, reroute, with_history
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.locality import renumbered
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.rests import with_rests
from evsched_mpi.schedule.screening import screen


def plan_first(job: Job, road_map: RoadMap | None) -> tuple[Job, Verdicts, Plans]:
    """Uses up `job`; the one that comes back has the rests. Without a map, no trip is rerouted."""
    world, rules, scenario, log = job.world, job.rules, job.scenario, job.log
    with log.phase("planning"):
        shard, first_verdicts = with_rests(job.shard, rules, scenario), None
    if road_map:
        with log.phase("rerouting"):
            first_verdicts = screen(shard, rules)
            shard = reroute(shard, rules, first_verdicts, road_map, scenario.routing)
            shard = with_rests(shard, rules, scenario)
            log.say(f"Found another road for {world.sum(first_verdicts.rerouted.sum()):,} trips")

    with log.phase("planning"):
        shard, road_link = renumbered(shard)
        verdicts, plans = plan_alone(shard, rules)
        has_failed = verdicts.failed_link >= 0
        verdicts.failed_link[has_failed] = road_link[verdicts.failed_link[has_failed]]
        verdicts = with_history(verdicts, first_verdicts) if first_verdicts else verdicts
        log.say(f"Planned {world.sum(len(plans.stops)):,} stops")
    return replace(job, shard=shard, road_link=road_link), verdicts, plans
