"""From inputs on rank 0 to a shard on every rank."""

from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Inputs, Trips
from evsched_mpi.model.limits import MAX_MIP_TRIPS
from evsched_mpi.model.schedule import Network, Shard
from evsched_mpi.parallel.threads import meanwhile
from evsched_mpi.parallel.world import World
from evsched_mpi.prepare.area import Area, area_of, has_an_end_in, touching_trips
from evsched_mpi.prepare.clocks import Clocks, clocks_of
from evsched_mpi.prepare.fleet import Fleet, draw_fleet
from evsched_mpi.prepare.instance import read_shard, write_instance
from evsched_mpi.prepare.memory import check_fit, footprint_of
from evsched_mpi.prepare.network import build_network, with_doorsteps
from evsched_mpi.prepare.route_store import RouteRequest, distinct, pairs_of, routed
from evsched_mpi.prepare.sites import Sites, pool_stations
from evsched_mpi.prepare.trips import scaled_trips
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import scratch_beside
from evsched_mpi.support.log import Log


class Catalogue(NamedTuple):
    """What rank 0 alone keeps: the ids, names and places behind the shards' row numbers."""

    inputs: Inputs
    trips: Trips  # Those outside the study area too, so that rows and draws do not depend on it.
    sites: Sites
    clocks: Clocks
    area: Area

    @property
    def n_plugs(self) -> int:
        """In the study area."""
        return int(self.inputs.stations.plugs[self.area.has_station].sum())


def prepare(
    world: World, scenario: Scenario, inputs: Inputs | None, log: Log
) -> tuple[Shard, Catalogue | None]:
    """`inputs` and the catalogue are rank 0's; the other ranks have None."""
    catalogue, request = take_stock(world, scenario, inputs, log)
    return deal_out(world, scenario, catalogue, request, log), catalogue


def take_stock(
    world: World, scenario: Scenario, inputs: Inputs | None, log: Log
) -> tuple[Catalogue | None, RouteRequest | None]:
    """On rank 0, what the run holds and the routes that it needs. A run too large is refused."""
    catalogue = request = None
    n_on_host = world.host.size
    with log.phase("instance"), world.agreeing():
        if inputs:
            catalogue = catalogue_of(inputs, scenario)
            pairs = (distinct(pairs_of(demand)) for demand in (catalogue.trips, inputs.demand))
            request = RouteRequest(inputs.roads, *pairs)
            footprint = footprint_of(inputs, catalogue.trips, len(request.needed), scenario)
            need_gb = footprint.on_roots_host_gb(n_on_host, world.size)
            if warning := check_fit(need_gb, scenario):
                log.say(f"Note: {warning}")
            log.say(describe(catalogue))
            if catalogue.area.name:
                log.say(describe_area(catalogue))
    return catalogue, request


def deal_out(
    world: World,
    scenario: Scenario,
    catalogue: Catalogue | None,
    request: RouteRequest | None,
    log: Log,
) -> Shard:
    """Find the routes and give each rank its shard."""
    path = network = None
    with ExitStack() as stack:
        if catalogue:  # Neither needs the routes, so they are made while those are found.
            networked = stack.enter_context(meanwhile(partial(_network_of, catalogue, scenario)))
            drawn = stack.enter_context(meanwhile(partial(_fleet_of, catalogue, scenario)))
        store = stack.enter_context(routed(world, request, log))
        with log.phase("instance"), world.agreeing():
            if catalogue and store:
                kept = touching_trips(catalogue.area, catalogue.trips, store)
        if catalogue and store:
            if catalogue.area.name:
                log.say(f"Keeping the {len(kept):,} trips that start in, end in or cross the area")
            with log.phase("instance"):
                path, fleet = stack.enter_context(scratch_beside(scenario.output)), drawn()
                access = catalogue.sites.access_of_model[fleet.model]
                n_shards = 1 if scenario.solver.method == "mip" else world.size
                write_instance(path, catalogue.trips, kept, fleet, access, store, n_shards)
            with log.phase("nearest"):
                network = networked()
        with log.phase("shards"):
            path, network = world.share((path, network))
            shard = read_shard(path, world.rank, network)
            world.sum(0)  # The file goes once every rank has read it.
    if scenario.charging.at_origin:
        from_node = world.share(request and request.roads.from_node)
        shard = shard._replace(routes=with_doorsteps(shard.routes, from_node))
    return shard


def _network_of(catalogue: Catalogue, scenario: Scenario) -> Network:
    roads, lag_s = catalogue.inputs.roads, catalogue.clocks.node_lag_s
    return build_network(roads, catalogue.sites, lag_s, scenario)


def _fleet_of(catalogue: Catalogue, scenario: Scenario) -> Fleet:
    trips, lag_s = catalogue.trips, catalogue.clocks.node_lag_s
    return draw_fleet(trips, scenario, catalogue.inputs.models, lag_s[trips.origin])


def catalogue_of(inputs: Inputs, scenario: Scenario) -> Catalogue:
    trips = scaled_trips(inputs.demand, scenario)
    if scenario.solver.method == "mip" and len(trips.trip_id) > MAX_MIP_TRIPS:
        raise InputError(
            f"solver.method mip takes at most {MAX_MIP_TRIPS} trips, and the demand has "
            f"{len(trips.trip_id):,}. Use solver.method exact, or lower demand.scale."
        )
    if scenario.solver.method == "mip" and (inputs.stations.local_use_percent > 0).any():
        raise InputError(
            "solver.method mip knows no local drivers, and the stations have a column "
            "local_use_percent. Remove it, or use solver.method exact."
        )
    sites = pool_stations(inputs.stations, inputs.models, scenario)
    clocks = clocks_of(inputs, scenario.demand.local_time)
    area = area_of(inputs, scenario.study_area)
    return Catalogue(inputs, trips, sites, clocks, area)


def route_whole_demand(world: World, inputs: Inputs | None, log: Log) -> None:
    """Fill the cache with routes that serve every sample and seed of these inputs."""
    pairs = distinct(pairs_of(inputs.demand)) if inputs else np.empty(0)
    with routed(world, RouteRequest(inputs.roads, pairs, pairs) if inputs else None, log):
        pass


def describe(catalogue: Catalogue) -> str:
    inputs = catalogue.inputs
    return (
        f"{len(catalogue.trips.trip_id):,} trips, {len(inputs.roads.length_m):,} one-way links, "
        f"{len(inputs.stations.plugs):,} stations with {inputs.stations.plugs.sum():,} plugs"
    )


def describe_area(catalogue: Catalogue) -> str:
    area = catalogue.area
    return (
        f"Study area: {area.name}, with {area.has_station.sum():,} stations and "
        f"{catalogue.n_plugs:,} plugs. "
        f"{has_an_end_in(area, catalogue.trips).sum():,} of the trips start or end in it; "
        "of the rest, only those that cross it are kept"
    )
