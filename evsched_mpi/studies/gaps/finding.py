"""Stretches of travelled road without a usable station, found from a result file alone."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np
import shapely

from evsched_mpi import places
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.courses import place_names
from evsched_mpi.results.geojson import Feature, Layer, feature
from evsched_mpi.results.reader import Result, open_file, read_column
from evsched_mpi.sources.roads.names import is_interstate
from evsched_mpi.studies.gaps.rule import NEVI, GapRule, gap_notes
from evsched_mpi.studies.gaps.segments import Segments, Stretch
from evsched_mpi.studies.gaps.stretches import long_stretches
from evsched_mpi.studies.gaps.travelled import ROUNDING_M, Travelled, WholeRoads

FIGURES = (
    "from", "to", "length_m", "trips", "failed_trips", "rerouted_trips", "road", "trip_miles",
    "interstate", "county", "share_in_area",
)  # fmt: skip

_CARRIAGEWAYS_APART_M = 1_000.0
_ALONGSIDE_SHARE = 0.8
_INTERSTATE_SHARE = 0.6
_NOWHERE = np.empty((0, 2))


class Gap(NamedTuple):
    from_town: str  # The western end. Where a place has no name, its node.
    to_town: str
    length_m: float
    trips: int  # Both ways, with those that go round: the mean of `Stretch.window_trips`.
    failed_trips: int
    rerouted_trips: int
    road: str  # The main ones, in order.
    trip_miles: float  # Its trips, times its miles beyond the spacing, times `share_in_area`.
    is_interstate: bool  # For most of its length.
    county: str  # All that it passes, in order and parted by semicolons.
    share_in_area: float  # Of the travel along it.
    nodes: np.ndarray  # Rows of /nodes, in order along it.
    course: Floats  # [point]: x, y, longitude and latitude.
    window_trips: Floats  # Each window's trips, times its share of road in the study area.

    def figures(self) -> dict[str, Any]:
        return dict(zip(FIGURES, self, strict=False))

    @property
    def county_names(self) -> list[str]:
        """Without their states."""
        return [each.rpartition(", ")[0] for each in self.county.split("; ") if each]

    @property
    def name(self) -> str:
        """Such as "I-16, Dublin to Pooler". Ends in one state do without it."""
        ends = [town.rpartition(", ") for town in (self.from_town, self.to_town)]
        is_one_state = ends[0][2] == ends[1][2] and all(town for town, _, _ in ends)
        start, end = (each[0] if is_one_state else "".join(each) for each in ends)
        where = f"around {start}" if start == end else f"{start} to {end}"
        return f"{self.road.replace(', ', ' / ')}, {where}" if self.road else where


def find_gaps(file: h5py.File, rule: GapRule = NEVI) -> list[Gap]:
    """The study area's gaps, those with the most trip-miles first."""
    return _named(unnamed_gaps(WholeRoads(file, rule), rule), file)


def unnamed_gaps(whole: WholeRoads, rule: GapRule, more_sites_m: Floats = _NOWHERE) -> list[Gap]:
    """Without their towns and counties. More sites change no traffic."""
    roads, spacing_m = whole.cut(more_sites_m), rule.spacing_mi * METRES_PER_MILE
    stretches = list(long_stretches(roads.segments, spacing_m + ROUNDING_M))
    gaps = [
        _gap_of(group, roads, spacing_m)
        for group in _alongside(stretches, roads.segments)
        if roads.in_area[_own_segments(group)].any()
    ]
    return sorted(gaps, key=lambda gap: (-gap.trip_miles, -gap.failed_trips, -gap.length_m))


def gap_layer(result: Result, rule: GapRule = NEVI) -> Layer:
    def features(file: h5py.File) -> Iterator[Feature]:
        for rank, gap in enumerate(find_gaps(file, rule), 1):
            yield feature("LineString", gap.course[:, 2:], {"rank": rank} | gap.figures())

    with open_file(result.locate()) as file:
        return Layer("gaps", "LineString", features, tuple(gap_notes(file, rule)))


def _own_segments(group: list[Stretch]) -> np.ndarray:
    return np.concatenate([each.steps[each.is_own] // 2 for each in group])


def _gap_of(group: list[Stretch], roads: Travelled, spacing_m: float) -> Gap:
    segments, own, steps = roads.segments, _own_segments(group), group[0].steps
    failed, rerouted = int(roads.failed[own].sum()), int(roads.rerouted[own].sum())
    all_trips = group[0].window_trips(segments, spacing_m) + rerouted
    all_trips += sum(beside.window_trips(segments, spacing_m).mean() for beside in group[1:])
    in_area = roads.in_area[steps[group[0].sampled(segments, spacing_m)] // 2].mean(axis=1)
    trips, window_trips = round(all_trips.mean()), all_trips * in_area
    share_in_area = float(window_trips.sum() / all_trips.sum()) if all_trips.any() else 1.0
    nodes = roads.node_of_point[group[0].points(segments)]
    nodes = nodes[np.diff(nodes, prepend=-1) != 0]
    first, last = np.nan_to_num((course := roads.course(steps))[[0, -1], 2])  # Longitudes.
    if (first, nodes[0]) > (last, nodes[-1]):
        nodes, steps = nodes[::-1], steps[::-1] ^ 1
        course, window_trips = course[::-1], window_trips[::-1]
    length_m = segments.length_m[steps // 2]
    total_m = float(length_m.sum())
    on_interstate = list(map(is_interstate, segments.name[steps // 2]))
    return Gap(
        from_town="",
        to_town="",
        length_m=total_m,
        trips=trips,
        failed_trips=failed,
        rerouted_trips=rerouted,
        road=roads.roads_along(steps),
        trip_miles=share_in_area * trips * (total_m - spacing_m) / METRES_PER_MILE,
        is_interstate=bool(length_m[on_interstate].sum() > _INTERSTATE_SHARE * total_m),
        county="",
        share_in_area=share_in_area,
        nodes=nodes,
        course=course,
        window_trips=window_trips,
    )


def _alongside(stretches: list[Stretch], segments: Segments) -> list[list[Stretch]]:
    """Groups the carriageways of each divided road, with the longest first."""
    stretches = sorted(stretches, key=lambda each: -segments.length_m[each.steps // 2].sum())
    lines = [shapely.linestrings(segments.points_m[each.points(segments)]) for each in stretches]
    samples = np.linspace(0, 1, 21)
    tree = shapely.STRtree(lines)
    groups: dict[int, list[Stretch]] = {}

    def are_apart(one: int, other: int) -> bool:
        rows = stretches[other].steps // 2
        is_shared = np.isin(rows, stretches[one].steps // 2)
        return bool(2 * segments.length_m[rows] @ is_shared < segments.length_m[rows].sum())

    for row, line in enumerate(lines):
        points = shapely.line_interpolate_point(line, samples, normalized=True)
        n_near = np.bincount(tree.query(points, "dwithin", _CARRIAGEWAYS_APART_M)[1])[:row]
        leaders = np.flatnonzero(n_near >= _ALONGSIDE_SHARE * len(samples)).tolist()
        leader = next((each for each in leaders if each in groups and are_apart(each, row)), row)
        groups[leader] = [*groups.get(leader, ()), stretches[row]]
    return list(groups.values())


def _named(gaps: list[Gap], file: h5py.File) -> list[Gap]:
    if not gaps:
        return gaps
    ends = place_names(file, np.vstack([gap.course[[0, -1]] for gap in gaps]))
    ids = read_column(file["nodes/node_id"])[np.concatenate([gap.nodes[[0, -1]] for gap in gaps])]
    names = [str(name) or f"node {node_id}" for name, node_id in zip(ends, ids, strict=True)]
    passed = places.county_and_state_of(*np.vstack([gap.course for gap in gaps])[:, 2:].T)
    by_gap = np.split(passed, np.cumsum([len(gap.course) for gap in gaps[:-1]], dtype=int))
    counties = ["; ".join(dict.fromkeys(filter(None, each.tolist()))) for each in by_gap]
    return [
        gap._replace(from_town=start, to_town=end, county=county)
        for gap, start, end, county in zip(gaps, names[::2], names[1::2], counties, strict=True)
    ]
