"""Local clocks. A run keeps the time of its easternmost zone, so no departure is before 0."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Floats, Inputs
from evsched_mpi.model.units import SECONDS_PER_HOUR


class Clocks(NamedTuple):
    """How far each local clock is behind the run's."""

    node_lag_s: Floats
    station_lag_s: Floats
    utc_offset_h: float  # Of the run's clock; NaN where all keep one clock of no known zone.


def clocks_of(inputs: Inputs, local_time: bool) -> Clocks:
    roads, stations = inputs.roads, inputs.stations
    if not local_time or not roads.is_located:
        return Clocks(np.zeros(len(roads.x_m)), np.zeros(len(stations.x_m)), np.nan)
    from evsched_mpi import places

    node_h, station_h = (
        places.utc_offset_h(each.longitude, each.latitude) for each in (roads, stations)
    )
    first_h = float(np.nanmax(node_h))
    node_lag_s, station_lag_s = (
        np.fmax(first_h - offset_h, 0) * SECONDS_PER_HOUR for offset_h in (node_h, station_h)
    )
    return Clocks(node_lag_s, station_lag_s, first_h)
