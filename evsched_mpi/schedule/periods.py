"""The time axis of a price table: even periods, then ever longer ones.

Queues at slow plugs can last for years. After the even periods, every few periods double the
time covered, so a table of bounded size reaches any date. With n even periods, and t in those,

    period(t) = floor(t) if t < n, and otherwise n + floor(8 log2(1 + (t - n) / 12)).
"""

import math

import numpy as np

from evsched_mpi.compiling.jit import inlined

_PERIODS_PER_DOUBLING = 8
_FIRST_DOUBLING = 12  # In even periods; chosen so that the first long period is about one.
N_LONG_PERIODS = 16 * _PERIODS_PER_DOUBLING


@inlined
def period_of(time_s: float, periods_per_s: float, n_even: int) -> int:
    periods = time_s * periods_per_s
    if periods < n_even:
        return int(periods)
    doublings = math.log2(1 + (periods - n_even) / _FIRST_DOUBLING)
    return n_even + min(int(_PERIODS_PER_DOUBLING * doublings), N_LONG_PERIODS - 1)


def period_middles_s(periods_per_s: float, n_even: int) -> np.ndarray:
    return _part_way_s(0.5, periods_per_s, n_even)


def period_starts_s(periods_per_s: float, n_even: int) -> np.ndarray:
    return _part_way_s(0.0, periods_per_s, n_even)


def _part_way_s(share: float, periods_per_s: float, n_even: int) -> np.ndarray:
    doublings = (np.arange(N_LONG_PERIODS) + share) / _PERIODS_PER_DOUBLING
    long_periods = n_even + _FIRST_DOUBLING * (2**doublings - 1)
    return np.concatenate([np.arange(n_even) + share, long_periods]) / periods_per_s
