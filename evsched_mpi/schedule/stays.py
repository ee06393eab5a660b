"""When a car means to leave on its next trip, and whether it charges while it waits.

As with a night's rest, neither depends on the plan or the queues. A driver who is held up has a
shorter stay, and leaves late only if the stay would be too short.
"""

import math

from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.schedule import Stays
from evsched_mpi.model.units import SECONDS_PER_DAY, SECONDS_PER_HOUR

_LEAST_CHARGING_S = 4 * SECONDS_PER_HOUR  # Between two trips of a list. An assumption.


@inlined
def end_stay_s(
    stays: Stays, trip: int, earliest_s: float, expected_s: float, span_s: tuple[float, float]
) -> float:
    """The trip's planned departure. Fills in `stays.charges`.

    The trip before arrives at `earliest_s` if it makes no stop, and at about `expected_s`. A drawn
    stay moves to the hour of day that was drawn for the trip, if it then is still within `span_s`.
    """
    asked_s, drawn_s = stays.asked_s[trip], stays.drawn_s[trip]
    if math.isnan(drawn_s):
        stays.charges[trip] = stays.has_plug[trip] and asked_s - expected_s >= _LEAST_CHARGING_S
        return asked_s
    stays.charges[trip] = stays.has_plug[trip]
    longer_s = drawn_s + (asked_s - earliest_s - drawn_s) % SECONDS_PER_DAY
    shorter_s = longer_s - SECONDS_PER_DAY
    is_nearer = drawn_s - shorter_s < longer_s - drawn_s
    if shorter_s >= span_s[0] and (is_nearer or longer_s > span_s[1]):
        return earliest_s + shorter_s
    return earliest_s + (longer_s if longer_s <= span_s[1] else drawn_s)
