"""The shared HDF5 instance: rank 0 writes the cohorts of trips, and each rank makes its own cars.

Cars are in order of route, access class and trip, whatever the number of ranks. A shard is a run of
that order. Routes are numbered as in the store, and the trips' own routes come after those. A car
with several trips is placed by its lead trip, and they all come together, in the order driven.
"""

from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats, Models, Routes, Rows, Trips
from evsched_mpi.model.schedule import REST, Cars, Network, Rests, Shard, Stays
from evsched_mpi.parallel.shards import balanced_bounds
from evsched_mpi.parallel.shared_files import open_shared
from evsched_mpi.parallel.world import World
from evsched_mpi.prepare.area import Area, touches
from evsched_mpi.prepare.fleet import departures_s, draw_fleet
from evsched_mpi.prepare.journeys import in_journeys
from evsched_mpi.prepare.trips import Cohorts, columns_of
from evsched_mpi.routing.store import RouteStore, pairs_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.draws import keys_of
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.hdf5 import new_hdf5, storable

# In links' worth of planning: what a trip costs however short, and what a route costs a link.
_WORK_OF_A_TRIP = 10
_WORK_OF_A_ROUTE = 2
_TRIPS_AT_ONCE = 1 << 20
_STEPS = ("row_step", "id_step", "vehicle_step")


class Draws(NamedTuple):
    """What a car depends on, besides its trip."""

    scenario: Scenario
    models: Models | None
    access_of_model: np.ndarray
    node_lag_s: Floats


class TripLabels(NamedTuple):
    """By car: the columns of /vehicles that say which trip it makes."""

    trip_id: np.ndarray
    vehicle_id: np.ndarray
    origin_node: Rows
    destination_node: Rows
    origin_state: np.ndarray
    cars_a_day: Floats


def write_instance(
    path: Path, cohorts: Cohorts, area: Area, store: RouteStore, n_shards: int, n_ranks: int
) -> int:
    """Returns the number of trips kept, which are those of the cars that touch the area.

    The ranks beyond the last shard get empty ones.
    """
    first = cohorts.first
    own_route = np.full(len(first.trip_id), -1) if first.own_route is None else first.own_route
    own = first.routes or Routes(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, "f4"))
    route = own_route.astype(np.int64) + len(store)
    route[own_route < 0] = store.rows_of(pairs_of(first))
    lengths = np.concatenate([store.lengths, np.diff(own.offsets)])
    lead = cohorts.lead
    is_kept = np.bincount(lead, touches(area, first, route, store), len(lead))[lead] > 0
    if not is_kept.any():
        raise InputError(
            f"study_area: none of the {cohorts.n_trips.sum():,} trips starts in, ends in or "
            f"crosses {area.name}. Correct it, or raise demand.scale."
        )
    kept, outside = np.flatnonzero(is_kept), cohorts.take(np.flatnonzero(~is_kept))
    kept = kept[np.argsort(route[lead[kept]], kind="stable")]
    inside, route = cohorts.take(kept), route[kept]
    shards = np.zeros((n_ranks, 4), np.int64)
    shards[:n_shards] = _shards_of(inside, route, lengths, n_shards)
    goes_nowhere = inside.first.origin == inside.first.destination
    with new_hdf5(path) as file:
        _write_cohorts(file.create_group("inside"), inside)
        _write_cohorts(file.create_group("outside"), outside)
        file["inside/route"], file["inside/shards"] = route, shards
        file["inside/has_route"] = (lengths[route] > 0) | goes_nowhere
        if first.trip_id.dtype.kind == "U":  # Each such trip is a cohort by itself.
            file["inside/text_id"] = storable(first.trip_id)[kept]
        file["outside/bounds"] = balanced_bounds(outside.n_trips, n_ranks)
        file.create_group("own_routes").update(own._asdict())
    return int(inside.n_trips.sum())


def _shards_of(
    cohorts: Cohorts, route: np.ndarray, lengths: np.ndarray, n_shards: int
) -> np.ndarray:
    """[shard, (first cohort, end cohort, first car, end car)], for near-equal work.

    The cohorts are those of whole routes, and the cars are counted from the first of them.
    """
    lead, n_trips = cohorts.lead, cohorts.n_trips
    first_cohort = np.append(np.flatnonzero(np.diff(route[lead], prepend=-1)), len(route))
    first_car = offsets_of(n_trips * (lead == np.arange(len(lead))))[first_cohort]
    work = offsets_of(n_trips * (lengths[route] + _WORK_OF_A_TRIP))[first_cohort]
    work += offsets_of(_WORK_OF_A_ROUTE * lengths[route[first_cohort[:-1]]])
    cuts = np.rint(np.interp(np.linspace(0, work[-1], n_shards + 1), work, first_car)).astype(int)
    first = np.searchsorted(first_car, cuts[:-1], side="right") - 1
    end = np.where(np.diff(cuts) > 0, np.searchsorted(first_car, cuts[1:]), first)
    cars = cuts[:-1] - first_car[first], cuts[1:] - first_car[first]
    return np.column_stack([first_cohort[first], first_cohort[end], *cars])


def _write_cohorts(group: h5py.Group, cohorts: Cohorts) -> None:
    """Each id is stored as its key, which is all that draws need."""
    keys = keys_of(cohorts.first.trip_id).astype(np.int64)
    columns = columns_of(cohorts.first) | {"trip_id": keys}
    group.create_group("first").update({name: storable(each) for name, each in columns.items()})
    if cohorts.lead_row is not None:
        group["lead_row"] = cohorts.lead_row
    group["first_row"], group["n_trips"] = cohorts.first_row, cohorts.n_trips
    group.attrs.update({step: getattr(cohorts, step) for step in _STEPS})
    group.attrs["departs_locally"] = cohorts.first.departs_locally


def _read_cohorts(group: h5py.Group, rows: slice) -> Cohorts:
    columns: dict[str, Any] = {name: column[rows] for name, column in group["first"].items()}
    first = Trips(**columns, departs_locally=bool(group.attrs["departs_locally"]))
    steps: dict[str, Any] = {step: int(group.attrs[step]) for step in _STEPS}
    cohorts = Cohorts(first, group["first_row"][rows], group["n_trips"][rows], **steps)
    return cohorts._replace(lead_row=group["lead_row"][rows]) if "lead_row" in group else cohorts


def read_shard(
    world: World, path: Path, store: RouteStore, network: Network, draws: Draws
) -> tuple[Shard, TripLabels, Stays | None]:
    """All ranks call this together. The shard has a car for each trip, even in a journey."""
    with open_shared(path) as file:
        cars, labels, stays = _cars_of(file["inside"], world.rank, draws)
        used, route = np.unique(cars.route, return_inverse=True)
        routes = _routes_of(used, store, RouteStore(file["own_routes"]))
        last_s = max(cars.depart_s.max(initial=0), _last_s(file["outside"], world, draws))
    cars = cars._replace(route=route.astype(np.int32))
    no_rests = Rests(np.zeros(len(route) + 1, np.int64), np.empty(0, REST))
    return Shard(cars, routes, network, no_rests, float(max(world.collect(last_s)))), labels, stays


def _cars_of(group: h5py.Group, rank: int, draws: Draws) -> tuple[Cars, TripLabels, Stays | None]:
    first_cohort, end_cohort, first_car, end_car = group["shards"][rank]
    cohorts = _read_cohorts(group, rows := slice(first_cohort, end_cohort))
    trips, row = cohorts.expanded()
    route, has_route = (
        group[name][rows].repeat(cohorts.n_trips) for name in ("route", "has_route")
    )
    fleet = draw_fleet(trips, draws.scenario, draws.models, draws.node_lag_s[trips.origin])
    place, lead_route, stays = row, route, None
    if cohorts.lead_row is not None:
        lead_row = row + (cohorts.lead_row - cohorts.first_row).repeat(cohorts.n_trips)
        lead_route = group["route"][rows][cohorts.lead].repeat(cohorts.n_trips)
        place, fleet, stays = in_journeys(trips, row, lead_row, fleet, draws.scenario)
    access = draws.access_of_model[fleet.model]
    order = np.lexsort((place, access, lead_route))
    if stays is None:
        order = order[first_car:end_car]
    else:
        starts = np.append(np.flatnonzero(~stays.follows[order]), len(order))
        order = order[starts[first_car] : starts[end_car]]
        stays = Stays._make(column[order] for column in stays)
    is_own = np.zeros(len(row), bool) if trips.own_route is None else trips.own_route >= 0
    cars: list[np.ndarray] = [row, route, has_route, is_own, access, *fleet]
    ids = group["text_id"][rows] if "text_id" in group else trips.trip_id
    ids, ends = ids[order], (trips.origin[order], trips.destination[order])
    vehicle_id = ids if trips.vehicle_id is None else trips.vehicle_id[order]
    assert trips.cars_a_day is not None
    labels = TripLabels(ids, vehicle_id, *ends, trips.origin_state[order], trips.cars_a_day[order])
    return Cars(*(each[order] for each in cars)), labels, stays


def _routes_of(used: np.ndarray, store: RouteStore, own: RouteStore) -> Routes:
    lengths, links = store.read(used[used < len(store)])
    own_rows, time_s = used[used >= len(store)] - len(store), np.empty(0, np.float32)
    if len(own.group["time_s"]):
        time_s = np.pad(own.read(own_rows, "time_s")[1], (len(links), 0), constant_values=np.nan)
    if len(own_rows):
        lengths, links = map(np.append, (lengths, links), own.read(own_rows))
    return Routes(offsets_of(lengths), links, time_s)


def _last_s(group: h5py.Group, world: World, draws: Draws) -> float:
    """The last departure of this rank's trips outside the area, which still set the run's days."""
    cohorts = _read_cohorts(group, world.part_of(group["bounds"][:]))
    n_parts, last_s = cohorts.n_trips.sum() // _TRIPS_AT_ONCE + 1, 0.0
    for rows in np.array_split(np.arange(len(cohorts.n_trips)), n_parts):
        trips, _ = cohorts.take(rows).expanded()
        depart_s = departures_s(trips, draws.scenario, draws.node_lag_s[trips.origin])
        last_s = depart_s.max(initial=last_s)
    return last_s
