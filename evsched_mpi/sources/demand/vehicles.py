"""The column `vehicle_id`, by which several trips of a list are one car's journey."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Flows, Ids, Roads, Trips
from evsched_mpi.model.journeys import driving_order
from evsched_mpi.model.limits import MAX_TRIPS_OF_A_CAR
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.arrays import distinct, firsts_of
from evsched_mpi.support.wording import Notes, counted

_OF_THE_CAR = ("model", "range_mi", "wh_per_mi", "range_m", "battery_kwh", "margin_soc")
_TO_IGNORE = "If the column does not name single cars, set demand.columns: {vehicle_id: null}."
_ONE_PLACE_M = 2_000.0


def with_vehicles(table: Table, columns: dict[str, Any], notes: Notes) -> dict[str, Any]:
    """The columns of `Trips`, in which all of a car's trips have what any of them says of it."""
    if table.is_blank("vehicle_id").all():
        return columns
    ids = _ids(table, notes)
    if np.array_equal(ids, columns["trip_id"]):  # As a result without journeys is exported.
        return columns
    row, car = pd.Series(np.arange(len(ids))), pd.factorize(ids)[0]
    depart_s, n_trips = columns.get("depart_s", np.full(len(ids), np.nan)), np.bincount(car)[car]
    problem = f"has over the limit of {MAX_TRIPS_OF_A_CAR:,} trips. {_TO_IGNORE}"
    table.refuse(n_trips > MAX_TRIPS_OF_A_CAR, "vehicle_id", problem)

    columns = columns | {"vehicle_id": ids}
    for role in filter(columns.__contains__, _OF_THE_CAR):
        is_given = ~table.is_blank(role)
        first_given = row.where(is_given).groupby(car).transform("first")
        shared = columns[role][first_given.fillna(row).to_numpy(int)]
        problem = f"differs from that of an earlier row of its car. Make them agree. {_TO_IGNORE}"
        table.refuse(is_given & (columns[role] != shared), role, problem)
        columns[role] = shared

    if n_cars := len(distinct(car[np.isnan(depart_s) & (n_trips > 1)])):
        notes.append(
            f"demand: for lack of departures, the trips of {counted(n_cars, 'car')} are made in "
            "order of trip_id. Where a later trip has none, it leaves after drivers.stay_h."
        )
    if "start_soc" in columns:
        order = driving_order(car, depart_s, columns["trip_id"])
        first, start_soc = order[firsts_of(car[order])][car], columns["start_soc"]
        if n_unused := np.count_nonzero((first != row) & ~np.isnan(start_soc)):
            notes.append(
                f"demand: {table.name('start_soc')} is not used for "
                f"{counted(n_unused, 'later trip')} of a car, since its charge carries over."
            )
        columns["start_soc"] = start_soc[first]
    return columns


def _ids(table: Table, notes: Notes) -> Ids:
    """A trip with none has a car of its own, with a number that is not taken."""
    is_blank = table.is_blank("vehicle_id")
    given = table.where(~is_blank).ids("vehicle_id")
    if not is_blank.any():
        return given
    notes.append(
        f"demand: gave a car of its own to each of {counted(is_blank.sum(), 'trip')} with no "
        f"{table.name('vehicle_id')}."
    )
    number = table.where(is_blank).ids("trip_id").argsort().argsort() + 1
    if given.dtype.kind == "U" or given.max() > 2**62:
        given, prefix = given.astype(str), "own-"
        while np.strings.startswith(given, prefix).any():
            prefix += "-"
        new = np.strings.add(prefix, number.astype(str))
    else:
        new = given.max() + number
    return np.concatenate([given, new])[np.argsort(is_blank, kind="stable").argsort()]


def journey_notes(demand: Flows | Trips, roads: Roads, scenario: Scenario) -> Iterator[str]:
    """Where the trips of a car do not join up, and which settings have nothing to act on."""
    if isinstance(demand, Flows):
        has_journeys = scenario.demand.return_trips
    else:
        has_journeys = demand.vehicle_id is not None and pd.Index(demand.vehicle_id).has_duplicates
        if scenario.demand.return_trips:
            yield "demand.return_trips is only for flows. For a list of trips, use vehicle_id."
        if has_journeys and (n_apart := _count_apart(demand, roads)):
            yield (
                f"demand: of the later trips of a car, {n_apart:,} start elsewhere than the one "
                f"before ended. The way between takes no time or energy. {_TO_IGNORE}"
            )
    for key in ("drivers.stay_h", "drivers.destination_charging_percent"):
        if scenario.departs_from_default(key) and not has_journeys:
            yield f"{key} is not used, since no car makes a second trip. See demand.return_trips."


def _count_apart(trips: Trips, roads: Roads) -> int:
    car = pd.factorize(trips.vehicle_id)[0]
    depart_s = np.full(len(car), np.nan) if trips.depart_s is None else trips.depart_s
    order = driving_order(car, depart_s, trips.trip_id)
    place_m = roads.x_m + 1j * roads.y_m
    apart_m = np.abs(place_m[trips.origin[order[1:]]] - place_m[trips.destination[order[:-1]]])
    return int(np.count_nonzero((apart_m > _ONE_PLACE_M) & (np.diff(car[order]) == 0)))
