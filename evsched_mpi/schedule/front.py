"""The Pareto front of labels that `search` keeps as it moves along a route.

A *label* is one way to have driven this far. It *dominates* another if it has at least as much
reach and costs no more. The front holds the labels that no other dominates, so both reach and cost
rise along it, and the first label that can get to a stop is also the cheapest that can.

A front is the rows `head:tail` of an array. Labels that the route has outrun leave at the head.
"""

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.schedule import TOLERANCE_M
from evsched_mpi.support.arrays import record_type

# `clock_s` is the departure plus all time spent off the route, so adding a candidate's `drive_s`
# gives the time of passing it. `last_stop` is a row of the search's tree, or -1 at the origin.
# In the general `search`, `cost_usd` also holds a lower bound on the cost to come.
LABEL = record_type(reach_m="f8", cost_usd="f8", clock_s="f8", last_stop="i8")


@inlined
def set_label(
    label: np.record, reach_m: float, cost_usd: float, clock_s: float, last_stop: int
) -> None:
    label["reach_m"], label["cost_usd"] = reach_m, cost_usd
    label["clock_s"], label["last_stop"] = clock_s, last_stop


@inlined
def advance(front: np.ndarray, head: int, tail: int, candidate: np.record) -> tuple[int, int]:
    """The new head, and the first label that can get to the candidate's plug (`tail` if none).

    A label that falls short only by the detour stays, since a later site may be nearer the road.
    """
    first = head
    while first < tail and front[first].reach_m + TOLERANCE_M < candidate.least_m:
        head += front[first].reach_m + TOLERANCE_M < candidate.position_m
        first += 1
    return head, first


@inlined
def last_costing_at_most(labels: np.ndarray, cost_usd: float) -> int:
    """The first of `labels` must cost no more than this."""
    row = len(labels) - 1
    while labels[row].cost_usd > cost_usd:
        row -= 1
    return row


@inlined
def first_reaching(labels: np.ndarray, start: int, reach_m: float) -> int:
    """The first row from `start` on with at least this reach, or else `len(labels)`."""
    while start < len(labels) and labels[start].reach_m < reach_m:
        start += 1
    return start


@inlined
def without_dearer(front: np.ndarray, head: int, tail: int, cost_usd: float) -> int:
    """The tail that is left when a label of this cost, and more reach than all, has come."""
    while tail > head and front[tail - 1].cost_usd >= cost_usd:
        tail -= 1
    return tail


@inlined
def merge(front: np.ndarray, head: int, tail: int, new: np.ndarray, displaced: np.ndarray) -> int:
    """Merge two fronts into the first, dropping dominated labels, and return its new tail.

    New labels usually have the most reach, so only the few that have more are moved aside.
    """
    n_displaced = 0
    while tail > head and front[tail - 1].reach_m > new[0].reach_m:
        tail -= 1
        copy_record(displaced[n_displaced], front[tail])
        n_displaced += 1
    index = 0
    while index < len(new) or n_displaced > 0:
        if n_displaced == 0 or (
            index < len(new) and new[index].reach_m < displaced[n_displaced - 1].reach_m
        ):
            label = new[index]
            index += 1
        else:
            n_displaced -= 1
            label = displaced[n_displaced]
        tail = without_dearer(front, head, tail, label.cost_usd)
        if tail == head or front[tail - 1].reach_m < label.reach_m:
            copy_record(front[tail], label)
            tail += 1
    return tail
