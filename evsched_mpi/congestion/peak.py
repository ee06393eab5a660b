"""The penalty rule of the paper's Algorithm 3, which is `congestion.method: peak`.

    penalty(c) = lambda x the largest overflow of site c in any time bin

The paper calls these pi and lambda. One penalty holds for the whole run. It is a heuristic.
"""

from itertools import pairwise

import numpy as np

from evsched_mpi.congestion.assessment import Assessment
from evsched_mpi.congestion.history import Progress, Round
from evsched_mpi.model.inputs import Floats
from evsched_mpi.scenario.schema import CongestionSettings
from evsched_mpi.schedule.job import Job


def rule(job: Job, progress: Progress, assessment: Assessment, before_usd: Floats) -> Floats:
    """A site keeps its last penalty once it stops overflowing."""
    peak = assessment.overflow.peak[:, None]
    fresh_usd = multiplier(progress.rounds, job.scenario.congestion) * peak
    return np.where(peak > 0, fresh_usd, before_usd)


def multiplier(rounds: list[Round], settings: CongestionSettings) -> float:
    """The paper's lambda: from round 3 on, it doubles when the total overflow stalls."""
    stalls = sum(
        before.overflow - after.overflow < settings.stall_threshold * before.overflow
        for before, after in pairwise(rounds[2:])
    )
    return settings.penalty * 2.0 ** min(stalls, 60)
