"""Reading a price that is linear between knots of time."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.inputs import Floats
from evsched_mpi.schedule.corridor import count_within


class Moment(NamedTuple):
    """A time, as the `share` of the way from a knot to the next."""

    knot: int
    share: float


@inlined
def moment_of(time_s: float, knots_s: Floats) -> Moment:
    """A time past the last knot counts as that knot. None is before the first."""
    knot = min(count_within(knots_s, time_s), len(knots_s) - 1) - 1
    return Moment(knot, min((time_s - knots_s[knot]) / (knots_s[knot + 1] - knots_s[knot]), 1.0))


@inlined
def price_at(moment: Moment, by_knot: Floats) -> float:
    knot = np.uint32(moment.knot)
    return by_knot[knot] * (1 - moment.share) + by_knot[knot + 1] * moment.share


@inlined
def cheapest(first: Moment, last: Moment, by_knot: Floats) -> Moment:
    """When the price is lowest, from `first` to `last`. Ties go to the latest time."""
    best, least = last, price_at(last, by_knot)
    for knot in range(last.knot, first.knot, -1):
        if by_knot[knot] < least:
            best, least = Moment(knot, 0.0), by_knot[knot]
    return first if price_at(first, by_knot) < least else best


def capacity_s(plugs: np.ndarray, knots_s: Floats) -> Floats:
    """[pool, knot]: plugs x the integral of a price that is 1 at that knot, and 0 at the others."""
    return np.outer(plugs, np.convolve(np.diff(knots_s), [0.5, 0.5]))
