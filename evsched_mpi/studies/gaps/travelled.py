"""A result's roads with their traffic, cut where a usable station is near."""

from typing import NamedTuple

import h5py
import numpy as np
import shapely

from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.lines import Lines
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.blocks import positions_m, stored
from evsched_mpi.results.courses import main_roads, read_courses, read_names
from evsched_mpi.results.geojson import degrees_of
from evsched_mpi.studies.gaps.rule import GapRule, passing_stations, stops_at_border
from evsched_mpi.studies.gaps.segments import Segments
from evsched_mpi.support.arrays import firsts_of, numbers_of, offsets_of

ROUNDING_M = 1.0
_LEAST_SHARE_TO_NAME = 0.12


class Travelled(NamedTuple):
    """A *road* is the links between two places, either way. Stations cut it into segments."""

    segments: Segments
    courses: Lines  # By segment, like the next three.
    in_area: Flags
    failed: np.ndarray  # In the study area. A road's are given to its longest segment.
    rerouted: np.ndarray
    node_of_point: np.ndarray  # The nearer end of its road.

    def course(self, steps: np.ndarray) -> Floats:
        parts = self.courses.take(steps // 2, steps % 2 == 1)
        return np.delete(parts.points, parts.offsets[1:-1], axis=0)

    def roads_along(self, steps: np.ndarray) -> str:
        names, length_m = self.segments.name[steps // 2], self.segments.length_m[steps // 2]
        return ", ".join(main_roads(names, length_m, _LEAST_SHARE_TO_NAME * length_m.sum()))


class WholeRoads:
    """Read once, so that many choices of new sites can be tried on them."""

    def __init__(self, file: h5py.File, rule: GapRule, is_wanted: Flags | bool = True) -> None:
        """`is_wanted` is by link."""
        links, self._nodes_m = file["links"], positions_m(file["nodes"])
        # In older results, each direction of a cut link has nodes of its own, at the same places.
        places_m = np.round(self._nodes_m / ROUNDING_M) @ [1, 1j]
        _, first, place = np.unique(places_m, return_index=True, return_inverse=True)
        tail, head = first[place][np.array([links["from_node"][:], links["to_node"][:]])]
        pairs, in_area = np.sort([tail, head], axis=0), stored(links, "in_area")
        names = read_names(file, slice(None))
        is_judged = is_wanted & ~stored(links, "ferry") & rule.judges(names)
        if stops_at_border(file):
            is_judged &= in_area
        rows = np.flatnonzero((pairs[0] != pairs[1]) & is_judged)
        # Two roads between the same places differ in their bends, and so in their length.
        winding_m = links["length_m"][:].round() * (stored(links, "n_bends") > 0)
        road = numbers_of(*pairs[:, rows], winding_m[rows]).astype(np.int64)
        one_link = rows[firsts_of(road)]

        self._ends, self._length_m = pairs.T[one_link], links["length_m"][:][one_link]
        self._name, self._in_area = names[one_link], in_area[one_link]
        courses = read_courses(file, lambda rows: np.hstack([positions_m(rows), degrees_of(rows)]))
        self._courses = courses.take(one_link, (tail > head)[one_link])
        short = (stored(links, f"{kind}_trips") * in_area for kind in ("failed", "rerouted"))
        self._trips, self._failed, self._rerouted = (
            np.bincount(road, by_link[rows], len(one_link)).astype(np.int64)
            for by_link in (stored(links, "trips"), *short)
        )
        road_of_link = np.full(len(tail), -1)
        road_of_link[rows] = road
        self._turns = _turns(file["turns"], road_of_link, tail > head) if "turns" in file else None
        self._tree = shapely.STRtree(self._courses.shapes())
        self._within_m = rule.within_mi * METRES_PER_MILE + ROUNDING_M
        self._at_stations = self._beside(
            positions_m(file["stations"])[passing_stations(file, rule)]
        )

    def cut(self, more_sites_m: Floats) -> Travelled:
        """At the stations that pass, and at these sites too."""
        ends, n_nodes = self._ends, len(self._nodes_m)
        cut, share = map(np.append, self._at_stations, self._beside(more_sites_m))
        order = np.lexsort((share, cut))
        cut, share = cut[order], share[order]
        is_served = np.append(np.zeros(n_nodes, bool), np.ones(len(cut), bool))
        nearer_end = ends[cut, share.round().astype(int)]
        is_served[nearer_end[(share == 0) | (share == 1)]] = True
        cuts, before = self._courses.points_at(cut, share)

        # Each road's points in order: one end, the cuts, the other end.
        every, is_inner = np.arange(len(ends)), (share > 0) & (share < 1)
        on_road = np.concatenate([every, cut[is_inner], every])
        along = np.concatenate([0 * every, share[is_inner], 0 * every + 1])
        point = np.concatenate([ends[:, 0], n_nodes + np.flatnonzero(is_inner), ends[:, 1]])
        order = np.lexsort((along, on_road))
        start, end = (part[np.diff(on_road[order]) == 0] for part in (order[:-1], order[1:]))
        road = on_road[start]
        segment_m = (along[end] - along[start]) * self._length_m[road]

        by_length, is_longest = np.lexsort((-segment_m, road)), np.zeros(len(start), bool)
        is_longest[by_length[firsts_of(road[by_length])]] = True
        failed, rerouted = is_longest * self._failed[road], is_longest * self._rerouted[road]
        segments = Segments(
            np.concatenate([self._nodes_m, cuts[:, :2]]),
            is_served,
            np.column_stack([point[start], point[end]]),
            segment_m,
            self._trips[road],
            self._name[road],
            failed + rerouted,
            self._turns and self._turns.between_steps(road),
        )
        return Travelled(
            segments,
            self._courses.cut_at(before[is_inner], cuts[is_inner]),
            self._in_area[road],
            failed,
            rerouted,
            np.append(np.arange(n_nodes), nearer_end),
        )

    def _beside(self, sites_m: Floats) -> tuple[np.ndarray, Floats]:
        """For each road and each site near it: the road, and how far along it."""
        sites = shapely.points(sites_m)
        site, road = self._tree.query(sites, "dwithin", self._within_m)
        lines = self._tree.geometries[road]
        return road, shapely.line_locate_point(lines, sites[site], normalized=True)


class _Turns(NamedTuple):
    road: np.ndarray  # [(from, to), turn], like the next.
    is_backward: Flags
    trips: np.ndarray

    def between_steps(self, road_of_segment: np.ndarray) -> np.ndarray:
        """As `Segments.turns`: from a link's last step into the next one's first."""
        offsets = offsets_of(np.bincount(road_of_segment))
        is_first = self.is_backward == [[True], [False]]
        segment = np.where(is_first, offsets[self.road], offsets[self.road + 1] - 1)
        return np.column_stack([*(2 * segment + self.is_backward), self.trips])


def _turns(table: h5py.Group, road_of_link: np.ndarray, is_backward: Flags) -> _Turns:
    links = np.array([table["from_link"][:], table["to_link"][:]])
    is_kept = (road_of_link[links] >= 0).all(axis=0)
    links = links[:, is_kept]
    return _Turns(road_of_link[links], is_backward[links], table["trips"][:][is_kept])
