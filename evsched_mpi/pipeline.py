"""A run from start to end. Every rank runs this, and docs/architecture.md says what each holds.

take_stock              the paper's Algorithm 4, on rank 0: the sites, and how many trips
deal_out                more of Algorithm 4: nearest stations, routes, and each rank's own cars
plan_first              its filters, then Algorithms 1 and 2: each car's best stops, were it alone
resolve_congestion      Algorithm 3: penalties, planning again, and FIFO queues
drive_on                drivers pass a queue that is too long, if they can do without the stop
prove_bound             if asked for, a lower bound that counts the queues
write_result            the three tiers of cost (`results.economics`), and the result file
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from evsched_mpi.congestion.assessment import service_of
from evsched_mpi.congestion.checkpoint import Checkpoint
from evsched_mpi.congestion.driving_on import drive_on
from evsched_mpi.congestion.evaluation import evaluate_plans
from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.lagrangian.bound import prove_bound
from evsched_mpi.congestion.optimum import solve_jointly
from evsched_mpi.congestion.own_rule import Pricing, name_of_rule, own_rule
from evsched_mpi.congestion.rounds import resolve_congestion
from evsched_mpi.model.inputs import Floats, Inputs
from evsched_mpi.model.schedule import Plans, Verdicts
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.threads import in_spare_time
from evsched_mpi.preflight import identity_of
from evsched_mpi.prepare.given_stops import deal_stops
from evsched_mpi.prepare.instance import TripLabels
from evsched_mpi.prepare.local_drivers import draw_local_drivers
from evsched_mpi.prepare.preparation import Catalogue, deal_out, take_stock
from evsched_mpi.results.outcome import finish_schedule
from evsched_mpi.results.traffic import count_cars
from evsched_mpi.results.writer import write_result
from evsched_mpi.routing.rerouting.diversions import road_map_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.car_choice import choose_cars
from evsched_mpi.schedule.first_plans import plan_first
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.support.allocator import reusing_memory
from evsched_mpi.support.log import Log
from evsched_mpi.warm_up import warm_up_tasks


class Finished(NamedTuple):
    """What the result file lacks, and a study needs to run the same queues again."""

    job: Job
    plans: Plans
    catalogue: Held[Catalogue]


class Alone(NamedTuple):
    """Each car's own best plan, before the cars meet."""

    job: Job
    verdicts: Verdicts
    plans: Plans
    labels: TripLabels
    link_cars_a_day: Floats
    catalogue: Held[Catalogue]


def run_pipeline(
    scenario: Scenario,
    inputs: Held[Inputs],
    log: Log,
    *,
    resume: bool = False,
    pricing: Pricing | None = None,
) -> Finished:
    """Run a scenario and write its result. A `pricing` rule adds to the scenario's prices."""
    world = inputs.world
    pricing_name = world.on_root(lambda: name_of_rule(pricing, scenario))
    checkpoint_path = scenario.output.with_name(f"{scenario.output.name}.checkpoint")
    identity = inputs.ask(partial(identity_of, scenario)) | {"the pricing rule": pricing_name}
    checkpoint = Checkpoint(checkpoint_path, identity)
    if resume and not (resume := world.on_root(checkpoint.check)):
        log.say("There is no checkpoint, so the run starts from the beginning")

    job, verdicts, plans, labels, link_cars_a_day, catalogue = plan_each_alone(
        scenario, inputs, log
    )
    job = replace(job, pricing_name=pricing_name)
    progress = checkpoint.load(world, len(plans.offsets) - 1) if resume else Progress(plans, plans)
    alone = plans if scenario.congestion.bound else None
    del plans
    if scenario.stops.path:
        given = deal_stops(catalogue, labels.trip_id, scenario)
        job, assessment = evaluate_plans(job, verdicts, progress, given)
    else:
        rule = partial(own_rule, pricing, catalogue) if pricing_name else None
        with reusing_memory():
            assessment = resolve_congestion(job, progress, checkpoint, rule)
        if scenario.solver.method == "mip" and not progress.stopped_by:
            assessment = solve_jointly(job, progress)
        assessment = drive_on(job, progress, assessment)
    if alone and not progress.stopped_by:
        prove_bound(job, progress, alone)

    with log.phase("costing"):
        service = service_of(job, assessment)
        del assessment
        schedule = finish_schedule(job, verdicts, progress.kept, service, catalogue)
    write_result(job, schedule, labels, link_cars_a_day, progress, catalogue)
    if world.is_root and not progress.stopped_by:
        checkpoint.path.unlink(missing_ok=True)
    world.sum(0)  # The others wait here asleep, and not in MPI's own spinning shutdown.
    return Finished(job, progress.kept, catalogue)


def plan_each_alone(scenario: Scenario, inputs: Held[Inputs], log: Log) -> Alone:
    world, reroutes = inputs.world, scenario.routing.reroute
    catalogue = take_stock(scenario, inputs, log)
    rules = catalogue.ask(lambda held: rules_of(scenario, held.inputs.models, held.sites.tariffs))
    pools = catalogue.ask(lambda held: held.sites.pools)
    with in_spare_time(warm_up_tasks(rules, world.host.rank)):
        shard, whole_links, labels, stays = deal_out(scenario, catalogue, log)
        with log.phase("costing"):  # Before any rerouting, which only EVs need.
            link_cars_a_day = count_cars(shard, whole_links, labels.cars_a_day, catalogue)
        with log.phase("rerouting"):
            road_map = catalogue.ask(lambda held: road_map_of(held.cut.roads)) if reroutes else None
        job = Job(world, shard, whole_links, pools, rules, scenario, log)
        job, verdicts, plans = plan_first(job, road_map, stays)
    del shard, road_map
    with log.phase("local drivers"):
        drivers = draw_local_drivers(catalogue, job.shard.last_departure_s, scenario, log)
        job = replace(job, local_drivers=drivers)
    # If drivers also have a petrol car, each halving time of delay sends half of them to it.
    if choice := catalogue.ask(lambda held: held.car_choice(scenario)):
        with log.phase("planning"):
            plans = choose_cars(job, verdicts, plans, *choice)
    return Alone(job, verdicts, plans, labels, link_cars_a_day, catalogue)
