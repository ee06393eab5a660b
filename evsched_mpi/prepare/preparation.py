"""Algorithm 4 of the paper, preprocessing: from inputs on rank 0 to a shard of cars on each rank.

    fastest paths for all pairs             `routing.store.routed`
    each car's range, discharge and SoC     `prepare.fleet.draw_fleet`, on the car's own rank
    the nearest station to each link end    `prepare.network.build_network`, with `routing.nearest`
    the long-link and no-charge filters     `schedule.screening`, once a rank has its shard

The readers in `sources` have already left out the excluded states.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from evsched_mpi.model.inputs import Floats, Inputs, Rows, States
from evsched_mpi.model.limits import MAX_MIP_TRIPS
from evsched_mpi.model.schedule import Network, Shard, Stays, WholeLinks
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.threads import meanwhile
from evsched_mpi.prepare.added import with_added
from evsched_mpi.prepare.area import Area, area_of, has_an_end_in
from evsched_mpi.prepare.clocks import Clocks, clocks_of
from evsched_mpi.prepare.instance import Draws, TripLabels, read_shard, write_instance
from evsched_mpi.prepare.journeys import check_methods
from evsched_mpi.prepare.memory import Footprint, check_fit, footprint_of
from evsched_mpi.prepare.network import build_network
from evsched_mpi.prepare.sites import Sites, sites_of
from evsched_mpi.prepare.trips import Cohorts, cohorts_of
from evsched_mpi.routing.doorsteps import with_doorsteps
from evsched_mpi.routing.nearest import roads_to_plan_on
from evsched_mpi.routing.store import RouteRequest, request_for, routed
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import ChargingSettings
from evsched_mpi.sources.demand.multiples import halving_h_of
from evsched_mpi.sources.roads.pieces import CutRoads, Pieces
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import scratch_beside
from evsched_mpi.support.hdf5 import storable
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import counted, listed


@dataclass(frozen=True)
class Catalogue:
    """What rank 0 alone keeps: the ids, names and places behind the shards' row numbers."""

    inputs: Inputs
    cohorts: Cohorts  # With the trips outside the study area, so that no draw depends on it.
    sites: Sites
    clocks: Clocks
    area: Area
    charging: ChargingSettings
    n_added: int = 0  # The last trips, which are those of `demand.add`.
    # Other places than the sites that cars may turn off to: x and y.
    candidates_m: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def n_plugs(self) -> int:
        """In the study area."""
        return int(self.inputs.stations.plugs[self.area.has_station].sum())

    @property
    def n_trips(self) -> int:
        return int(self.cohorts.n_trips.sum())

    @property
    def has_journeys(self) -> bool:
        """Whether any car makes several trips."""
        return self.cohorts.lead_row is not None

    @property
    def n_trips_with_an_end_in_area(self) -> int:
        """Which others cross it is known only once they are routed."""
        return int(self.cohorts.n_trips[has_an_end_in(self.area, self.cohorts.first)].sum())

    def car_choice(self, scenario: Scenario) -> tuple[float, int] | None:
        """If drivers also have a petrol car, the halving time in hours, and how many trips' do."""
        halving_h = halving_h_of(self.inputs.demand, scenario)
        return (halving_h, self.n_trips - self.n_added) if halving_h else None

    def footprint(self, scenario: Scenario) -> Footprint:
        n_pairs = len(self.route_request.needed)
        return footprint_of(self.inputs, self.cohorts, self.area, n_pairs, scenario)

    @cached_property
    def site_ids(self) -> np.ndarray:
        """Each site's first station, as a file stores it."""
        return storable(self.inputs.stations.station_id)[self.sites.first_station]

    @cached_property
    def station_state(self) -> States:
        """As the input has it, or else by the station's position."""
        from evsched_mpi import places

        stations = self.inputs.stations
        found = places.state_of(stations.longitude, stations.latitude)
        return np.where(stations.state == b"", found, stations.state)

    @cached_property
    def route_request(self) -> RouteRequest:
        roads, demand, sample = self.inputs.roads, self.inputs.demand, self.cohorts.first
        return request_for(roads, demand, sample, self.area.has_link, and_back=self.has_journeys)

    @cached_property
    def cut(self) -> CutRoads:
        """What plans are made on. Routes are found on whole links, and so outlast the stations."""
        sites_m = np.column_stack([self.sites.x_m, self.sites.y_m])
        points_m = np.vstack([sites_m, self.candidates_m])
        return roads_to_plan_on(self.inputs.roads, points_m, self.charging)


def take_stock(scenario: Scenario, inputs: Held[Inputs], log: Log) -> Held[Catalogue]:
    """What the run holds. One that is too large is refused."""
    n_on_host, n_ranks = inputs.world.host.size, inputs.world.size

    def checked(held: Inputs) -> Catalogue:
        catalogue = catalogue_of(held, scenario)
        need_gb = catalogue.footprint(scenario).on_roots_host_gb(n_on_host, n_ranks)
        if warning := check_fit(need_gb, scenario):
            log.note(warning)
        for line in describe(catalogue):
            log.say(line)
        return catalogue

    with log.phase("instance"):
        return inputs.derive(checked)


def deal_out(
    scenario: Scenario, catalogue: Held[Catalogue], log: Log
) -> tuple[Shard, WholeLinks, TripLabels, Stays | None]:
    """Find the routes and give each rank its shard."""
    world = catalogue.world
    with ExitStack() as stack:
        if world.is_root:  # It needs no routes, so it is made while those are found.
            network = stack.enter_context(meanwhile(lambda: network_of(catalogue.value, scenario)))
        request = catalogue.derive(lambda held: held.route_request)
        store = stack.enter_context(routed(request, scenario.output, log))
        path = stack.enter_context(world.entered_on_root(lambda: scratch_beside(scenario.output)))

        def written(held: Catalogue) -> Draws:
            n_shards = 1 if scenario.solver.method == "mip" else world.size
            n_cars = write_instance(
                path, _with_states(held), held.area, store, n_shards, world.size
            )
            if held.area.name:
                log.say(f"Keeping the {n_cars:,} trips that start in, end in or cross the area")
            access = held.sites.access_of_model
            return Draws(scenario, held.inputs.models, access, held.clocks.node_lag_s)

        with log.phase("instance"):
            draws = catalogue.ask(written)
        with log.phase("nearest"):
            whole = catalogue.ask(lambda _: network())
        with log.phase("shards"):
            shard, labels, stays = read_shard(world, path, store, whole, draws)
    with log.phase("shards"):
        pieces, from_node = catalogue.ask(lambda held: (held.cut.pieces, held.cut.roads.from_node))
        return *on_pieces(shard, pieces, from_node), labels, stays


def _with_states(catalogue: Catalogue) -> Cohorts:
    from evsched_mpi import places

    first = catalogue.cohorts.first
    states = places.states_at(first.origin, first.origin_state, catalogue.inputs.roads)
    return catalogue.cohorts._replace(first=replace(first, origin_state=states))


def on_pieces(shard: Shard, pieces: Pieces, from_node: Rows) -> tuple[Shard, WholeLinks]:
    """With its routes moved from whole links to those of its network, doorsteps included."""
    routes = pieces.routes_of(shard.routes)
    if n_doorsteps := len(shard.network.length_m) - len(from_node):
        routes = with_doorsteps(routes, from_node)
    return shard._replace(routes=routes), WholeLinks.of(pieces.link, n_doorsteps)


def network_of(catalogue: Catalogue, scenario: Scenario, *, from_anywhere: bool = False) -> Network:
    """For the catalogue's trips, or for any."""
    (roads, pieces), own_lag_s = catalogue.cut, catalogue.clocks.node_lag_s
    lag_s = np.resize(own_lag_s, len(roads.x_m))  # A turnoff keeps the time of its link's end.
    lag_s[roads.to_node] = own_lag_s[catalogue.inputs.roads.to_node[pieces.link]]
    is_origin = np.full(len(roads.x_m), from_anywhere)
    is_origin[catalogue.cohorts.first.origin] = True
    if own := catalogue.cohorts.first.routes:
        first_links = own.links[own.offsets[:-1][np.diff(own.offsets) > 0]]
        is_origin[catalogue.inputs.roads.from_node[first_links]] = True
    return build_network(roads, catalogue.sites, lag_s, is_origin, scenario)


def catalogue_of(inputs: Inputs, scenario: Scenario) -> Catalogue:
    cohorts, clocks = (
        cohorts_of(inputs.demand, scenario),
        clocks_of(inputs, scenario.demand.local_time),
    )
    n_before = int(cohorts.n_trips.sum())
    for demand in inputs.added:
        cohorts = with_added(cohorts, demand, scenario, clocks.node_lag_s)
    if cohorts.lead_row is not None:
        check_methods(scenario)
    if scenario.solver.method == "mip" and cohorts.n_trips.sum() > MAX_MIP_TRIPS:
        raise InputError(
            f"solver.method mip takes at most {MAX_MIP_TRIPS} trips, and the demand has "
            f"{cohorts.n_trips.sum():,}. Use solver.method exact, or lower demand.scale."
        )
    for section, method, other in (("solver", "mip", "exact"), ("congestion", "booked", "dual")):
        is_used = getattr(scenario, section).method == method
        if is_used and (inputs.stations.local_use_percent > 0).any():
            raise InputError(
                f"{section}.method {method} knows no local drivers, and the stations have a column "
                f"local_use_percent. Remove it, or use {section}.method {other}."
            )
    sites = sites_of(inputs.stations, inputs.models, scenario, clocks.station_lag_s)
    if scenario.solver.method == "mip" and sites.pools.have_slower_ports:
        raise InputError(
            "solver.method mip needs one power at each site, and some have ports of several. "
            "Set stations.mixed_power to false, or use solver.method exact."
        )
    tariffs = sites.tariffs.priced(scenario)
    if scenario.solver.method == "mip" and any(tariffs["least_per_kwh"] < tariffs["most_per_kwh"]):
        raise InputError(
            "solver.method mip needs one price all day at each station, and stations.tariffs has "
            "prices by the hour. Remove the hours, or use solver.method exact."
        )
    area = area_of(inputs, scenario.study_area)
    return Catalogue(
        inputs,
        cohorts,
        sites,
        clocks,
        area,
        scenario.charging,
        int(cohorts.n_trips.sum()) - n_before,
    )


def describe(catalogue: Catalogue) -> Iterator[str]:
    inputs, area = catalogue.inputs, catalogue.area
    yield (
        f"{catalogue.n_trips:,} trips, {len(inputs.roads.length_m):,} one-way links, "
        f"{len(inputs.stations.plugs):,} stations with {inputs.stations.plugs.sum():,} plugs"
    )
    if catalogue.has_journeys:
        cohorts = catalogue.cohorts
        n_cars = cohorts.n_trips[cohorts.lead_row == cohorts.first_row].sum()
        yield f"The trips are the journeys of {counted(n_cars, 'car')}"
    if n_added := catalogue.n_added:
        first, last = catalogue.cohorts.first.trip_id[[-n_added, -1]]
        ids = f"{listed([first])} to {listed([last])}"
        yield f"Those of demand.add are the last {n_added:,}, with the ids {ids}"
    if area.name:
        yield (
            f"Study area: {area.name}, with {area.has_station.sum():,} stations and "
            f"{catalogue.n_plugs:,} plugs. {catalogue.n_trips_with_an_end_in_area:,} of the "
            "trips start or end in it; of the rest, only those that cross it are kept"
        )
