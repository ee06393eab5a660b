"""The car trips of a Demand database, with their trajectories where POLARIS wrote them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Roads, Rows, Trips
from evsched_mpi.model.limits import MAX_DAYS, MAX_DEMAND_ROWS
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.finishing import finish_trips
from evsched_mpi.sources.demand.locations import Locations, read_locations
from evsched_mpi.sources.demand.trajectories import REMEDY, read_trajectories
from evsched_mpi.sources.polaris.database import Database, open_database
from evsched_mpi.sources.polaris.files import result_file
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.sources.roads.polaris import SupplyBasemap
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted

_COLUMNS = ("trip_id", "origin", "destination", "start", "path")
_NEAR_ORIGIN_M = 2_000


def read_trips(scenario: Scenario, basemap: Basemap, notes: Notes) -> Trips:
    assert scenario.demand.path
    with open_database(scenario.demand.path) as demand:
        demand.require("Trip", (*_COLUMNS, "mode"), "Demand")
        if not isinstance(basemap, SupplyBasemap):
            raise InputError(
                f"{demand.path}: its trips run between POLARIS locations. "
                "Set roads.path to the same model's Supply database."
            )
        where = _select(demand, scenario.polaris.modes, notes)
        columns = _read_columns(demand, where, read_locations(basemap))
    path = columns.pop("path")
    trips = _with_trajectories(Trips(**columns), path, scenario, basemap, notes)
    return finish_trips(trips, scenario, notes)


def _select(demand: Database, modes: tuple[int, ...], notes: Notes) -> str:
    """The SQL condition for the trips to schedule. The others are counted."""
    mode_list = ", ".join(f"{mode:d}" for mode in modes)
    reasons = {
        f"with a mode other than {mode_list} (polaris.modes)": f"mode IN ({mode_list})",
        "with a negative start": "start IS NULL OR start >= 0",
    }
    if "has_artificial_trip" in demand.columns("Trip"):
        reasons["that got stuck in the simulation"] = "has_artificial_trip IS NOT 1"
    where, count = "1", demand.count("Trip")
    for reason, condition in reasons.items():
        where += f" AND ({condition})"
        before, count = count, demand.count("Trip", where)
        if count < before:
            notes.append(f"demand: left out {counted(before - count, 'trip')} {reason}.")
    if count > MAX_DEMAND_ROWS:
        raise InputError(
            f"{demand.path}: {count:,} trips are over the limit of {MAX_DEMAND_ROWS:,}. "
            "Keep a sample."
        )
    return where


def _read_columns(demand: Database, where: str, locations: Locations) -> dict:
    chunks = [
        _convert(demand, rows, locations) for rows in demand.chunks("Trip", _COLUMNS, where=where)
    ]
    columns = {
        name: np.concatenate([each.pop(name) for each in chunks]) for name in list(chunks[0])
    }
    ids = pd.DataFrame({"trip_id": columns["trip_id"]}, copy=False)
    demand.ids("Trip", ids)  # A repeat may straddle two chunks.
    return columns


def _convert(demand: Database, rows: pd.DataFrame, locations: Locations) -> dict:
    columns = {
        "trip_id": demand.ids("Trip", rows),
        "depart_s": rows["start"].to_numpy(float, copy=True),
        "path": rows["path"].fillna(-1).to_numpy(np.int64, copy=True),
    }
    too_late = columns["depart_s"] > MAX_DAYS * SECONDS_PER_DAY
    demand.refuse("Trip", rows, too_late, f"start is after day {MAX_DAYS:,}. Give it in seconds.")
    for end in ("origin", "destination"):
        found = locations.location_id.get_indexer(rows[end])
        problem = f"its {end} is not a Location in roads.path. Give the Supply of the same model."
        demand.refuse("Trip", rows, found < 0, problem)
        columns |= {end: locations.node[found], f"{end}_state": locations.state[found]}
    return columns


def _with_trajectories(
    trips: Trips, path: np.ndarray, scenario: Scenario, basemap: SupplyBasemap, notes: Notes
) -> Trips:
    """A trip with a trajectory starts and ends where that does."""
    file, has_path = result_file(scenario), path >= 0
    if file is None or not has_path.any():
        return trips
    if not file.is_file():
        raise InputError(
            f"{file}: no such file, but {counted(has_path.sum(), 'trip')} in "
            f"{scenario.demand.path} have a trajectory in it. {REMEDY}"
        )
    path_ids, path_row = np.unique(path[has_path], return_inverse=True)
    routes, route_row = read_trajectories(file, path_ids, basemap, notes)
    own_route = np.full(len(path), -1, np.int32)
    own_route[has_path] = route_row[path_row]
    has_route, roads = own_route >= 0, basemap.roads
    first_link = routes.links[routes.offsets[own_route[has_route]]]
    last_link = routes.links[routes.offsets[own_route[has_route] + 1] - 1]
    _check_same_run(file, trips.origin[has_route], first_link, roads)
    trips.origin[has_route] = roads.from_node[first_link]
    trips.destination[has_route] = roads.to_node[last_link]
    notes.append(
        f"demand: {counted(has_route.sum(), 'trip')} with a trajectory from {file.name}; "
        f"{(~has_route).sum():,} on the fastest path."
    )
    return replace(trips, own_route=own_route, routes=routes)


def _check_same_run(file: Path, origin: Rows, first_link: Rows, roads: Roads) -> None:
    """Another run's file may have the same path ids, but its paths start somewhere else."""
    if not len(origin):
        raise InputError(f"{file}: none of its paths can be driven on roads.path. {REMEDY}")
    ends = np.array([roads.from_node[first_link], roads.to_node[first_link]])
    gaps_m = np.hypot(roads.x_m[ends] - roads.x_m[origin], roads.y_m[ends] - roads.y_m[origin])
    if np.median(gaps_m.min(axis=0)) > _NEAR_ORIGIN_M:
        raise InputError(
            f"{file}: most of its paths start over {_NEAR_ORIGIN_M / 1000:g} km from their "
            f"trip's origin. {REMEDY}"
        )
