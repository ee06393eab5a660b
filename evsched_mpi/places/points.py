"""The state, town and clock of each of many points."""

import functools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from evsched_mpi.model.inputs import Floats, Flows, Roads, States, Trips
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.places.gazetteer import state_borders, table
from evsched_mpi.places.sphere import points_m
from evsched_mpi.support.cache import remembered

T = TypeVar("T")

_MANY_POINTS = 200
_OFFSHORE_DEGREES = 0.3
_NAME_REACH_M = 200_000.0
_CLOCK_REACH_M = 800_000.0
_TOWN_CENTRE_M = 2_000.0
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


def _remembered(
    function: Callable[[ArrayLike, ArrayLike], T],
) -> Callable[[ArrayLike, ArrayLike], T]:
    """Every run asks about the same nodes and stations."""

    @functools.wraps(function)
    def ask(longitude: ArrayLike, latitude: ArrayLike) -> T:
        if np.size(longitude) < _MANY_POINTS:
            return function(longitude, latitude)
        key = np.asarray(longitude, float), np.asarray(latitude, float)
        return remembered(f"names/{function.__name__}", key, lambda: function(*key))

    return ask


@_remembered
def state_of(longitude: ArrayLike, latitude: ArrayLike) -> States:
    """Postal codes. A point just off the coast takes the nearest state."""
    points = _on_earth(longitude, latitude)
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
            shapely.points(outside.to_numpy()), _OFFSHORE_DEGREES, all_matches=False
        )
        states[outside.index[point]] = np.array(list(borders), "S2")[state_row]
    return states


def origin_states(demand: Flows | Trips, roads: Roads) -> States:
    """The demand's own, or else where the origin lies."""
    nodes = np.flatnonzero(np.bincount(demand.origin[demand.origin_state == b""]))
    located = np.zeros(len(roads.node_id), "S2")
    located[nodes] = state_of(roads.longitude[nodes], roads.latitude[nodes])
    return np.where(demand.origin_state == b"", located[demand.origin], demand.origin_state)


@_remembered
def town_of(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.str_]:
    """Such as "Macon, GA": a town of the point's state, and a near city before a nearer hamlet."""
    names = np.full(np.size(longitude), "", object)
    for here, towns in _with_towns(longitude, latitude):
        names[here.index] = (towns["name"] + ", " + towns["state"]).to_numpy()
    return names.astype(str)


def place_of(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.str_]:
    """Such as "6 miles south of Cordele", or "in Cordele": from that town's centre, in a line."""
    names = np.full(np.size(longitude), "", object)
    for here, towns in _with_towns(longitude, latitude):
        miles = np.linalg.norm(points_m(here) - points_m(towns), axis=1) / METRES_PER_MILE
        east, north = (here.to_numpy() - towns[["longitude", "latitude"]].to_numpy()).T
        turns = np.arctan2(east * np.cos(np.radians(here["latitude"])), north) / (2 * np.pi)
        names[here.index] = [
            f"{away:.0f} miles {_COMPASS[round(8 * turn) % 8]} of {town}"
            if away >= 1.5
            else f"in {town}"
            for away, turn, town in zip(miles, turns, towns["name"], strict=True)
        ]
    return names.astype(str)


@_remembered
def utc_offset_h(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Standard time at the world's nearest town, or the sun's time where there is none near."""
    points, world = _on_earth(longitude, latitude), table("world")
    distance_m, row = _world_tree().query(points_m(points))
    offsets_h = np.full(np.size(longitude), np.nan)
    offsets_h[points.index] = np.where(
        distance_m < _CLOCK_REACH_M, world["utc_offset_h"].to_numpy()[row], points["longitude"] / 15
    )
    return offsets_h


@functools.cache
def _world_tree() -> KDTree:
    return KDTree(points_m(table("world")))


def _on_earth(longitude: ArrayLike, latitude: ArrayLike) -> pd.DataFrame:
    """The real positions, indexed by their place in the arrays, with longitudes within 180."""
    points = pd.DataFrame({"longitude": np.ravel(longitude), "latitude": np.ravel(latitude)})
    points = points.astype(float)
    points.loc[points["longitude"] > 180, "longitude"] -= 360
    return points[(points["longitude"].abs() <= 180) & (points["latitude"].abs() <= 90)]


def _with_towns(
    longitude: ArrayLike, latitude: ArrayLike
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """State by state, the points that have a town, and those towns."""
    points = _on_earth(longitude, latitude)
    states = state_of(longitude, latitude).astype(str)[points.index]
    for state, here in points[states != ""].groupby(states[states != ""]):
        towns = table("named")[table("named")["state"] == state]
        distance_m, row = _best_known(here, towns)
        yield here[distance_m < _NAME_REACH_M], towns.take(row[distance_m < _NAME_REACH_M])


def _best_known(points: pd.DataFrame, towns: pd.DataFrame) -> tuple[Floats, np.ndarray]:
    """A town's name carries as far as the cube root of its people. `towns` are largest first.

    The candidates are the nearest among the largest 1, 2, 4, 8 ... towns.
    """
    here_m, towns_m, powers = points_m(points), points_m(towns), range(len(towns).bit_length() + 1)
    found = [KDTree(towns_m[: 2**power]).query(here_m) for power in powers]
    distance_m, row = map(np.array, zip(*found, strict=True))
    fame = np.cbrt(towns["population"].to_numpy())[row] / (distance_m + _TOWN_CENTRE_M)
    fame[distance_m >= _NAME_REACH_M] = 0
    best = fame.argmax(axis=0), np.arange(len(points))
    return distance_m[best], row[best]
