"""A driver who can do without a stop drives past a queue that is too long, and does not give up.

Such a stop was made for a safety margin, a low price or a fast plug. The queues know nothing of
charge, so these stops are taken out of the plans that are kept, and the queues are run again. That
can bring other drivers to a long queue, so it is repeated. Each pass removes a stop, so it ends.
"""

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.congestion.assessment import Assessment, assess, own_part
from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.rounds import figures_of
from evsched_mpi.model.schedule import Plans
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.plans import only_of
from evsched_mpi.schedule.replay import try_plans
from evsched_mpi.schedule.timed_plans import revised, timed_plans_of
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.wording import counted


def drive_on(job: Job, progress: Progress, assessment: Assessment) -> Assessment:
    """Amends the kept round, whose `assessment` is given. All ranks call this together."""
    n_skipped = 0
    while assessment.gave_up:
        timed = assessment.timed
        is_refused = own_part(job.world, assessment, assessment.queues.wait_s == np.inf)
        gave_up = row_sums(timed.offsets, is_refused) > 0
        shorter = Plans(offsets_of(~is_refused)[timed.offsets], timed.stops[~is_refused])
        faults = try_plans(job.shard, job.rules, only_of(shorter, gave_up), gave_up)[1]
        skips = gave_up & (faults.link_index < 0)
        if not (count := int(job.world.sum(skips.sum()))):
            break
        del assessment
        assessment = assess(
            job, revised(timed, timed_plans_of(job, only_of(shorter, skips)), skips)
        )
        n_skipped += count
    if n_skipped:
        job.log.say(f"Drivers do without {counted(n_skipped, 'stop')} where the queue is too long")
        progress.kept, kept = assessment.timed.plans, progress.kept_iteration
        progress.alone_usd = progress.rounds[0].without_queues_usd
        progress.rounds[kept] = progress.rounds[kept]._replace(**figures_of(assessment))
    return assessment
