"""The one rule by which a point is named.

    in a town, or within 5 miles of one      "Limon, CO", "Ingolstadt, Germany"
    else within 2 miles of another state     "the Kansas state line, CO"
    else                                     "12 miles east of Limon, CO"

The town is the nearest of the point's own state, measured to the edge of the disc that its people
would fill. Where there is none, as on roads with no CRS, the roads' named nodes stand in for towns.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.places.gazetteer import named_towns, state_borders, state_names
from evsched_mpi.places.points import on_earth, remembered_by_point, state_of
from evsched_mpi.places.sphere import EARTH_RADIUS_M, points_m

_IN_TOWN_M, _NEAR_M = 2 * METRES_PER_MILE, 5 * METRES_PER_MILE
_STATE_LINE_DEGREES = np.degrees(2 * METRES_PER_MILE / EARTH_RADIUS_M)
_REACH_M = 200_000.0
_PEOPLE_PER_KM2, _MOST_RADIUS_M = 2_000, 15_000.0
_CANDIDATES = 24
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


def names_at(points: Floats, nodes: Floats, node_names: np.ndarray | None) -> NDArray[np.str_]:
    """By towns, and else by the nodes that have names. Points are as in `Roads.points`."""
    names = town_of(*points[:, 2:].T).astype(object)
    if node_names is not None and len(named := np.flatnonzero(node_names != "")):
        rest = np.flatnonzero((names == "") & np.isfinite(points[:, :2]).all(axis=1))
        node = named[KDTree(nodes[named, :2]).query(points[rest, :2])[1]]
        east_m, north_m = (points[rest, :2] - nodes[node, :2]).T
        names[rest] = _from(node_names[node], east_m, north_m, _NEAR_M)
    return names.astype(str)


@remembered_by_point
def town_of(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.str_]:
    """Empty where no town is within 200 km."""
    names = np.full(np.size(longitude), "", object)
    for state, here, towns in _by_state(longitude, latitude):
        away_m, row = _nearest_town(here, towns, radius_m := _radii_m(towns))
        towns, near_m = towns.take(row), np.maximum(radius_m[row], _NEAR_M)
        east, north = (here.to_numpy() - towns[["longitude", "latitude"]].to_numpy()).T
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(here["latitude"]))
        bearing = np.arctan2(east, north)
        labels = (towns["name"] + ", " + towns["state"]).to_numpy()
        found = _from(labels, away_m * np.sin(bearing), away_m * np.cos(bearing), near_m)
        names[here.index] = np.where(away_m < _REACH_M, found, "")
        if state:
            lines = _state_lines(here[away_m > near_m], state)
            names[lines.index] = lines
    return names.astype(str)


def is_in_town(longitude: ArrayLike, latitude: ArrayLike) -> Flags:
    """In the disc of a town of its own state, or within 2 miles of its centre."""
    found = np.zeros(np.size(longitude), bool)
    for _, here, towns in _by_state(longitude, latitude):
        away_m, row = _nearest_town(here, towns, radius_m := _radii_m(towns))
        found[here.index] = away_m <= np.maximum(radius_m[row], _IN_TOWN_M)
    return found


def _by_state(
    longitude: ArrayLike, latitude: ArrayLike
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Each state, with its points and its towns. The rest of the world is one with no name."""
    points = on_earth(longitude, latitude)
    for state, here in points.groupby(state_of(longitude, latitude).astype(str)[points.index]):
        towns = named_towns(in_us=bool(state))
        yield str(state), here, towns[towns["state"] == state] if state else towns


def _radii_m(towns: pd.DataFrame) -> Floats:
    radius_m = 1000 * np.sqrt(towns["population"].to_numpy() / (np.pi * _PEOPLE_PER_KM2))
    return radius_m.clip(1, _MOST_RADIUS_M)


def _nearest_town(
    points: pd.DataFrame, towns: pd.DataFrame, radius_m: Floats
) -> tuple[Floats, np.ndarray]:
    """The metres to its centre, and its row. Where discs overlap, the least distance / radius."""
    ranks = range(1, min(_CANDIDATES, len(towns)) + 1)
    away_m, row = KDTree(points_m(towns)).query(points_m(points), ranks)
    beyond_m = away_m - radius_m[row]
    best = np.where(beyond_m > 0, beyond_m, beyond_m / radius_m[row]).argmin(axis=1)
    return away_m[np.arange(len(row)), best], row[np.arange(len(row)), best]


def _from(names: np.ndarray, east_m: Floats, north_m: Floats, near_m: Floats | float) -> list[str]:
    away_m = np.hypot(east_m, north_m)
    eighths = np.rint(4 * np.arctan2(east_m, north_m) / np.pi).astype(int)
    return [
        name if is_near else f"{miles:.0f} miles {_COMPASS[eighth]} of {name}"
        for name, is_near, miles, eighth in zip(
            names, away_m <= near_m, away_m / METRES_PER_MILE, eighths, strict=True
        )
    ]


def _state_lines(points: pd.DataFrame, state: str) -> pd.Series:
    """The names of those points of a state that lie by another."""
    names = pd.Series("", points.index, object)
    shapes, borders = shapely.points(points.to_numpy()), state_borders()
    surroundings = borders[state].envelope.buffer(_STATE_LINE_DEGREES)
    for other, border in borders.items():
        if other != state and border.intersects(surroundings):
            shapely.prepare(border)
            is_by = shapely.dwithin(border, shapes, _STATE_LINE_DEGREES)
            names[is_by] = f"the {state_names()[other]} state line, {state}"
    return names[names != ""]
