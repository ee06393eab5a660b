"""What a map shows, for the page's map and the saved one alike."""

from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd

from evsched_mpi.model.lines import Lines
from evsched_mpi.report.backdrop import Backdrop, backdrop_of
from evsched_mpi.report.plane import Plane
from evsched_mpi.report.stations import worst_first
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.courses import read_courses, read_names
from evsched_mpi.sources.maps.projection import Points
from evsched_mpi.support.arrays import firsts_of, numbers_of

COLOURS = {
    "road": "#cfd5dc",
    "border": "#8793a0",
    "gap": "#b992ee",
    "failed": "#4b0f94",
    "rerouted": "#00968a",
    "new": "#12802e",
}
SHORTFALLS = {"rerouted": "trips need another road", "failed": "trips cannot be made"}
# Label and colour of each class of station. The edges part the classes of long trips' mean wait.
STATION_CLASSES = {
    "not used": "#a9b4bf",
    "local drivers only": "#9cc3a5",
    "wait under 1 min": "#4a90b8",
    "1–15 min": "#eab52a",
    "15–60 min": "#ee8434",
    "1–24 h": "#b5451b",
    "over a day": "#5c0a1e",
    "turns long trips away": "#d81e2c",
}
_WAIT_EDGES_S = (60, 900, 3600, 86400)
N_QUIET_CLASSES = 3  # The first ones, which have no queue to speak of.

_MAX_ROADS = 400_000
_FINEST_GRID = 1 << 18
_SQUARES_ACROSS, _MOST_SIGNS = 150, 30_000


class Geography(NamedTuple):
    plane: Plane
    backdrop: Backdrop
    view_m: list[float]  # West, south, east and north of the study area, or of all roads.
    roads: np.ndarray  # A row is a straight line: x and y of each end.
    signs: pd.DataFrame  # Roads' names, with `x` and `y`.
    gaps: list[np.ndarray]  # The lines of each.
    gap_ranks: pd.DataFrame  # Each one's rank as a `name`, with `x` and `y`.
    shortfalls: dict[str, np.ndarray]  # Lines, and the trips that run short there. Most first.
    stations: pd.DataFrame  # With `x`, `y`, `station_class` and `radius_px`. The worst first.


def read_geography(
    file: h5py.File, stations: pd.DataFrame, gap_courses: dict[int, np.ndarray]
) -> Geography:
    """`gap_courses` are by rank."""
    nodes, links, plane = file["nodes"], file["links"], Plane.of(file["nodes"])
    points_m, in_area = plane.place(nodes), stored(nodes, "in_area")
    ends = np.column_stack([links["from_node"][:], links["to_node"][:]])
    courses, counts_here = read_courses(file, plane.place), in_area[ends].any(axis=1)
    # A *road* is a link and its other direction, which lie on one line.
    road = numbers_of(*np.sort(ends, axis=1).T, np.diff(courses.offsets))
    courses = courses.take(one_link := firsts_of(road))
    gaps_m = [
        plane.place(dict(zip(Points._fields, each.T, strict=True))) for each in gap_courses.values()
    ]
    # One misplaced station, or a node that no road reaches, must not shrink the view.
    on_roads = np.unique(ends)
    degrees = pd.DataFrame({axis: nodes[axis][:] for axis in ("longitude", "latitude")})
    return Geography(
        plane=plane,
        backdrop=backdrop_of(plane, bounds_m(points_m[on_roads]), degrees.take(on_roads)),
        view_m=bounds_m(points_m[on_roads[in_area[on_roads]]]),
        roads=simplified(_straight_lines(courses), _MAX_ROADS),
        signs=_signs(
            courses, read_names(file, one_link), np.bincount(road, stored(links, "trips"))
        ),
        gaps=[np.hstack([each[:-1], each[1:]]) for each in gaps_m],
        gap_ranks=pd.DataFrame(
            [(str(rank), *_halfway(line)) for rank, line in zip(gap_courses, gaps_m, strict=True)],
            columns=["name", "x", "y"],
        ),
        shortfalls={
            kind: _shortfalls(
                courses, np.bincount(road, counts_here * stored(links, f"{kind}_trips"))
            )
            for kind in SHORTFALLS
        },
        stations=worst_first(_marked(stations, plane)),
    )


def _straight_lines(courses: Lines) -> np.ndarray:
    return np.hstack([courses.points[courses.steps], courses.points[courses.steps + 1]])


def _halfway(points_m: np.ndarray) -> np.ndarray:
    line = Lines(np.array([0, len(points_m)]), points_m)
    (middle,), _ = line.points_at(np.zeros(1, int), np.full(1, 0.5))
    return middle


def _signs(courses: Lines, names: np.ndarray, trips: np.ndarray) -> pd.DataFrame:
    """Each name once in each square of a grid, the busiest roads first."""
    rows = np.flatnonzero(names != "")
    rows = rows[np.argsort(-trips[rows], kind="stable")]
    x, y = courses.points_at(rows, np.full(len(rows), 0.5))[0].T
    square_m = max(np.ptp(courses.points, axis=0).max() / _SQUARES_ACROSS, 1)
    signs = pd.DataFrame({"name": names[rows], "x": x, "y": y})
    return signs[~signs.assign(x=x // square_m, y=y // square_m).duplicated()].head(_MOST_SIGNS)


def _shortfalls(courses: Lines, trips: np.ndarray) -> np.ndarray:
    short = np.argsort(-trips, kind="stable")[: np.count_nonzero(trips)]
    courses = courses.take(short)
    return np.column_stack(
        [_straight_lines(courses), trips[short][courses.line_of_point[courses.steps]]]
    )


def _marked(stations: pd.DataFrame, plane: Plane) -> pd.DataFrame:
    by_wait = 2 + np.searchsorted(_WAIT_EDGES_S, stations["mean_wait_s"], "right")
    has_locals = stations["local_sessions"] + stations["local_turned_away"] > 0
    station_class = np.select(
        [stations["turned_away"] > 0, stations["sessions"] > 0, has_locals],
        [len(STATION_CLASSES) - 1, by_wait, 1],
    )
    x, y = plane.place(stations).T
    radius_px = _radii_px(stations["plugs"], station_class)
    return stations.assign(x=x, y=y, station_class=station_class, radius_px=radius_px)


def simplified(lines_m: np.ndarray, most: int) -> np.ndarray:
    """At most `most` lines. Ends snap to ever coarser grids, which keeps the roads joined."""
    points_m = lines_m.reshape(-1, 2)
    if len(points_m) == 0:
        return lines_m
    corner_m = points_m.min(axis=0)
    cell_m = max(np.ptp(points_m, axis=0).max(), 1) / (_FINEST_GRID - 1)
    while True:
        cells = np.rint((points_m - corner_m) / cell_m).astype(np.int64)
        ends = np.sort((cells[:, 0] * _FINEST_GRID + cells[:, 1]).reshape(-1, 2), axis=1)
        ends = pd.DataFrame(ends[ends[:, 0] != ends[:, 1]]).drop_duplicates().to_numpy()
        if len(ends) <= most:
            ends = ends[np.lexsort(ends.T[::-1])]
            cells = np.column_stack(np.divmod(ends.ravel(), _FINEST_GRID))
            return (corner_m + cell_m * cells).reshape(-1, 4)
        cell_m *= 2


def bounds_m(points_m: np.ndarray) -> list[float]:
    """West, south, east and north, with a margin."""
    if len(points_m) == 0:
        return [-1e3, -1e3, 1e3, 1e3]
    margin_m = max(0.03 * np.ptp(points_m, axis=0).max(), 100)
    return np.append(points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m).tolist()


def _radii_px(plugs: pd.Series, station_class: np.ndarray) -> np.ndarray:
    """Dots are larger where there are few. Those with queues count apart, to stand out."""
    has_queue = station_class >= N_QUIET_CLASSES
    n_alike = np.where(has_queue, has_queue.sum(), len(plugs))
    scale = np.clip(40 / np.sqrt(n_alike), np.where(has_queue, 0.8, 0.45), 2.5)
    return scale * (1 + 0.5 * np.sqrt(plugs.clip(upper=64).to_numpy()))
