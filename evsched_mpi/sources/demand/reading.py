"""The scenario's demand: a table, a matrix, POLARIS or the built-in flows."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from evsched_mpi import places
from evsched_mpi.model.inputs import Floats, Flows, Source, Trips
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand import builtin, nextgen, omx, polaris
from evsched_mpi.sources.demand import table as demand_table
from evsched_mpi.sources.demand.departures import departure_notes
from evsched_mpi.sources.demand.ends import note_off_roads, snap
from evsched_mpi.sources.demand.finishing import check_trip_count, finish_flows, refuse_if_most
from evsched_mpi.sources.downloads import records
from evsched_mpi.sources.formats import HDF5, SQLITE, source_of, starts_with, with_companions
from evsched_mpi.sources.maps.layers import layer_files
from evsched_mpi.sources.maps.polygons import read_polygons
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes


def read_demand(scenario: Scenario, basemap: Basemap, notes: Notes) -> Flows | Trips:
    demand = _read(scenario, basemap, notes)
    if scenario.demand.ev_share == "by-state":
        demand = replace(
            demand,
            origin_state=places.states_at(demand.origin, demand.origin_state, basemap.roads),
            destination_state=places.states_at(
                demand.destination, demand.destination_state, basemap.roads
            ),
        )
    check_trip_count(demand, scenario, notes)
    if isinstance(demand, Trips):
        notes += departure_notes(demand, basemap.roads, scenario.demand)
    if basemap.closures:
        _refuse_if_cut_off(demand, basemap, scenario)
    return demand


def _refuse_if_cut_off(demand: Flows | Trips, basemap: Basemap, scenario: Scenario) -> None:
    """A network may be mostly footways, but then its trips start and end on the rest."""
    count = demand.volume if isinstance(demand, Flows) else np.ones(len(demand.origin))
    is_served = basemap.is_link_end[demand.origin] & basemap.is_link_end[demand.destination]
    reason = f"on no road, since {scenario.roads.path} has {basemap.closures}"
    remedy = "Open those links to cars, or move the ends to the roads."
    refuse_if_most(count[~is_served].sum(), count.sum(), reason, remedy, scenario)


def _read(scenario: Scenario, basemap: Basemap, notes: Notes) -> Flows | Trips:
    settings = scenario.demand
    if settings.zones and (settings.path is None or starts_with(SQLITE, settings)):
        name = settings.path or "demand.path is not set"
        raise InputError(f"{name}: {demand_table.ZONES_NEED_FLOWS}")
    if settings.path is None:
        return _builtin_flows(scenario, basemap, notes)
    if starts_with(SQLITE, settings):
        return polaris.read_trips(scenario, basemap, notes)
    if starts_with(HDF5, settings):
        return omx.read_omx(settings.path, scenario, basemap, notes)
    table = demand_table.open_demand(settings.path, settings, notes)
    return demand_table.read_demand(table, scenario, basemap, notes)


def check_alone(scenario: Scenario) -> None:
    """Find the faults that show without roads."""
    settings = scenario.demand
    if settings.path and not any(starts_with(mark, settings) for mark in (SQLITE, HDF5)):
        demand_table.open_demand(settings.path, settings, [])
    if settings.zones:
        read_polygons(settings.zones, "demand.zones")


def files(scenario: Scenario) -> list[Path]:
    zones = scenario.demand.zones
    return with_companions(scenario.demand, scenario) + (layer_files(zones) if zones else [])


def source(scenario: Scenario) -> Source:
    settings = scenario.demand
    if settings.path:
        own = records.with_date(source_of(settings, files(scenario)), settings.path)
        return (
            replace(own, credit=f"{own.credit} {places.CREDIT}".strip()) if settings.zones else own
        )
    return builtin.source(settings.model)


def _builtin_flows(scenario: Scenario, basemap: Basemap, notes: Notes) -> Flows:
    table, settings = builtin.flow_table(scenario.demand.model), scenario.demand
    if settings.model == "calibrated":
        if settings.period_days is not None:
            notes.append("demand: demand.period_days does not apply to the calibrated trips.")
        yearly = replace(scenario, demand=replace(settings, period_days=nextgen.DAYS_PER_YEAR))
        scenario = nextgen.with_yearly_persons(yearly, notes)
    origin, destination = (
        snap(basemap, *_degrees(table, prefix), True, settings, notes).node
        for prefix in ("o_", "d_")
    )
    volume, kept = table["volume"].to_numpy(float), (origin >= 0) & (destination >= 0)
    note_off_roads(volume[~kept].sum(), settings, notes)
    origin_state, destination_state = (np.array(table[f"{s}_state"].tolist(), "S2") for s in "od")
    flows = Flows(origin, destination, origin_state, destination_state, np.where(kept, volume, 0))
    return finish_flows(flows, scenario, notes)


def _degrees(table: pd.DataFrame, prefix: str) -> tuple[Floats, Floats]:
    return np.array(table[f"{prefix}longitude"], float), np.array(table[f"{prefix}latitude"], float)
