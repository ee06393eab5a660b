"""Plans one trip with the planner of a whole run, but with no other car on the road."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evsched_mpi.congestion.assessment import Service
from evsched_mpi.model.inputs import Routes, Trips
from evsched_mpi.model.schedule import REST, VISIT, Cars, Rests, Shard, Status
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.prepare.fleet import draw_fleet
from evsched_mpi.prepare.preparation import on_pieces
from evsched_mpi.results.courses import main_roads
from evsched_mpi.results.geojson import or_none
from evsched_mpi.results.outcome import Columns, finish_schedule
from evsched_mpi.results.tables import Block, rows_of
from evsched_mpi.routing.doorsteps import nodes_of_links
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.document import entry_of
from evsched_mpi.scenario.loading import Overrides, load_scenario
from evsched_mpi.schedule.first_plans import plan_first
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.studies.trip.asking import find_model, find_place, name_of_node
from evsched_mpi.studies.trip.atlas import Atlas, atlas_of
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import Notes

Plan = dict[str, Any]

# What is drawn by lot, such as a broken plug or a taste, tells one driver nothing.
_WITHOUT_A_SCENARIO = {
    "preset": "realistic",
    "stations.uptime_percent": 100,
    "drivers.overnight_charging_percent": 0,
    "drivers.taste_usd": 0,
    "drivers.margin_soc": 15,
}
_MAIN_ROAD_SHARE, _MAIN_ROAD_M = 0.05, 40_000.0  # Either is enough.
_OF_THE_CAR = ("battery_kwh", "range_m", "start_soc")
_OF_THE_ROUTE = (
    "distance_m", "drive_s", "detour_s", "charge_s", "rest_s", "energy_kwh", "rerouted",
    "petrol_distance_m", "petrol_drive_s", "end_soc", "paid_usd",
)  # fmt: skip
_OF_A_STOP = ("power_kw", "route_m", "detour_m", "soc_in", "soc_out", "energy_kwh", "paid_usd")


def scenario_for(path: Path | None, overrides: Overrides, car: str | None) -> Scenario:
    overrides = list(overrides)
    is_realistic = not path and all(key != "preset" for key, _ in overrides)
    defaults = entry_of(_WITHOUT_A_SCENARIO if is_realistic else {}, "the defaults").value
    scenario = load_scenario(path, [*defaults.items(), *overrides])
    if car and not scenario.fleet.models:
        return replace(scenario, fleet=replace(scenario.fleet, models="us"))
    return scenario


def plan_trip(
    origin: str,
    destination: str,
    scenario: Scenario,
    car: str | None = None,
    start_soc: float | None = None,
    depart_h: float = 8.0,
) -> Plan:
    """The plan, in JSON's types. Its times are seconds on the origin's clock, from midnight."""
    start_soc = scenario.fleet.start_soc[1] if start_soc is None else start_soc
    for name, value, most in (("starting charge", start_soc, 100), ("hour", depart_h, 24)):
        if not (isinstance(value, int | float | np.number) and 0 <= value <= most):
            raise InputError(f"The {name} is {value!r}. Give a number from 0 to {most}.")
    atlas, notes = atlas_of(scenario), Notes()
    if scenario.fleet.month:
        from evsched_mpi.sources.roads.weather import month_notes

        notes += month_notes(atlas.catalogue.inputs.roads, scenario)
    models, most_m = atlas.catalogue.inputs.models, 1000 * scenario.demand.max_snap_km
    start, end = (find_place(text, atlas, most_m, notes) for text in (origin, destination))
    model = find_model(car, models) if models else 0
    lag_s = atlas.catalogue.clocks.node_lag_s[start.node]

    one, typical = np.ones(1), np.nan if models else 1.0
    trips = Trips(
        np.ones(1, np.int64),
        np.array([start.node], np.int32),
        np.array([end.node], np.int32),
        origin_state=np.zeros(1, "S2"),
        destination_state=np.zeros(1, "S2"),
        depart_s=one * (depart_h * SECONDS_PER_HOUR + lag_s),
        range_mi=one * typical * np.mean(scenario.fleet.range_mi),
        wh_per_mi=one * typical * np.mean(scenario.fleet.wh_per_mi),
        start_soc=one * start_soc,
    )
    block, route = _driven(_shard_of(trips, model, atlas, scenario), atlas, scenario)
    (trip,) = _rows(block.vehicles)
    status, sources = Status(trip["status"]), atlas.catalogue.inputs.sources
    used_m = trip["energy_m"] + trip["detour_m"]
    plan = {
        "from": start.name,
        "to": end.name,
        "status": status.name,
        "car": str(models.name[model]) if models else None,
        **{name: trip[name] for name in (*_OF_THE_CAR, *_OF_THE_ROUTE)},
        **route,
        "used_kwh": used_m / trip["range_m"] * trip["battery_kwh"],
        "total_s": trip["arrive_s"] - trip["depart_s"] - trip["rest_s"],
        "depart_s": trip["depart_s"] - lag_s,
        "arrive_s": trip["arrive_s"] - lag_s,
        "stops": list(map(_without_nan, _stops(block, atlas, model, lag_s))),
        "rests": [
            rest | {name: rest[name] - lag_s for name in ("start_s", "end_s")}
            for rest in _rows(block.rests)
        ],
        "failure": _failure(trip, atlas) if trip["failed_link"] >= 0 else None,
        "synthetic_inputs": [kind for kind, source in sources.items() if source.synthetic],
        "notes": [*atlas.catalogue.inputs.notes, *notes],
    }
    return _without_nan(plan)


def _shard_of(trips: Trips, model: int, atlas: Atlas, scenario: Scenario) -> Shard:
    models = atlas.catalogue.inputs.models
    if models:
        models = replace(models, share=1.0 * (np.arange(len(models.share)) == model))
    fleet = draw_fleet(trips, scenario, models)
    lengths, links = fastest_paths(atlas.hierarchy, trips.origin, trips.destination)
    routes = Routes(offsets_of(lengths), links, np.empty(0, np.float32))
    first = np.zeros(1, np.int32)
    has_route = (lengths > 0) | (trips.origin == trips.destination)
    access = atlas.catalogue.sites.access_of_model[fleet.model]
    cars = Cars(first, first, has_route, np.zeros(1, bool), access, *fleet)
    no_rests = Rests(np.zeros(2, np.int64), np.empty(0, REST))
    return Shard(cars, routes, atlas.network, no_rests, float(fleet.depart_s[0]))


def _driven(shard: Shard, atlas: Atlas, scenario: Scenario) -> tuple[Block, Plan]:
    """The trip's rows of a result, and what else a plan says of its route."""
    rules = rules_of(scenario, atlas.catalogue.inputs.models, atlas.catalogue.sites.tariffs)
    shard, whole_links = on_pieces(shard, atlas.pieces, atlas.road_map.from_node)
    job = Job(
        World(), shard, whole_links, atlas.catalogue.sites.pools, rules, scenario, Log(silent=True)
    )
    job, verdicts, plans = plan_first(job, atlas.road_map if scenario.routing.reroute else None)
    no_delay_s, first_choice = np.zeros(len(plans.stops)), np.zeros(len(plans.stops), np.uint8)
    service = Service(no_delay_s, first_choice, no_delay_s, np.empty(0, VISIT))
    catalogue = Held(job.world, lambda: atlas.catalogue)
    schedule = finish_schedule(job, verdicts, plans, service, catalogue)
    return rows_of(job, schedule, np.zeros(1, np.int64)), _route_of(job, atlas)


def _route_of(job: Job, atlas: Atlas) -> Plan:
    names, routes, ground = atlas.catalogue.inputs.roads.name, job.shard.routes, atlas.ground
    route = job.shard.cars.route[0]
    pieces = routes.links[routes.offsets[route] : routes.offsets[route + 1]]
    pieces = pieces[job.scenario.charging.at_origin :]
    length_m, link = job.shard.network.length_m[pieces], job.whole_links.link[pieces]
    least_m = min(_MAIN_ROAD_SHARE * length_m.sum(), _MAIN_ROAD_M)
    is_driven = np.isin(atlas.pieces.link, link)
    is_known = ground.climb_m.any() or ground.descent_m.any()
    return {
        "roads": [] if names is None else main_roads(names[link], length_m, least_m),
        "climb_m": float(ground.climb_m[is_driven].sum()) if is_known else None,
        "descent_m": float(ground.descent_m[is_driven].sum()) if is_known else None,
    }


def _stops(block: Block, atlas: Atlas, model: int, lag_s: float) -> Iterator[Plan]:
    stations, sites = atlas.catalogue.inputs.stations, atlas.catalogue.sites
    access, plugs = sites.access_of_model[model], sites.pools.plugs
    for stop in _rows(block.stops):
        row = stations.ports.station[stop["group"]]
        yield {
            "station_id": stations.station_id[row].item(),
            "name": str(stations.name[row]),
            "town": str(atlas.towns[atlas.town_of_station[row]]),
            "longitude": float(stations.longitude[row]),
            "latitude": float(stations.latitude[row]),
            "plugs": int(plugs[sites.pool[access, sites.of_station[row]]]),
            **{name: stop[name] for name in _OF_A_STOP},
            "arrive_s": stop["arrive_s"] - lag_s,
            "charge_s": stop["end_s"] - stop["start_s"],
        }


def _failure(trip: Plan, atlas: Atlas) -> Plan:
    """Where the car falls short on its first route."""
    roads = atlas.catalogue.inputs.roads
    node = nodes_of_links(roads.to_node, len(roads.x_m))[trip["failed_link"]]
    return {"near": name_of_node(atlas, int(node)), "shortfall_kwh": trip["shortfall_kwh"]}


def _rows(columns: Columns) -> list[Plan]:
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _without_nan(row: Plan) -> Plan:
    return {name: or_none(value) for name, value in row.items()}
