"""`evsched instance`: the scheduling problem as one HDF5 file, for someone else's solver."""

import dataclasses
import json

import h5py
import numpy as np

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.model.schedule import Status, Verdicts
from evsched_mpi.parallel.held import Held
from evsched_mpi.pipeline import Alone, plan_each_alone
from evsched_mpi.results.layout import COLUMNS, STATUS_TYPE
from evsched_mpi.results.mileposts import find_mileposts, whole_link_indices
from evsched_mpi.results.outcome import Columns
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.candidates import list_candidates
from evsched_mpi.support.arrays import distinct, firsts_of, numbers_of, offsets_of
from evsched_mpi.support.hdf5 import published_hdf5, storable
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import counted

INSTANCE_FORMAT_VERSION = 1
_ROUTES_AT_ONCE = 20_000


def _like(table: str, *names: str) -> dict[str, tuple[str, str]]:
    return {name: COLUMNS[table][name] for name in names}


_OF_A_CAR = ("depart_s", "range_m", "battery_kwh", "start_soc")
_OF_A_ROUTE = ("distance_m", "energy_m", "drive_s")
_COLUMNS = {
    "vehicles": {
        **_like("vehicles", "trip_id", "vehicle_id", *_OF_A_CAR),
        "start_soc": ("%", "Charge at departure; NaN if it is what the car's trip before leaves"),
        "status": ("enum", "As in a result. The trips that are `scheduled` need stops"),
        "route": ("row", "Row in /routes"),
    },
    "stations": {
        **_like("stations", "station_id", "plugs", "longitude", "latitude"),
        "site_plugs": ("count", "Plugs in service at its site, whose stations share one queue"),
    },
    "routes": {
        **_like("vehicles", *_OF_A_ROUTE),
        "first_candidate": ("row", "Row in /candidates"),
        "n_candidates": ("count", "Its rows there, which are in the order driven"),
    },
    "candidates": {
        **_like("stops", "link_index", "route_m", "detour_m", "power_kw"),
        "station_id": ("id", "The first station of the site"),
        "route": ("row", "Row in /routes"),
        "energy_m": ("m", "The range that the route takes, up to where the car leaves it"),
        "drive_s": ("s", "The route's time up to there"),
    },
}


def write_problem(scenario: Scenario, inputs: Held[Inputs], log: Log) -> None:
    """In one process. A *route* here is a path, with the ports that one class of cars can use."""
    alone = plan_each_alone(scenario, inputs, log)
    cars, sources = alone.job.trips.cars, inputs.value.sources
    kind = numbers_of(cars.route, cars.access)
    one_car, route = (
        each.astype(np.int32) for each in np.unique(firsts_of(kind)[kind], return_inverse=True)
    )
    with log.phase("writing"), published_hdf5(scenario.output) as file:
        _append(file, "vehicles", _vehicles(alone, route))
        _append(file, "stations", _stations(alone))
        counts = np.zeros(len(one_car), np.int64)
        without_stops = [Status.no_route, Status.took_petrol]
        if not alone.job.stays:  # In a journey, another plan may stop where ours does not.
            without_stops.append(Status.no_charge_needed)
        needed = distinct(route[~np.isin(alone.verdicts.status, without_stops)])
        for first in range(0, max(len(needed), 1), _ROUTES_AT_ONCE):
            routes = needed[first : first + _ROUTES_AT_ONCE]
            columns = _candidates(alone, routes, one_car[routes])
            _append(file, "candidates", columns)
            counts += np.bincount(columns["route"], minlength=len(counts))
        _append(file, "routes", _routes(alone.verdicts, one_car, counts))
        file.attrs.update(
            kind="instance",
            format_version=INSTANCE_FORMAT_VERSION,
            scenario=json.dumps(scenario.as_dict()),
            inputs=json.dumps({kind: dataclasses.asdict(each) for kind, each in sources.items()}),
            synthetic=any(source.synthetic for source in sources.values()),
        )
    log.say(f"Wrote {scenario.output}, with {counted(counts.sum(), 'candidate stop')}")
    if synthetic := [kind for kind, source in sources.items() if source.synthetic]:
        log.note(f"this instance rests on synthetic {' and '.join(synthetic)}.")


def _vehicles(alone: Alone, route: np.ndarray) -> Columns:
    cars = alone.job.trips.cars
    columns = {name: getattr(cars, name) for name in _OF_A_CAR} | {"route": route}
    columns |= {"trip_id": alone.labels.trip_id, "status": alone.verdicts.status.view(STATUS_TYPE)}
    columns["vehicle_id"] = alone.labels.vehicle_id
    if stays := alone.job.stays:
        columns["start_soc"] = np.where(stays.follows & ~stays.charges, np.nan, cars.start_soc)
    order = np.argsort(cars.trip)
    return {name: column[order] for name, column in columns.items()}


def _stations(alone: Alone) -> Columns:
    stations, sites = alone.catalogue.value.inputs.stations, alone.catalogue.value.sites
    site_plugs = sites.pools.plugs[sites.of_station]
    return vars(stations) | {"plugs": stations.plugs, "site_plugs": site_plugs}


def _routes(verdicts: Verdicts, one_car: np.ndarray, n_candidates: np.ndarray) -> Columns:
    totals = {name: getattr(verdicts, name)[one_car] for name in _OF_A_ROUTE}
    return totals | {"first_candidate": offsets_of(n_candidates)[:-1], "n_candidates": n_candidates}


def _candidates(alone: Alone, routes: np.ndarray, cars: np.ndarray) -> Columns:
    """`cars` has one car of each route."""
    job, catalogue = alone.job, alone.catalogue.value
    plans, found = list_candidates(job.trips, job.rules, cars)
    link_index = whole_link_indices(job.trips, job.whole_links, plans)
    return {
        "route": routes.repeat(np.diff(plans.offsets)[cars]),
        "link_index": link_index - np.int32(job.scenario.charging.at_origin),
        "station_id": catalogue.site_ids[job.pools.site[found["pool"]]],
        "power_kw": job.trips.network.power_kw[found["pool"]],
        "route_m": find_mileposts(job.trips, plans)[0],
        "energy_m": found["position_m"],
        **{name: found[name] for name in ("detour_m", "drive_s")},
    }


def _append(file: h5py.File, table: str, columns: Columns) -> None:
    group = file.require_group(table)
    for name, (units, description) in _COLUMNS[table].items():
        column = storable(columns[name])
        if name not in group:
            group.create_dataset(name, (0,), column.dtype, maxshape=(None,), chunks=(1 << 14,))
            group[name].attrs.update(units=units, description=description)
        n_rows = len(group[name])
        group[name].resize(n_rows + len(column), axis=0)
        group[name][n_rows:] = column
