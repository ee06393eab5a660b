"""The scenario's roads: GMNS, POLARIS or the built-in highways."""

from pathlib import Path

import numpy as np

from evsched_mpi.model.inputs import Source
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.formats import SQLITE, source_of, starts_with, with_companions
from evsched_mpi.sources.maps.projection import WGS84, choose_projection
from evsched_mpi.sources.roads import builtin, gmns, polaris
from evsched_mpi.sources.roads.basemap import Basemap, build_roads
from evsched_mpi.sources.tables.ids import rows_of
from evsched_mpi.support.wording import Notes


def read_basemap(scenario: Scenario, notes: Notes) -> Basemap:
    settings = scenario.roads
    if settings.path is None:
        return _builtin_basemap()
    if starts_with(SQLITE, settings):
        return polaris.read_basemap(scenario, notes)
    return gmns.read_basemap(settings.path, settings, scenario.demand.max_snap_km, notes)


def files(scenario: Scenario) -> list[Path]:
    settings = scenario.roads
    if settings.path and not starts_with(SQLITE, settings):
        return [found[0] for found in gmns.find_files(settings.path).values()]
    return with_companions(settings, scenario)


def source(scenario: Scenario) -> Source:
    settings = scenario.roads
    return source_of(settings, files(scenario)) if settings.path else builtin.source()


def _builtin_basemap() -> Basemap:
    nodes, links = builtin.road_tables()
    node_id = nodes["node_id"].to_numpy(np.int64, copy=True)
    degrees = np.array(nodes["longitude"], float), np.array(nodes["latitude"], float)
    projection = choose_projection(WGS84, *degrees)
    start, end = (
        rows_of(links[f"{s}_node_id"].to_numpy(np.int64), node_id) for s in ("from", "to")
    )
    roads = build_roads(
        node_id,
        projection.place(*degrees),
        (start, end),
        links["length_m"].to_numpy(float),
        links["time_s"].to_numpy(float),
        np.ones(len(links), bool),
    )
    return Basemap(roads, projection, np.zeros(len(node_id), "S2"))
