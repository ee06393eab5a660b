"""The state borders and towns behind the roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from evsched_mpi import places
from evsched_mpi.places.gazetteer import is_abroad, named_towns, towns_near
from evsched_mpi.places.geonames import distinct_towns
from evsched_mpi.report.plane import Plane

_BORDER_TOLERANCE_M = 500
_TOWNS_ABROAD_M = 100_000


class Backdrop(NamedTuple):
    borders: dict[str, list[np.ndarray]]  # Each state's rings of x and y.
    towns: pd.DataFrame  # With name, x and y. The largest come first.


def backdrop_of(plane: Plane, bounds_m: list[float], nodes: pd.DataFrame) -> Backdrop:
    """What lies in and around these bounds. The roads' `nodes` tell which countries count."""
    if not plane.is_on_earth:
        return Backdrop({}, pd.DataFrame(columns=["name", "x", "y"]))
    west, south, east, north = bounds_m
    margin_m = max(east - west, north - south) / 3  # A screen seldom has the roads' shape.
    frame, borders = shapely.box(*bounds_m).buffer(margin_m, join_style="mitre"), {}
    for state, border in places.state_borders().items():
        parts = shapely.get_parts(shapely.transform(border, plane.project))
        parts = shapely.simplify(parts[shapely.intersects(parts, frame)], _BORDER_TOLERANCE_M)
        if len(parts):
            borders[state] = [shapely.get_coordinates(part) for part in parts]
    towns = distinct_towns(
        towns_near(nodes, _TOWNS_ABROAD_M) if is_abroad(nodes) else named_towns(in_us=True)
    )
    towns["x"], towns["y"] = plane.place(towns).T
    is_inside = shapely.contains_xy(frame, towns["x"], towns["y"])
    return Backdrop(borders, towns.loc[is_inside, ["name", "x", "y"]])
