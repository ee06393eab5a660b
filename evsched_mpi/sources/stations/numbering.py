"""Ids for the stations of a file that has none."""

import pandas as pd

from evsched_mpi.model.inputs import Ids
from evsched_mpi.support.wording import Notes


def number_stations(rows: pd.DataFrame, notes: Notes, *, alike_are_one: bool = False) -> Ids:
    """From 1, in the order of the rows' values. So the order in the file does not matter."""
    notes.append("stations: the file has no ID column, so they are numbered from west to east.")
    rows = rows[["x", "y", *rows.columns.drop(["x", "y"])]]
    if not alike_are_one:
        rows = rows.assign(twin=rows.groupby(list(rows), dropna=False).cumcount())
    return rows.groupby(list(rows), dropna=False).ngroup().to_numpy() + 1
