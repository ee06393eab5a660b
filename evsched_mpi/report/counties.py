"""The table by county, for a study area."""

from collections.abc import Sequence

import h5py
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evsched_mpi import places
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.blocks import positions_m, stored
from evsched_mpi.results.geojson import degrees_of
from evsched_mpi.results.reader import scenario_in
from evsched_mpi.studies.gaps.finding import Gap

_TOTALS = ["plugs", "sessions", "local_sessions", "turned_away"]


def counties_table(file: h5py.File, stations: pd.DataFrame, gaps: Sequence[Gap]) -> pd.DataFrame:
    """Each county with a road or one of the area's `stations`, by name. Empty outside the US."""
    nodes, in_area = file["nodes"], stored(file["nodes"], "in_area")
    with_roads = set(places.county_and_state_of(*degrees_of(nodes)[in_area].T)) - {""}
    if not with_roads:
        return pd.DataFrame()
    found = places.county_and_state_of(
        *(stations[name] for name in ("longitude", "latitude", "state"))
    )
    by_county = stations.groupby(np.where(found == "", "No county", found))
    table = (
        by_county[_TOTALS]
        .sum()
        .assign(
            stations=by_county.size(),
            mwh=by_county[["energy_kwh", "local_energy_kwh"]].sum().sum(axis=1) / 1000,
        )
    )
    table = table.reindex(sorted({*with_roads, *table.index}), fill_value=0)

    middles, miles = _steps_of(gaps)
    if scenario_in(file).study_area.path:  # A polygon may hold only a part of a county.
        miles *= in_area[KDTree(positions_m(nodes)).query(middles[:, :2])[1]]
    gap_miles = pd.Series(miles).groupby(places.county_and_state_of(*middles[:, 2:].T)).sum()
    return table.assign(gap_miles=gap_miles.reindex(table.index, fill_value=0))


def _steps_of(gaps: Sequence[Gap]) -> tuple[Floats, Floats]:
    """The middle of each straight part, and its miles. Where gaps overlap, a part counts once."""
    middles, miles = [np.empty((0, 4))], [np.empty(0)]
    for gap in gaps:
        line_m = np.hypot(*np.diff(gap.course[:, :2], axis=0).T)
        middles.append((gap.course[1:] + gap.course[:-1]) / 2)
        miles.append(line_m * gap.length_m / max(line_m.sum(), 1) / METRES_PER_MILE)
    once = np.unique(np.vstack(middles)[:, :2].round(), axis=0, return_index=True)[1]
    return np.vstack(middles)[once], np.concatenate(miles)[once]
