"""Algorithm 3 of the paper: the rounds that resolve congestion.

Round 0 is every car's best plan alone. Each later round has three steps, on all ranks together:

1. Some cars solve their DAGs again.
   - The paper's method: rank 0 sets a penalty for each site (`peak`), and broadcasts them. All cars
     that stop at a penalised site plan again (`penalties`).
   - Our default: rank 0 broadcasts prices by the hour. A random share of the cars plan again
     (`hourly`), and rank 0 accepts or refuses their moves (`admission`).
2. An Allreduce gives the overflow, and rank 0 runs the FIFO queues for the waits (`assessment`).
3. Rank 0 reads new prices off those queues, and broadcasts them (`observation`).

Under `dual` and `booked`, round 1 takes its plans from shadow prices (`lagrangian`), and our
default goes on from those. `booked` also serves the first and the best plans with reservations.

The paper runs FIFO once, at the end. We run it in every round, so each round has a true cost and
the cheapest can be returned. It is a heuristic, which proves nothing about the optimum.
docs/architecture.md lists each round's messages.
"""

from typing import Any

from evsched_mpi.congestion import hourly, peak
from evsched_mpi.congestion.assessment import Assessment, assess, assess_plans
from evsched_mpi.congestion.checkpoint import Checkpoint
from evsched_mpi.congestion.history import Move, Progress, Round
from evsched_mpi.congestion.lagrangian.ascent import find_shadow_prices
from evsched_mpi.congestion.lagrangian.assignment import assign_plans, order_of_service
from evsched_mpi.congestion.observation import Observation, observe_round
from evsched_mpi.congestion.penalties import PenaltyRule, replan, set_penalties
from evsched_mpi.congestion.stopping import KEPT_NOTE, is_finished, is_settled
from evsched_mpi.model.inputs import Floats
from evsched_mpi.parallel.deadline import reason_to_stop
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.plans import cars_that_stop, n_changed
from evsched_mpi.schedule.timed_plans import TimedPlans, timed_plans_of
from evsched_mpi.support.wording import dollars

# Under a wall-time budget, another round must leave time to write the checkpoint and result.
_ROUNDS_IN_HAND = 4


def resolve_congestion(
    job: Job, progress: Progress, checkpoint: Checkpoint, rule: PenaltyRule | None = None
) -> Assessment:
    """Advance `progress`, new or resumed, to its end. Returns the kept plans' assessment."""
    log, settings = job.log, job.scenario.congestion
    rule = rule or (peak.rule if settings.method == "peak" else None)
    started_s = saved_s = log.elapsed_s
    assessment = assess_plans(job, progress.plans)
    observation = observe_round(job, assessment, progress.prices)
    if not progress.rounds:
        record(job, progress, Move(assessment.timed, 0, 0), assessment, observation, started_s)
        if _starts_from_shadow_prices(job, progress.rounds):
            alone = assessment.timed
            del assessment, observation
            assessment, observation = _take_shadow_prices(job, progress, alone)
            del alone

    while True:
        penalties = set_penalties(job, progress, assessment, rule)
        finished = is_finished(progress.rounds, job.n_trips, settings) and not penalties.are_new
        if finished or _is_at_a_limit(job, progress.rounds):
            break
        saved_s = _save_if_due(job, progress, checkpoint, saved_s)
        if progress.stopped_by:
            break

        started_s = log.elapsed_s
        if settings.method in ("peak", "none"):  # `none` gets here only with a user's rule.
            move = replan(job, assessment.timed, penalties)
        else:
            move = hourly.replan(job, progress, assessment, observation, penalties)
        del assessment, observation  # Two at once would set the peak of memory.
        assessment = assess(job, move.timed)
        observation = observe_round(job, assessment, progress.prices)
        record(job, progress, move, assessment, observation, started_s)
        del move

    has_queues = progress.rounds[progress.kept_iteration].wait_usd > 0
    if settings.has_reservations and has_queues and not progress.stopped_by:
        del assessment, observation
        timed = timed_plans_of(job, progress.kept)
        assessment, _ = add_round(job, progress, timed, log.elapsed_s, order_of_service(timed))
    if settings.method != "none" and not progress.stopped_by:
        until_kept = progress.rounds[: progress.kept_iteration + 1]
        progress.is_settled = is_settled(until_kept, job.n_trips, settings)
    if progress.kept_iteration == progress.rounds[-1].iteration:
        return assessment
    if job.pricing_name:
        log.note(KEPT_NOTE)
    del assessment
    return assess_plans(job, progress.kept, progress.kept_order)


def _starts_from_shadow_prices(job: Job, rounds: list[Round]) -> bool:
    settings = job.scenario.congestion
    has_work = not is_finished(rounds, job.n_trips, settings) and settings.max_iterations > 0
    return settings.uses_shadow_prices and has_work and rounds[0].wait_usd > 0


def _take_shadow_prices(
    job: Job, progress: Progress, alone: TimedPlans
) -> tuple[Assessment, Observation]:
    """Add a round with the plans that the prices give. `booked` tries them in their order first."""
    started_s, progress.shadow_prices = job.log.elapsed_s, find_shadow_prices(job, alone)
    plans, turn_s = assign_plans(job, alone.plans, progress.shadow_prices)
    timed = timed_plans_of(job, plans)
    if job.scenario.congestion.has_reservations:
        add_round(job, progress, timed, started_s, order_of_service(timed, turn_s))
        started_s = job.log.elapsed_s
    return add_round(job, progress, timed, started_s)


def add_round(
    job: Job, progress: Progress, timed: TimedPlans, started_s: float, order: Floats | None = None
) -> tuple[Assessment, Observation]:
    """A round whose plans were all made elsewhere."""
    assessment = assess(job, timed, order)
    observation = observe_round(job, assessment, None)
    n_moved = n_changed(progress.plans, timed.plans)
    n_planned = len(cars_that_stop(timed.plans)) if progress.rounds else 0
    record(job, progress, Move(timed, n_planned, n_moved), assessment, observation, started_s)
    return assessment, observation


def _is_at_a_limit(job: Job, rounds: list[Round]) -> bool:
    """The paper's limits on the number of rounds and on their time."""
    settings = job.scenario.congestion
    if len(rounds) > settings.max_iterations:
        return True
    limit_s = settings.time_limit_s
    if is_late := limit_s is not None and sum(each.seconds for each in rounds) > limit_s:
        job.log.say("Reached congestion.time_limit_s")
    return is_late


def _save_if_due(job: Job, progress: Progress, checkpoint: Checkpoint, saved_s: float) -> float:
    """Sets `progress.stopped_by` if the job must end. Returns the time of the last checkpoint."""
    world, log, settings = job.world, job.log, job.scenario.job
    needed_s = log.elapsed_s + _ROUNDS_IN_HAND * progress.rounds[-1].seconds
    progress.stopped_by = reason_to_stop(world, needed_s, settings.wall_time_s)
    if world.share(log.elapsed_s - saved_s >= settings.checkpoint_every_s) or progress.stopped_by:
        with log.phase("checkpoint"):
            checkpoint.save(world, progress)
        return log.elapsed_s
    return saved_s


def record(
    job: Job,
    progress: Progress,
    move: Move,
    assessment: Assessment,
    observation: Observation,
    started_s: float,
) -> None:
    """Add a round to the history, and keep its plans if they are the ones to return."""
    replanned, moved = job.world.sum([move.replanned, move.moved]).tolist()
    latest = Round(
        iteration=len(progress.rounds),
        replanned=replanned,
        moved=moved,
        seconds=job.world.share(job.log.elapsed_s - started_s),
        relative_gap=observation.relative_gap,
        **figures_of(assessment),
    )
    progress.rounds.append(latest)
    progress.plans = move.timed.plans
    is_best = latest.total_usd < progress.kept_usd
    settings = job.scenario.congestion
    # Informed drivers choose for themselves, so their result is the last round and not the best.
    takes_last = settings.keep == "last" or settings.method == "informed"
    if is_best or (takes_last and job.scenario.solver.method != "mip"):
        progress.kept, progress.kept_iteration = move.timed.plans, latest.iteration
        progress.kept_order = assessment.order
    gap = f"; relative gap {latest.relative_gap:.1%}"
    job.log.say(
        f"Round {latest.iteration}: {moved:,} cars moved, {latest.overflowing_stations:,} stations "
        f"overflow; detours {dollars(latest.detour_usd)}, waiting {dollars(latest.wait_usd)}"
        + (f", {latest.gave_up:,} give up" if latest.gave_up else "")
        + ("; with reservations" if latest.has_reservations else gap)
    )


def figures_of(assessment: Assessment) -> dict[str, Any]:
    """The fields of a `Round` that its plans decide."""
    costs, overflow = assessment.costs, assessment.overflow
    return {
        "overflow": int(overflow.total.sum()),
        "overflowing_stations": int((overflow.peak > 0).sum()),
        "detour_usd": costs.detour,
        "charging_usd": costs.charging,
        "wait_usd": costs.waiting,
        "energy_usd": costs.energy,
        "give_up_usd": costs.giving_up,
        "total_usd": costs.total,
        "gave_up": assessment.gave_up,
        "slower_usd": assessment.slower_usd,
        "has_reservations": assessment.order is not None,
    }
