"""All that planning one trip needs of a scenario's inputs, cached so that it loads at once."""

import unicodedata
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Trips
from evsched_mpi.model.schedule import Network
from evsched_mpi.prepare.energy import Ground, ground_of, link_energy_m
from evsched_mpi.prepare.preparation import Catalogue, network_of
from evsched_mpi.prepare.trips import Cohorts
from evsched_mpi.routing.hierarchy import Hierarchy
from evsched_mpi.routing.rerouting.diversions import RoadMap, road_map_of
from evsched_mpi.routing.store import hierarchy_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.roads.pieces import Pieces
from evsched_mpi.support.cache import remembered
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import stamps_of
from evsched_mpi.support.log import aside

# What a user tries out from one plan to the next, and what plays no part in an atlas.
_NOT_IN_THE_KEY = {
    "": ("output", "costs", "economics", "drivers", "routing", "congestion", "solver", "job"),
    "fleet": ("temperature_c", "month", "energy_factor", "start_soc", "range_mi", "wh_per_mi"),
    "charging": ("min_soc", "max_soc", "reserve_soc", "curve", "policy", "overhead_min"),
}
_TOWNS_WITHOUT_A_STATE = 500  # The largest.


class Atlas(NamedTuple):
    catalogue: Catalogue  # With no trips, and roads with no shapes.
    hierarchy: Hierarchy  # Of whole links. The next three are of their pieces.
    network: Network
    road_map: RoadMap
    ground: Ground
    pieces: Pieces
    has_former_ids: bool
    is_abroad: bool
    is_trip_end: Flags  # By node.
    town_of_node: np.ndarray  # A row of `towns`, like the next.
    town_of_station: np.ndarray
    towns: np.ndarray
    usual_towns: dict[str, tuple[str, float, float]]  # By `spelling`: name, longitude, latitude.


def spelling(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().replace(",", " ").split())


def atlas_of(scenario: Scenario) -> Atlas:
    """From the cache, unless a setting or a file that it was made from has changed."""

    def stamped() -> tuple[dict[Path, str], Atlas]:
        from evsched_mpi.sources.reading import input_files

        aside("Reading the roads and stations; later plans reuse them")
        any_month = replace(scenario, fleet=replace(scenario.fleet, month=None))
        return stamps_of(input_files(scenario)), _build(any_month)

    # To name the files again would take the readers, which are slower to import than a plan.
    _, atlas = remembered(
        "atlas", [_key(scenario)], stamped, lambda kept: kept[0] == stamps_of(kept[0])
    )
    energy_m = link_energy_m(atlas.ground, scenario.fleet)  # The weather is no part of the key.
    atlas.network.energy_m[: len(energy_m)] = energy_m
    return atlas


def _key(scenario: Scenario) -> dict[str, object]:
    settings = scenario.as_dict()
    for section, names in _NOT_IN_THE_KEY.items():
        for name in names:
            del settings.get(section, settings)[name]
    return settings


def _build(scenario: Scenario) -> Atlas:
    from evsched_mpi import places
    from evsched_mpi.places.gazetteer import is_abroad
    from evsched_mpi.prepare.area import area_of
    from evsched_mpi.prepare.clocks import clocks_of
    from evsched_mpi.prepare.inputs import inputs_for
    from evsched_mpi.prepare.sites import sites_of
    from evsched_mpi.sources.roads.builtin import places_of
    from evsched_mpi.sources.roads.connectivity import possible_trip_ends

    inputs = inputs_for(scenario, with_demand=False)
    assert isinstance(inputs.demand, Trips)
    roads, stations = inputs.roads, inputs.stations
    clocks = clocks_of(inputs, scenario.demand.local_time)
    sites = sites_of(stations, inputs.models, scenario, clocks.station_lag_s)
    names = [
        places.names_at(each.points, roads.points, roads.node_name) for each in (roads, stations)
    ]
    towns, town = np.unique(np.concatenate(names), return_inverse=True)
    area = area_of(inputs, scenario.study_area)
    catalogue = Catalogue(
        inputs, Cohorts.single(inputs.demand), sites, clocks, area, scenario.charging
    )
    return Atlas(
        replace(
            catalogue, inputs=replace(inputs, roads=replace(roads, shapes=None, profiles=None))
        ),
        hierarchy_of(roads),
        network_of(catalogue, scenario, from_anywhere=True),
        road_map_of(catalogue.cut.roads),
        ground_of(catalogue.cut.roads, scenario.fleet),
        catalogue.cut.pieces,
        scenario.roads.path is None,
        is_abroad(places_of(roads)),
        possible_trip_ends(roads),
        town[: len(roads.x_m)],
        town[len(roads.x_m) :],
        towns,
        remembered("names/usual_towns", (), _usual_towns),
    )


def _usual_towns() -> dict[str, tuple[str, float, float]]:
    """Answers for the usual spellings, since the gazetteer takes longer to import than a plan."""
    from evsched_mpi.places import find_town
    from evsched_mpi.places.gazetteer import named_towns, state_names

    named, states = named_towns(in_us=True), state_names()
    found: dict[str, tuple[str, float, float]] = {}
    for name, state, east, north in named[["name", "state", "longitude", "latitude"]].to_numpy():
        for ending in (state, states.get(state, state)):
            found.setdefault(spelling(f"{name} {ending}"), (f"{name}, {state}", east, north))
    for name in named["name"][:_TOWNS_WITHOUT_A_STATE]:
        with suppress(InputError):
            town = find_town(name)
            found[spelling(name)] = f"{town.name}, {town.state}", town.longitude, town.latitude
    return found
