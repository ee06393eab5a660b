"""The congestion loop: assess the plans, set penalties, plan again."""

from evsched_mpi.congestion import hourly, peak
from evsched_mpi.congestion.assessment import Assessment, assess, assess_plans
from evsched_mpi.congestion.checkpoint import Checkpoint
from evsched_mpi.congestion.history import Move, Progress, Round
from evsched_mpi.congestion.outlook import Outlook, look_out
from evsched_mpi.congestion.penalties import Rule, replan, set_penalties
from evsched_mpi.congestion.stopping import is_finished, is_settled
from evsched_mpi.parallel.deadline import reason_to_stop
from evsched_mpi.schedule.job import Job
from evsched_mpi.support.wording import dollars

# Under a wall-time budget, another round must leave time to write the checkpoint and result.
_ROUNDS_IN_HAND = 4


def resolve_congestion(
    job: Job, progress: Progress, checkpoint: Checkpoint, rule: Rule | None = None
) -> Assessment:
    """Advance `progress`, new or resumed, to its end. Returns the kept plans' assessment."""
    world, log, settings = job.world, job.log, job.scenario.congestion
    rule = rule or (peak.rule if settings.method == "peak" else None)
    started_s = saved_s = log.elapsed_s
    assessment = assess_plans(job, progress.plans)
    outlook = look_out(job, assessment, progress.prices)
    if not progress.rounds:
        record(job, progress, Move(assessment.draft, 0, 0), assessment, outlook, started_s)

    while True:
        penalties = set_penalties(job, progress, assessment, rule)
        finished = is_finished(progress.rounds, job.n_trips, settings) and not penalties.are_new
        if finished or len(progress.rounds) > settings.max_iterations:
            break
        if settings.time_limit_s is not None and (
            sum(each.seconds for each in progress.rounds) > settings.time_limit_s
        ):
            log.say("Reached congestion.time_limit_s")
            break
        needed_s = log.elapsed_s + _ROUNDS_IN_HAND * progress.rounds[-1].seconds
        progress.stopped_by = reason_to_stop(world, needed_s, job.scenario.job.wall_time_s)
        is_due = world.share(log.elapsed_s - saved_s >= job.scenario.job.checkpoint_every_s)
        if is_due or progress.stopped_by:
            with log.phase("checkpoint"):
                checkpoint.save(world, progress)
            saved_s = log.elapsed_s
        if progress.stopped_by:
            break

        started_s = log.elapsed_s
        if settings.method == "peak":
            move = replan(job, assessment.draft, penalties)
        else:
            move = hourly.replan(job, progress, assessment, outlook, penalties)
        del assessment, outlook  # Two at once would set the peak of memory.
        assessment = assess(job, move.draft)
        outlook = look_out(job, assessment, progress.prices)
        record(job, progress, move, assessment, outlook, started_s)
        del move

    progress.memory.clear()
    if not finished and not progress.stopped_by:
        until_kept = progress.rounds[: progress.kept_iteration + 1]
        progress.is_settled = is_settled(until_kept, job.n_trips, settings)
    if progress.kept_iteration == progress.rounds[-1].iteration:
        return assessment
    if job.pricing_name:
        log.say(
            f"Note: the result is round {progress.kept_iteration}, the cheapest before prices. "
            "For the last, set congestion.keep to last."
        )
    del assessment
    return assess_plans(job, progress.kept)


def record(
    job: Job, progress: Progress, move: Move, seen: Assessment, outlook: Outlook, started_s: float
) -> None:
    """Add a round to the history, and keep its plans if they are the ones to return."""
    replanned, moved = job.world.sum([move.replanned, move.moved]).tolist()
    latest = Round(
        iteration=len(progress.rounds),
        overflow=int(seen.overflow.total.sum()),
        overflowing_stations=int((seen.overflow.peak > 0).sum()),
        replanned=replanned,
        moved=moved,
        detour_usd=seen.detour_usd,
        charging_usd=seen.charging_usd,
        wait_usd=seen.wait_usd,
        total_usd=seen.total_usd,
        seconds=job.world.share(job.log.elapsed_s - started_s),
        gave_up=seen.gave_up,
        give_up_usd=seen.give_up_usd,
        relative_gap=outlook.relative_gap,
        slower_usd=seen.slower_usd,
    )
    progress.rounds.append(latest)
    progress.plans = move.draft.plans
    is_best = latest.total_usd < progress.kept_usd
    settings = job.scenario.congestion
    # Nobody picks the best round for drivers who choose for themselves.
    takes_last = settings.keep == "last" or settings.method == "informed"
    if is_best or (takes_last and job.scenario.solver.method != "mip"):
        progress.kept, progress.kept_iteration = move.draft.plans, latest.iteration
    job.log.say(
        f"Round {latest.iteration}: {moved:,} cars moved, {latest.overflowing_stations:,} stations "
        f"overflow; detours {dollars(latest.detour_usd)}, waiting {dollars(latest.wait_usd)}"
        + (f", {latest.gave_up:,} give up" if latest.gave_up else "")
        + f"; relative gap {latest.relative_gap:.1%}"
    )
