"""An upper bound for covering models that are too large for HiGHS, by Lagrangian relaxation.

Give each hole h of trip t a multiplier u(t, h) >= 0: its *share* of the trip's weight. What is not
shared out is *kept*. A candidate *earns* the multipliers of all the holes that it covers. Then

    trips gained by any N sites <= the weight kept + the sum of the N largest earnings,

because every hole of a gained trip pays some chosen site. That holds for any multipliers, and at
the best ones it equals the linear relaxation. They are sought by multiplicative updates: shares
move to the holes that fractional sites cover least, and fractions move to the candidates that earn
most.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats
from evsched_mpi.studies.siting.covering.model import Cover
from evsched_mpi.support.arrays import offsets_of

_TURNS = 200
_RECENCY = 4  # A turn counts in the means about as the cube of its number.
_DAMPING = 0.1  # In sites. It limits how fast shares move to a hole that has next to none.
_LEAST = 1e-9  # What has fallen to this can still come back.


class Relaxation(NamedTuple):
    bound: float
    fraction: Floats  # Of a site, at each candidate.


def relax(cover: Cover, n_sites: int, best_known: int) -> Relaxation:
    holes = offsets_of(cover.n_holes)
    share = np.repeat(0.5 / cover.n_holes, cover.n_holes)
    kept = np.full(len(cover.weight), 0.5)
    fraction = ahead = np.full(cover.n_candidates, n_sites / cover.n_candidates)
    mean_fraction, mean_earnings = np.zeros((2, cover.n_candidates))
    bound, mean_kept = float(cover.weight.sum()), 0.0
    for turn in range(_TURNS):
        earnings = np.zeros(cover.n_candidates)
        total_kept = _shift_shares(cover, holes, ahead, share, kept, earnings)
        # The turns circle round the optimum, and a mean of shares is as valid as any.
        weight = _RECENCY / (turn + _RECENCY)
        mean_fraction += weight * (ahead - mean_fraction)
        mean_earnings += weight * (earnings - mean_earnings)
        mean_kept += weight * (total_kept - mean_kept)
        bound = min(bound, mean_kept + np.sort(mean_earnings)[-n_sites:].sum())
        if bound < best_known + 0.5:
            break
        before, fraction = fraction, np.maximum(fraction, _LEAST) * earnings
        fraction *= n_sites / fraction.sum()
        ahead = np.maximum(2 * fraction - before, fraction / 2)  # Looking ahead damps the circling.
    return Relaxation(bound, mean_fraction)


@kernel
def _shift_shares(
    cover: Cover, holes: np.ndarray, fraction: Floats, share: Floats, kept: Floats, earnings: Floats
) -> float:
    """Adds up `earnings` at the new shares, and returns the weight that trips keep."""
    room = np.empty(cover.n_holes.max() + 1)
    total_kept = 0.0
    for trip in range(len(cover.weight)):
        intervals = cover.intervals[cover.offsets[trip] : cover.offsets[trip + 1]]
        own, running = share[holes[trip] : holes[trip + 1]], room[: cover.n_holes[trip] + 1]
        running[:] = 0
        for interval in intervals:
            running[np.uint32(interval.first)] += fraction[np.uint32(interval.candidate)]
            running[np.uint32(interval.end)] -= fraction[np.uint32(interval.candidate)]

        served = total = 0.0
        for hole in range(len(own)):
            served += running[hole]
            own[hole] = max(own[hole], _LEAST) / (_DAMPING + served)
            running[hole], total = total, total + own[hole]
        running[len(own)] = total
        kept[trip] = max(kept[trip], _LEAST) / (_DAMPING + 1)
        scale = 1 / (total + kept[trip])
        kept[trip] *= scale
        for hole in range(len(own)):
            own[hole] *= scale

        for interval in intervals:
            paid = running[np.uint32(interval.end)] - running[np.uint32(interval.first)]
            earnings[np.uint32(interval.candidate)] += cover.weight[trip] * scale * paid
        total_kept += cover.weight[trip] * kept[trip]
    return total_kept
