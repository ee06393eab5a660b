"""The counties of the US, with their outlines and their people.

run/build_counties.py makes the table of their names and populations.
"""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from evsched_mpi.places.points import OFFSHORE_DEGREES, on_earth, remembered_by_point, state_of
from evsched_mpi.support.cache import remembered

TABLE = Path(__file__).parent / "data" / "us-counties.csv"


@functools.cache
def counties() -> pd.DataFrame:
    """With `county`, `state`, `population` and a `geometry` in degrees. Callers share it."""
    return remembered("places/counties", (), _build)


@remembered_by_point
def county_of(longitude: ArrayLike, latitude: ArrayLike, states: ArrayLike) -> NDArray[np.str_]:
    """Such as "Bibb County". Where one of `states` is not empty, it settles a doubt at a border."""
    states = _stated_or_found(longitude, latitude, states)
    names = np.full(len(states), "", object)
    rows = county_rows(on_earth(longitude, latitude), states)
    if (is_found := rows >= 0).any():
        names[is_found] = counties()["county"].take(rows[is_found])
    return names.astype(str)


def county_and_state_of(
    longitude: ArrayLike, latitude: ArrayLike, states: ArrayLike = ""
) -> NDArray[np.str_]:
    """Such as "Bibb County, GA"."""
    states = _stated_or_found(longitude, latitude, states)
    names = county_of(longitude, latitude, states)
    return np.where(
        names == "", "", np.strings.add(np.strings.add(names, ", "), states.astype(str))
    )


def county_rows(points: pd.DataFrame, states: np.ndarray) -> np.ndarray:
    """For each of `states`, its county at or nearest the point with that index; or -1."""
    rows = np.full(len(states), -1)
    for state, here in points.groupby(states[points.index].astype(str)):
        if state and len(own := counties()[counties()["state"] == state]):
            outlines, shapes = own["geometry"].to_numpy(), shapely.points(here.to_numpy())
            county, point = shapely.STRtree(shapes).query(outlines, "intersects")
            rows[here.index[point]] = own.index[county]
            outside = np.flatnonzero(rows[here.index] < 0)
            point, county = shapely.STRtree(outlines).query_nearest(
                shapes[outside], OFFSHORE_DEGREES, all_matches=False
            )
            rows[here.index[outside[point]]] = own.index[county]
    return rows


def _stated_or_found(longitude: ArrayLike, latitude: ArrayLike, states: ArrayLike) -> np.ndarray:
    stated = np.asarray(states, "S2")
    return np.where(stated == b"", state_of(longitude, latitude), stated)


def _build() -> pd.DataFrame:
    from bokeh_sampledata.us_counties import records

    outlines = pd.DataFrame(records()).astype({"fips": int})[["fips", "state", "geometry"]]
    return outlines.merge(pd.read_csv(TABLE))
