"""The courses of a result's links, and the roads that a drive along some of them takes."""

from collections.abc import Callable
from itertools import groupby

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats, Roads
from evsched_mpi.model.lines import Lines
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.blocks import positions_m, stored
from evsched_mpi.results.reader import text_of


def bends_of(roads: Roads) -> dict[str, np.ndarray]:
    """The columns of /bends. Single precision is good to a metre, and halves the table."""
    courses = roads.courses
    columns = np.delete(courses.points, courses.ends.ravel(), axis=0).T.astype(np.float32, "C")
    return dict(zip(("x_m", "y_m", "longitude", "latitude"), columns, strict=True))


def read_courses(file: h5py.File, place: Callable[[h5py.Group], Floats]) -> Lines:
    """By link. `place` gives a point for each row of a table of places."""
    links, nodes = file["links"], place(file["nodes"])
    lines = Lines.straight(nodes[links["from_node"][:]], nodes[links["to_node"][:]])
    before = np.repeat(lines.ends[1], stored(links, "n_bends"))
    return lines.with_points(before, place(file["bends"])) if len(before) else lines


def read_names(file: h5py.File, rows: np.ndarray | slice) -> np.ndarray:
    return text_of(stored(file["links"], "name")[rows])


def place_names(file: h5py.File, points: Floats) -> np.ndarray:
    """By the rule of `places.naming`. Points are as in `Roads.points`."""
    from evsched_mpi import places

    return places.names_at(
        points, read_points(file["nodes"]), text_of(stored(file["nodes"], "name"))
    )


def read_points(table: h5py.Group) -> Floats:
    return np.column_stack([table[axis][:] for axis in ("x_m", "y_m", "longitude", "latitude")])


def nearest_names(file: h5py.File, points_m: Floats) -> np.ndarray:
    """For each point, the name of the busiest road within a mile, or else of the nearest."""
    import shapely

    names, trips = read_names(file, slice(None)), stored(file["links"], "trips")
    if len(named := np.flatnonzero(names != "")) == 0:
        return np.full(len(points_m), "")
    tree = shapely.STRtree(read_courses(file, positions_m).take(named).shapes())
    found = []
    for point in shapely.points(points_m):
        near = named[[tree.nearest(point), *np.sort(tree.query(point, "dwithin", METRES_PER_MILE))]]
        found.append(near[trips[near].argmax()])
    return names[found]


def main_roads(names: np.ndarray, length_m: Floats, least_m: float) -> list[str]:
    """In order, those that are followed for `least_m`, or else the one followed farthest.

    The shortest goes first, since it may only break up another with which it shares the road.
    """
    runs = _merged([run for run in zip(names.tolist(), length_m.tolist(), strict=True) if run[0]])
    while len(runs) > 1 and (shortest := min(runs, key=lambda run: run[1]))[1] < least_m:
        runs.remove(shortest)
        runs = _merged(runs)
    return [name for name, _ in runs]


def _merged(runs: list[tuple[str, float]]) -> list[tuple[str, float]]:
    return [
        (name, sum(run[1] for run in alike)) for name, alike in groupby(runs, lambda run: run[0])
    ]
