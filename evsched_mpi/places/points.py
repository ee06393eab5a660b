"""The state and the clock of each of many points."""

import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from evsched_mpi.model.inputs import Floats, Roads, Rows, States
from evsched_mpi.places.gazetteer import state_borders, table
from evsched_mpi.places.sphere import points_m
from evsched_mpi.support.cache import remembered
from evsched_mpi.support.code import digest_code

T = TypeVar("T")

_MANY_POINTS = 200
OFFSHORE_DEGREES = 0.3
_CLOCK_REACH_M = 800_000.0


def remembered_by_point(function: Callable[..., T]) -> Callable[..., T]:
    """Every run asks about the same nodes and stations."""

    @functools.wraps(function)
    def ask(longitude: ArrayLike, latitude: ArrayLike, *more: ArrayLike) -> T:
        key = np.asarray(longitude, float), np.asarray(latitude, float), *map(np.asarray, more)
        if np.size(longitude) < _MANY_POINTS:
            return function(*key)
        kind = f"names/{function.__name__}"
        return remembered(kind, (digest_code(function), *key), lambda: function(*key))

    return ask


@remembered_by_point
def state_of(longitude: ArrayLike, latitude: ArrayLike) -> States:
    """Postal codes. A point just off the coast takes the nearest state."""
    points = on_earth(longitude, latitude)
    x, y = points.to_numpy().T
    states = np.zeros(np.size(longitude), "S2")
    borders = state_borders()
    for state, border in borders.items():
        shapely.prepare(border)
        west, south, east, north = border.bounds
        near = np.flatnonzero((west <= x) & (x <= east) & (south <= y) & (y <= north))
        states[points.index[near[shapely.contains_xy(border, x[near], y[near])]]] = state
    outside = points[states[points.index] == b""]
    if len(outside):
        # Windsor is as near Michigan as any pier, but its nearest town is Canadian.
        world = table("world")
        outside = outside[world["in_us"].to_numpy()[_world_tree().query(points_m(outside))[1]]]
        point, state_row = shapely.STRtree(list(borders.values())).query_nearest(
            shapely.points(outside.to_numpy()), OFFSHORE_DEGREES, all_matches=False
        )
        states[outside.index[point]] = np.array(list(borders), "S2")[state_row]
    return states


def states_at(node: Rows, stated: States, roads: Roads) -> States:
    """Those that are stated, or else where the nodes lie."""
    nodes = np.flatnonzero(np.bincount(node[stated == b""]))
    located = np.zeros(len(roads.node_id), "S2")
    located[nodes] = state_of(roads.longitude[nodes], roads.latitude[nodes])
    return np.where(stated == b"", located[node], stated)


@remembered_by_point
def utc_offset_h(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Standard time at the world's nearest town, or the sun's time where there is none near."""
    points, world = on_earth(longitude, latitude), table("world")
    distance_m, row = _world_tree().query(points_m(points))
    offsets_h = np.full(np.size(longitude), np.nan)
    offsets_h[points.index] = np.where(
        distance_m < _CLOCK_REACH_M, world["utc_offset_h"].to_numpy()[row], points["longitude"] / 15
    )
    return offsets_h


@functools.cache
def _world_tree() -> KDTree:
    return KDTree(points_m(table("world")))


def on_earth(longitude: ArrayLike, latitude: ArrayLike) -> pd.DataFrame:
    """The real positions, indexed by their place in the arrays, with longitudes within 180."""
    points = pd.DataFrame({"longitude": np.ravel(longitude), "latitude": np.ravel(latitude)})
    points = points.astype(float)
    points.loc[points["longitude"] > 180, "longitude"] -= 360
    return points[(points["longitude"].abs() <= 180) & (points["latitude"].abs() <= 90)]
