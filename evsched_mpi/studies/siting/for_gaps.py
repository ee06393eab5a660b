"""Chooses the sites that close the most trip-miles of gaps."""

from collections.abc import Collection
from typing import NamedTuple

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
from evsched_mpi.studies.siting.covering.choice import choose
from evsched_mpi.studies.siting.covering.model import INTERVAL, Cover, merged
from evsched_mpi.studies.siting.covering.search import Search, gains_in_order
from evsched_mpi.studies.siting.exchange import Scores, added_by_each, exchanged, worth_scoring
from evsched_mpi.studies.siting.limits import ENOUGH_IF_BUILDABLE, Limits
from evsched_mpi.support.arrays import offsets_of, ranges_from

_MOST_LINKS_TRACED = 3_000_000  # Over all the sites that are valued.
_SPACINGS_AROUND = 2
_RUNNERS_UP = 8


class Closing(NamedTuple):
    sites: list[int]
    trip_miles: list[int]  # What each closes, beyond those before it.
    in_todays_gaps: int  # What all close in the covering model, and the most that any could.
    bound: int
    scores: Scores | None


def meet_the_rule(candidates: Candidates, result: h5py.File, rule: GapRule) -> Flags:
    """Alone, or with the plugs that are already at the place."""
    plugs = candidates.plugs + plugs_at(result, rule, candidates.points_m)
    return (candidates.power_kw >= rule.power_kw) & (plugs >= rule.plugs)


class Covered:
    """The trip-miles of today's gaps that sites close. It is a `Measure`, like the next."""

    def __init__(self, cover: Cover) -> None:
        self._search = Search(cover)

    def total(self, sites: Collection[int]) -> float:
        self.move_to(sites)
        return self._search.gained

    def move_to(self, sites: Collection[int]) -> None:
        for site in set(sites).symmetric_difference(self._search.sites.tolist()):
            self._search.switch(site)


class Traced:
    """The same, less those of the gaps that overlapped a closed one, and only then count."""

    def __init__(self, roads: WholeRoads, rule: GapRule, cover: Cover, at_m: Floats) -> None:
        self._roads, self._rule, self._at_m = roads, rule, at_m
        self._in_gaps = frozenset(np.unique(cover.intervals["candidate"]).tolist())
        self._left: dict[frozenset[int], float] = {}

    def total(self, sites: Collection[int]) -> float:
        return self._left_by(frozenset()) - self._left_by(self._in_gaps.intersection(sites))

    def move_to(self, sites: Collection[int]) -> None:
        """Every set is traced from the start."""

    def _left_by(self, sites: frozenset[int]) -> float:
        if sites not in self._left:
            gaps = unnamed_gaps(self._roads, self._rule, self._at_m[sorted(sites)])
            self._left[sites] = sum(gap.trip_miles for gap in gaps)
        return self._left[sites]


def roads_to_trace(
    n_valued: int, result: h5py.File, rule: GapRule, gaps: list[Gap]
) -> WholeRoads | None:
    """Those around the gaps; or None, if tracing them for so many sites would be too slow."""
    reach_m = _SPACINGS_AROUND * rule.spacing_mi * METRES_PER_MILE
    in_gaps = KDTree(np.vstack([np.empty((0, 2)), *(gap.course[:, :2] for gap in gaps)]))
    is_near = in_gaps.query(positions_m(result["nodes"]), distance_upper_bound=reach_m)[0] < np.inf
    is_wanted = is_near[result["links/from_node"][:]] | is_near[result["links/to_node"][:]]
    if 0 < n_valued * is_wanted.sum() <= _MOST_LINKS_TRACED:
        return WholeRoads(result, rule, is_wanted)
    return None


def sites_for_gaps(
    candidates: Candidates, result: h5py.File, rule: GapRule, limits: Limits, *, are_own: bool
) -> Closing:
    """By the covering model, and then by exchanges. Of the nodes, only a few more are tried."""
    points_m, gaps = candidates.points_m, unnamed_gaps(WholeRoads(result, rule), rule)
    cover = cover_of_gaps(gaps, points_m, meet_the_rule(candidates, result, rule), rule)
    steps, bound = choose(cover, limits, candidates.is_buildable, ENOUGH_IF_BUILDABLE)
    sites, search, scores = [site for site, _ in steps], Search(cover), None
    if are_own:
        others = worth_scoring(search.worth, limits)
    else:
        others = search.runners_up(np.array(sites, int), candidates.is_buildable, _RUNNERS_UP)
    roads = roads_to_trace(len({*sites, *others}), result, rule, gaps)
    measure = Traced(roads, rule, cover, points_m) if roads else Covered(cover)
    if are_own:
        sites, scores = exchanged(measure, sites, others, points_m, limits, lambda _: 0)
    elif roads:
        sites, _ = exchanged(measure, sites, others, points_m, limits, lambda _: 0, _RUNNERS_UP)
    closed = np.rint(added_by_each(measure, sites))
    in_todays = sum(gains_in_order(cover, sites))
    return Closing(sites, closed.astype(int).tolist(), in_todays, bound, scores)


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
