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


def travelled_roads(file: h5py.File, rule: GapRule, more_sites_m: Floats | None) -> Travelled:
    links, nodes_m = file["links"], positions_m(file["nodes"])
    # In older results, each direction of a cut link has nodes of its own, at the same places.
    places_m = np.round(nodes_m / ROUNDING_M) @ [1, 1j]
    _, first, place = np.unique(places_m, return_index=True, return_inverse=True)
    tail, head = first[place][np.array([links["from_node"][:], links["to_node"][:]])]
    pairs = np.sort([tail, head], axis=0)
    is_judged = ~stored(links, "ferry")
    if stops_at_border(file):
        is_judged &= stored(links, "in_area")
    rows = np.flatnonzero((pairs[0] != pairs[1]) & is_judged)
    # Two roads between the same places differ in their bends, and so in their length.
    winding_m = links["length_m"][:].round() * (stored(links, "n_bends") > 0)
    road = numbers_of(*pairs[:, rows], winding_m[rows]).astype(np.int64)
    one_link = rows[firsts_of(road)]
    ends, length_m = pairs.T[one_link], links["length_m"][:][one_link]
    courses = read_courses(file, lambda table: np.hstack([positions_m(table), degrees_of(table)]))
    courses = courses.take(one_link, (tail > head)[one_link])

    stations_m = positions_m(file["stations"])[passing_stations(file, rule)]
    stations_m = stations_m if more_sites_m is None else np.vstack([stations_m, more_sites_m])
    cut, share = _nearest_points(courses, stations_m, rule.within_mi * METRES_PER_MILE)
    is_served = np.append(np.zeros(len(nodes_m), bool), np.ones(len(cut), bool))
    nearer_end = ends[cut, share.round().astype(int)]
    is_served[nearer_end[(share == 0) | (share == 1)]] = True
    cuts, before = courses.points_at(cut, share)

    # Each road's points in order: one end, the cuts, the other end.
    every, is_inner = np.arange(len(ends)), (share > 0) & (share < 1)
    on_road = np.concatenate([every, cut[is_inner], every])
    along = np.concatenate([0 * every, share[is_inner], 0 * every + 1])
    point = np.concatenate([ends[:, 0], len(nodes_m) + np.flatnonzero(is_inner), ends[:, 1]])
    order = np.lexsort((along, on_road))
    start, end = (part[np.diff(on_road[order]) == 0] for part in (order[:-1], order[1:]))
    of_segment = on_road[start]
    segment_m = (along[end] - along[start]) * length_m[of_segment]

    def total(by_link: np.ndarray) -> np.ndarray:
        return np.bincount(road, by_link[rows], len(ends)).astype(np.int64)[of_segment]

    by_length, is_longest = np.lexsort((-segment_m, of_segment)), np.zeros(len(start), bool)
    is_longest[by_length[firsts_of(of_segment[by_length])]] = True
    failed, rerouted = (
        is_longest * total(stored(links, f"{kind}_trips") * stored(links, "in_area"))
        for kind in ("failed", "rerouted")
    )
    road_of_link = np.full(len(tail), -1)
    road_of_link[rows] = road
    segments = Segments(
        np.concatenate([nodes_m, cuts[:, :2]]),
        is_served,
        np.column_stack([point[start], point[end]]),
        segment_m,
        total(stored(links, "trips")),
        read_names(file, one_link)[of_segment],
        failed + rerouted,
        _turns(file["turns"], road_of_link, tail > head, of_segment) if "turns" in file else None,
    )
    return Travelled(
        segments,
        courses.cut_at(before[is_inner], cuts[is_inner]),
        stored(links, "in_area")[one_link][of_segment],
        failed,
        rerouted,
        np.append(np.arange(len(nodes_m)), nearer_end),
    )


def _turns(
    table: h5py.Group, road_of_link: np.ndarray, is_backward: Flags, road_of_segment: np.ndarray
) -> np.ndarray:
    """As `Segments.turns`: from a link's last step into the next one's first."""
    links = np.array([table["from_link"][:], table["to_link"][:]])
    is_kept = (road_of_link[links] >= 0).all(axis=0)
    road, is_backward = road_of_link[links[:, is_kept]], is_backward[links[:, is_kept]]
    offsets = offsets_of(np.bincount(road_of_segment))
    segment = np.where(is_backward == [[True], [False]], offsets[road], offsets[road + 1] - 1)
    return np.column_stack([*(2 * segment + is_backward), table["trips"][:][is_kept]])


def _nearest_points(
    courses: Lines, stations_m: Floats, within_m: float
) -> tuple[np.ndarray, Floats]:
    """For each line and each station near it, in order: the line, and how far along it."""
    lines, stations = courses.shapes(), shapely.points(stations_m)
    station, line = shapely.STRtree(lines).query(stations, "dwithin", within_m + ROUNDING_M)
    share = shapely.line_locate_point(lines[line], stations[station], normalized=True)
    order = np.lexsort((share, line))
    return line[order], share[order]
