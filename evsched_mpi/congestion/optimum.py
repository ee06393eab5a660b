"""`solver.method: mip`: the best joint schedule of a few cars. Rank 0 holds all of them."""

import time
from dataclasses import replace

import numpy as np

from evsched_mpi.congestion.assessment import Assessment, assess_plans
from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.rounds import add_round
from evsched_mpi.model.schedule import Plans
from evsched_mpi.parallel.world import World
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.timed_plans import timed_plans_of
from evsched_mpi.support.log import Log

_TOLERANCE_USD = 1e-3
_WRITING_S = 5.0


def solve_jointly(job: Job, progress: Progress) -> Assessment:
    """Add a last round with the MIP's plans. The best round so far bounds its search."""
    started_s, plans, proof = job.log.elapsed_s, progress.kept, None
    if progress.kept_usd > progress.lower_bound_usd:
        with job.log.phase("mip"), job.world.agreeing():
            if job.world.is_root:
                plans, bound_usd = _search(job, plans, progress.lower_bound_usd)
                is_open = bound_usd < _cost_usd(job, plans) - _TOLERANCE_USD
                proof = bound_usd, "the MIP's time limit" if is_open else ""
        progress.proven_usd, progress.stopped_by = job.world.share(proof)
        add_round(job, progress, timed_plans_of(job, plans), started_s)
    progress.is_settled = True  # The MIP's own bound says how good its answer is.
    return assess_plans(job, progress.kept)


def _search(job: Job, best: Plans, bound_usd: float) -> tuple[Plans, float]:
    """The best plans found, and a cost that none can beat.

    The MIP may hold a car beside a free plug, which real queues never do, so its optimum is a
    bound. Its plans are run through the queues; if they cost more there, they are ruled out and
    the MIP is solved again, until the bound meets the best real cost.
    """
    from evsched_mpi.congestion.mip import ChargingMip

    best_usd = _cost_usd(job, best)
    mip = ChargingMip(job.shard, job.rules, best, best_usd - bound_usd)
    budget_s = job.scenario.job.wall_time_s
    left_s = np.inf if budget_s is None else budget_s - job.log.elapsed_s - _WRITING_S
    deadline_s = time.monotonic() + min(job.scenario.solver.time_limit_s, left_s)
    while bound_usd < best_usd - _TOLERANCE_USD and time.monotonic() < deadline_s:
        plans, proven_usd = mip.next_best(best_usd, deadline_s - time.monotonic())
        bound_usd = max(bound_usd, proven_usd)
        if plans is not None and (cost_usd := _cost_usd(job, plans)) < best_usd:
            best, best_usd = plans, cost_usd
    return best, min(bound_usd, best_usd)


def _cost_usd(job: Job, plans: Plans) -> float:
    """As any round is costed, but by rank 0 alone."""
    return float(assess_plans(replace(job, world=World(), log=Log(silent=True)), plans).costs.total)
