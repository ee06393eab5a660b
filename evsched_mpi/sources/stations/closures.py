"""Takes out the stations of `stations.closed`."""

import numpy as np
import pandas as pd

from evsched_mpi.model.standards import ONE_SITE_M
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, listed


def without_closed(rows: pd.DataFrame, closed: tuple[str, ...], notes: Notes) -> pd.DataFrame:
    if not closed:
        return rows
    ids = rows["station_id"].astype(str)
    if unknown := sorted(set(closed) - set(ids)):
        raise InputError(
            f"stations.closed: no station of this run has the id {listed(unknown)}. "
            "Give ids as a run's summary or its stations table has them."
        )
    shut, rest = rows[ids.isin(closed)], rows[~ids.isin(closed)]
    names = (shut["station_id"].astype(str) + " " + shut["name"]).str.strip().unique()
    notes.append(f"stations: closed {listed(names, 3)}: {counted(shut['plugs'].sum(), 'plug')}.")
    if len(beside := _beside(shut, rest)):
        notes.append(
            f"stations: within {ONE_SITE_M:g} m of those, still open: id {listed(beside)}. "
            "To close the whole site, add them to stations.closed."
        )
    return rest


def _beside(shut: pd.DataFrame, rest: pd.DataFrame) -> np.ndarray:
    from scipy.spatial import KDTree

    away_m, _ = KDTree(shut[["x_m", "y_m"]]).query(rest[["x_m", "y_m"]].to_numpy(float))
    return np.unique(rest["station_id"][away_m <= ONE_SITE_M])
