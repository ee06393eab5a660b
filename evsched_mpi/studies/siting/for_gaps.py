"""The trip-miles of gaps that new sites close, by a covering model and by tracing gaps again."""

from collections.abc import Collection

import h5py
import numpy as np
import shapely
from scipy.spatial import KDTree

from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.blocks import positions_m
from evsched_mpi.studies.gaps.finding import Gap, unnamed_gaps
from evsched_mpi.studies.gaps.rule import GapRule, plugs_at
from evsched_mpi.studies.gaps.segments import window_starts_m
from evsched_mpi.studies.gaps.travelled import WholeRoads
from evsched_mpi.studies.siting.candidates import Candidates
from evsched_mpi.studies.siting.covering.model import INTERVAL, Cover, merged
from evsched_mpi.studies.siting.covering.search import Search
from evsched_mpi.studies.siting.exchange import Measure
from evsched_mpi.support.arrays import offsets_of, ranges_from

_MOST_LINKS_TRACED = 3_000_000  # Over all the sites that are valued.
_SPACINGS_AROUND = 2


def meet_the_rule(candidates: Candidates, result: h5py.File, rule: GapRule) -> Flags:
    """Alone, or with the plugs that are already at the place."""
    plugs = candidates.plugs + plugs_at(result, rule, candidates.points_m)
    return (candidates.power_kw >= rule.power_kw) & (plugs >= rule.plugs)


def measure_for(
    n_valued: int, result: h5py.File, rule: GapRule, gaps: list[Gap], cover: Cover, at_m: Floats
) -> Measure:
    """Closing a gap can show another that it overlapped, which only tracing them again finds.

    That is slow, so many sites on a large network are valued by the covering model.
    """
    nodes_m, reach_m = positions_m(result["nodes"]), rule.spacing_mi * METRES_PER_MILE
    in_gaps = KDTree(np.vstack([np.empty((0, 2)), *(gap.course[:, :2] for gap in gaps)]))
    is_near = in_gaps.query(nodes_m, distance_upper_bound=_SPACINGS_AROUND * reach_m)[0] < np.inf
    is_wanted = is_near[result["links/from_node"][:]] | is_near[result["links/to_node"][:]]
    if not gaps or n_valued * is_wanted.sum() > _MOST_LINKS_TRACED:
        return _Covered(cover)
    return _Traced(WholeRoads(result, rule, is_wanted), rule, cover, at_m)


class _Covered:
    def __init__(self, cover: Cover) -> None:
        self._search = Search(cover)

    def total(self, sites: Collection[int]) -> float:
        self.move_to(sites)
        return self._search.gained

    def move_to(self, sites: Collection[int]) -> None:
        for site in set(sites).symmetric_difference(self._search.sites.tolist()):
            self._search.switch(site)


class _Traced:
    """A site that is in none of today's gaps closes nothing."""

    def __init__(self, roads: WholeRoads, rule: GapRule, cover: Cover, at_m: Floats) -> None:
        self._roads, self._rule, self._at_m = roads, rule, at_m
        self._in_gaps = frozenset(np.unique(cover.intervals["candidate"]).tolist())
        self._left: dict[frozenset[int], float] = {}

    def total(self, sites: Collection[int]) -> float:
        return self._left_by(frozenset()) - self._left_by(self._in_gaps.intersection(sites))

    def move_to(self, sites: Collection[int]) -> None:
        pass

    def _left_by(self, sites: frozenset[int]) -> float:
        if sites not in self._left:
            gaps = unnamed_gaps(self._roads, self._rule, self._at_m[sorted(sites)])
            self._left[sites] = sum(gap.trip_miles for gap in gaps)
        return self._left[sites]


def cover_of_gaps(gaps: list[Gap], points_m: Floats, may_close: Flags, rule: GapRule) -> Cover:
    """A site closes each window of a gap that it lies in.

    A row is a window with one hole, and weighs its share of the gap's trip-miles.
    """
    points, spacing_m = shapely.points(points_m), rule.spacing_mi * METRES_PER_MILE
    tree, parts = shapely.STRtree(points), [(np.empty(0, int),) * 3]
    for gap in filter(lambda gap: gap.trip_miles > 0, gaps):
        line = shapely.linestrings(gap.course[:, :2])
        near = np.sort(tree.query(line, "dwithin", rule.within_mi * METRES_PER_MILE))
        near = near[may_close[near]]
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
