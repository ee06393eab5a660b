"""Queues and costs someone else's plans, in place of the rounds."""

import numpy as np

from evsched_mpi.congestion.assessment import Assessment
from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.rounds import add_round
from evsched_mpi.model.schedule import Plans, Status, Verdicts
from evsched_mpi.schedule.given_plans import checked_plans
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.journeys import joined, plans_by_car
from evsched_mpi.schedule.plans import only_of, plan_alone
from evsched_mpi.schedule.timed_plans import timed_plans_of


def evaluate_plans(
    job: Job, verdicts: Verdicts, progress: Progress, given: Plans
) -> tuple[Job, Assessment]:
    """Round 0 has our own plans for the same cars, each alone, and round 1 has the given ones.

    A journey ends where its plans fail, so use the job that is returned.
    """
    with job.log.phase("planning"):
        plans, is_valid = checked_plans(job, verdicts, given)
    if job.stays:
        job = joined(job, job.stays, verdicts.status <= Status.no_charge_needed)
        plans = plans_by_car(plans, job.journeys)
        progress.plans = plan_alone(job.shard, job.rules)[1]
    else:
        progress.plans = only_of(progress.plans, is_valid)
    add_round(job, progress, timed_plans_of(job, progress.plans), job.log.elapsed_s)
    started_s, timed, order = job.log.elapsed_s, timed_plans_of(job, plans), None
    start_s = only_of(given, is_valid).stops["start_s"]
    if job.world.sum(np.count_nonzero(~np.isnan(start_s))):
        order = np.where(np.isnan(start_s), timed.sessions["arrive_s"], start_s)
    assessment, _ = add_round(job, progress, timed, started_s, order)
    progress.kept, progress.kept_iteration, progress.kept_order = plans, 1, order
    return job, assessment
