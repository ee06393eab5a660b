"""POLARIS's Locations: the addresses where trips start and end."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Rows, States
from evsched_mpi.sources.maps.projection import Points
from evsched_mpi.sources.polaris.database import open_database
from evsched_mpi.sources.polaris.places import states_of
from evsched_mpi.sources.roads.polaris import SupplyBasemap


class Locations(NamedTuple):
    location_id: pd.Index
    node: Rows
    state: States


def read_locations(basemap: SupplyBasemap) -> Locations:
    with open_database(basemap.path) as supply:
        supply.require("Location", ["location", "link"], "Supply")
        rows = supply.read("Location", ["location", "link"])
        location_id = supply.ids("Location", rows)
        points = basemap.projection.place(*supply.points("Location", rows))
        nowhere = ~np.isfinite(points.x_m + points.y_m)
        supply.refuse("Location", rows, nowhere, "its position is no place on Earth. Correct it.")
        state = states_of(supply, rows["location"])
    return Locations(
        pd.Index(location_id), _nodes(rows["link"], points, basemap), state.astype("S2")
    )


def _nodes(link_id: pd.Series, points: Points, basemap: SupplyBasemap) -> Rows:
    """The nearer end of each location's link or, if cars cannot come and go there, of any link."""
    roads = basemap.roads
    known, first_row = np.unique(basemap.link_uuid // 2, return_index=True)
    found = pd.Index(known).get_indexer(link_id)
    ends = np.sort([roads.from_node[first_row[found]], roads.to_node[first_row[found]]], axis=0)
    to_end_m = np.hypot(roads.x_m[ends] - points.x_m, roads.y_m[ends] - points.y_m)
    node = np.where(to_end_m[0] <= to_end_m[1], ends[0], ends[1])
    if (stray := (found < 0) | ~basemap.is_trip_end[node]).any():
        node[stray] = basemap.nearest_trip_ends(Points(*(axis[stray] for axis in points)))[0]
    return node
