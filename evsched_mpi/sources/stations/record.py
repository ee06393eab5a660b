"""From the rows of a listing to the record that a run takes."""

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Ports, Stations
from evsched_mpi.sources.maps.projection import Points
from evsched_mpi.sources.stations.connectors import FOR_CARS
from evsched_mpi.sources.stations.ports import CABLE_KW
from evsched_mpi.support.arrays import firsts_of, numbers_of


def stations_of(rows: pd.DataFrame) -> Stations:
    station_id, first, station = np.unique(
        _distinct_ids(rows), return_index=True, return_inverse=True
    )
    ports, rows = _ports_of(rows, station), rows.iloc[first]
    floats = (*Points._fields, "local_use_percent", "price_per_kwh")
    return Stations(
        station_id=station_id,
        name=np.array(rows["name"].str.slice(0, 200).tolist(), dtype=str),
        network=np.array(rows["network"].str.slice(0, 60).tolist(), dtype=str),
        **{name: rows[name].to_numpy(float, copy=True) for name in floats},
        is_level2=(rows["level"] == "l2").to_numpy(bool, copy=True),
        state=np.array(rows["state"].tolist(), "S2"),
        ports=ports,
    )


def _ports_of(rows: pd.DataFrame, station: np.ndarray) -> Ports:
    """Like rows become one group. A cable with no rating of its own has its port's."""
    bits = rows["connectors"].to_numpy(np.uint8) & FOR_CARS
    rated_kw = rows["rated_kw"].to_numpy(float)
    has_cable = (bits[:, None] & np.array(list(CABLE_KW.values())) > 0) & (rated_kw[:, None] > 0)
    cable_kw = np.where(
        has_cable, np.fmin(rows[list(CABLE_KW)].to_numpy(float), rated_kw[:, None]), np.nan
    )
    tesla_only = rows["tesla_only"].to_numpy(bool)
    kinds = np.nan_to_num(np.column_stack([station, -rated_kw, tesla_only, bits, -cable_kw]))
    group = numbers_of(*kinds.T)
    first, plugs = firsts_of(group), np.bincount(group, rows["plugs"].to_numpy(np.int32))
    return Ports(
        station[first].astype(np.int32),
        plugs.astype(np.int32),
        rated_kw[first],
        bits[first],
        cable_kw[first],
        tesla_only[first],
    )


def _distinct_ids(rows: pd.DataFrame) -> np.ndarray:
    """Where a station has both levels, its Level 2 ports take minus its id, or else a suffix."""
    ids = rows["station_id"].to_numpy()
    is_slow = (rows["level"] == "l2").to_numpy(bool)
    is_second = is_slow & rows["station_id"].isin(ids[~is_slow]).to_numpy()
    if ids.dtype.kind == "i" and not np.isin(-ids[is_second], ids).any():
        return np.where(is_second, -ids, ids).astype(np.int64)
    ids, suffix = np.array(ids.tolist(), dtype=str), "-l2"
    while np.isin(np.strings.add(ids[is_second], suffix), ids).any():
        suffix += "+"
    return np.where(is_second, np.strings.add(ids, suffix), ids) if is_second.any() else ids
