"""The covering model for new sites, a form of the flow-refuelling location problem.

A *hole* is a point on a trip's route that no existing station can get the car past. A candidate
site covers an *interval* of a trip's holes. The trip is gained if all of its holes are covered:

    maximise    the sum of weight(t) y(t)
    subject to  y(t) <= the sum of x(c) over the c that cover h, for each hole h of trip t
                the sum of x(c) <= the number of sites
                the sum of price(c) x(c) <= the budget,  with x and y binary

The model is exact for trips that keep to their first routes. It leaves out queues.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Flags, Offsets, Rows
from evsched_mpi.support.arrays import entries_of, offsets_of, record_type

# The candidate covers the trip's holes `first:end`.
INTERVAL = record_type(candidate="i4", first="i4", end="i4")


class Cover(NamedTuple):
    """Row `t` stands for `weight[t]` trips, which have `intervals[offsets[t]:offsets[t + 1]]`."""

    weight: np.ndarray
    n_holes: Rows
    offsets: Offsets
    intervals: np.ndarray
    n_candidates: int


def merged(cover: Cover) -> Cover:
    """With one row for all trips that need the same, in order of first appearance."""
    _, first, group = np.unique(_fingerprints(cover), return_index=True, return_inverse=True)
    if len(first) == len(group):
        return cover
    weight = np.bincount(first[group], cover.weight).astype(np.int64)
    rows = np.sort(first)
    return Cover(
        weight[rows],
        cover.n_holes[rows],
        offsets_of(np.diff(cover.offsets)[rows]),
        cover.intervals[entries_of(cover.offsets, rows)],
        cover.n_candidates,
    )


def restricted(cover: Cover, candidates: np.ndarray) -> Cover:
    """The same problem for fewer candidates: fewer trips can be gained, and more are alike."""
    is_offered = flags_of(cover, candidates)
    intervals = np.empty(np.count_nonzero(is_offered[cover.intervals["candidate"]]), INTERVAL)
    n_holes, n_intervals = np.zeros((2, len(cover.weight)), np.int32)
    _restrict(cover, is_offered, n_holes, n_intervals, intervals)
    kept = n_holes > 0
    offsets = offsets_of(n_intervals[kept])
    return merged(
        Cover(
            cover.weight[kept], n_holes[kept], offsets, intervals[: offsets[-1]], cover.n_candidates
        )
    )


def flags_of(cover: Cover, candidates: np.ndarray) -> Flags:
    flags = np.zeros(cover.n_candidates, bool)
    flags[candidates] = True
    return flags


@kernel
def _fingerprints(cover: Cover) -> np.ndarray:
    """64 bits for each row. The last hole has an interval, so the intervals say all."""
    prints = np.zeros(len(cover.weight), np.uint64)
    for trip in range(len(prints)):
        bits = np.uint64(0)
        for interval in cover.intervals[cover.offsets[trip] : cover.offsets[trip + 1]]:
            for number in (interval.candidate, interval.first, interval.end):
                bits = (bits + np.uint64(number + 1)) * np.uint64(0x9E3779B97F4A7C15)
                bits ^= bits >> np.uint64(29)
        prints[trip] = bits
    return prints


@kernel
def _restrict(
    cover: Cover, is_offered: Flags, n_holes: Rows, n_intervals: Rows, kept: np.ndarray
) -> None:
    """Drop each dominated hole: one that is covered whenever the hole beside it is."""
    most = 1
    for count in cover.n_holes:
        most = max(most, count + 1)
    starts, ends, renumbered = np.empty((3, most), np.int32)
    n_kept = 0
    for trip in range(len(cover.weight)):
        intervals = cover.intervals[cover.offsets[trip] : cover.offsets[trip + 1]]
        starts[: cover.n_holes[trip] + 1], ends[: cover.n_holes[trip] + 1] = 0, 0
        for interval in intervals:
            if is_offered[interval.candidate]:
                starts[interval.first] += 1
                ends[interval.end] += 1

        count, n_serving, is_new = 0, starts[0], True
        for hole in range(cover.n_holes[trip]):
            if n_serving == 0:
                count = 0
                break
            renumbered[hole], is_new = count, is_new or ends[hole] > 0
            if is_new and (starts[hole + 1] > 0 or hole + 1 == cover.n_holes[trip]):
                count, is_new = count + 1, False
            n_serving += starts[hole + 1] - ends[hole + 1]
        renumbered[cover.n_holes[trip]] = n_holes[trip] = count

        for interval in intervals[: len(intervals) if count else 0]:
            first, end = renumbered[interval.first], renumbered[interval.end]
            if is_offered[interval.candidate] and first < end:
                new, n_kept = kept[n_kept], n_kept + 1
                new.candidate, new.first, new.end = interval.candidate, first, end
                n_intervals[trip] += 1
