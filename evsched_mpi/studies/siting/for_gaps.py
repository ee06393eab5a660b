"""The covering model of gaps: a site closes each window of a gap that it lies in."""

import numpy as np
import shapely

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.studies.gaps.finding import Gap
from evsched_mpi.studies.gaps.rule import GapRule
from evsched_mpi.studies.gaps.segments import window_starts_m
from evsched_mpi.studies.siting.covering.model import INTERVAL, Cover, merged
from evsched_mpi.support.arrays import offsets_of, ranges_from


def cover_of_gaps(gaps: list[Gap], points_m: Floats, rule: GapRule) -> Cover:
    """A row is a window with one hole, and weighs its share of the gap's trip-miles."""
    points, spacing_m = shapely.points(points_m), rule.spacing_mi * METRES_PER_MILE
    tree, parts = shapely.STRtree(points), [(np.empty(0, int),) * 3]
    for gap in filter(lambda gap: gap.trip_miles > 0, gaps):
        line = shapely.linestrings(gap.course[:, :2])
        near = np.sort(tree.query(line, "dwithin", rule.within_mi * METRES_PER_MILE))
        along_m = gap.length_m * shapely.line_locate_point(line, points[near], normalized=True)
        order = np.argsort(along_m, kind="stable")
        starts_m = window_starts_m(gap.length_m, spacing_m)
        first, end = np.searchsorted(along_m[order], [starts_m, starts_m + spacing_m])
        shares = offsets_of(np.rint(1e3 * gap.window_trips).astype(int))
        weight = np.diff(np.rint(gap.trip_miles * shares / shares[-1])).astype(int)
        counts = (end - first) * (weight > 0)
        parts.append(
            (weight[counts > 0], counts[counts > 0], near[order][ranges_from(first, counts)])
        )
    weight, counts, candidate = map(np.concatenate, zip(*parts, strict=True))
    intervals = np.zeros(len(candidate), INTERVAL)
    intervals["candidate"], intervals["end"] = candidate, 1
    holes = np.ones(len(weight), np.int32)
    return merged(Cover(weight, holes, offsets_of(counts), intervals, len(points_m)))
