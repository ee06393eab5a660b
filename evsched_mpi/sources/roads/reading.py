"""The scenario's roads: GMNS, POLARIS, a line layer, OpenStreetMap or the built-in highways."""

from dataclasses import replace
from pathlib import Path

from evsched_mpi.model.inputs import Source
from evsched_mpi.places.ground import road_height_m
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import RoadSettings
from evsched_mpi.sources.formats import SQLITE, source_of, with_companions
from evsched_mpi.sources.maps.layers import SUFFIXES, layer_files
from evsched_mpi.sources.polaris.database import refuse_keys
from evsched_mpi.sources.roads import builtin, gmns, layer, osm, polaris
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.sources.roads.heights import with_node_heights, without_cliffs
from evsched_mpi.sources.tables.opening import first_bytes
from evsched_mpi.support.wording import Notes

_GEOPACKAGE_MARK = slice(68, 70)  # Of SQLite's application id: GPKG, or GP10 or GP11 at first.
_KEYS_OF_FORMATS = {
    ("columns", "layer", "join"): ("a line layer",),
    ("join_m",): ("a line layer", "OpenStreetMap"),
    ("height_unit",): ("GMNS", "a line layer", "POLARIS"),
    ("smallest_class",): ("OpenStreetMap",),
}


def read_basemap(scenario: Scenario, notes: Notes) -> Basemap:
    """Heights are read only for `fleet.terrain`, so that no other run can stumble on them."""
    basemap = _read(scenario, notes)
    if not scenario.fleet.terrain:
        return basemap
    roads = basemap.roads
    if scenario.roads.path:
        return replace(basemap, roads=without_cliffs(roads, notes))
    z_m = road_height_m(roads.longitude, roads.latitude)
    return replace(basemap, roads=with_node_heights(roads, z_m))


def _read(scenario: Scenario, notes: Notes) -> Basemap:
    settings, is_hilly = scenario.roads, scenario.fleet.terrain
    path, kind = settings.path, _format_of(settings)
    for keys, kinds in _KEYS_OF_FORMATS.items():
        if kind not in kinds:
            refuse_keys(settings, keys, f"it is only for {' or '.join(kinds)} as roads.path")
    if path is None:
        return builtin.read_basemap()
    if kind == "POLARIS":
        return polaris.read_basemap(scenario, notes)
    if kind == "OpenStreetMap":
        return osm.read_basemap(path, settings, notes)
    if kind == "a line layer":
        return layer.read_basemap(path, settings, notes, with_heights=is_hilly)
    return gmns.read_basemap(
        path, settings, scenario.demand.max_snap_km, notes, with_heights=is_hilly
    )


def files(scenario: Scenario) -> list[Path]:
    path, kind = scenario.roads.path, _format_of(scenario.roads)
    if path and kind == "GMNS":
        return [found[0] for found in gmns.find_files(path).values()]
    if path and kind == "a line layer":
        return layer_files(path)
    return with_companions(scenario.roads, scenario)


def possible_files(scenario: Scenario) -> list[Path]:
    """With the tables of a GMNS folder that are passed over, which a note names."""
    if (path := scenario.roads.path) and _format_of(scenario.roads) == "GMNS":
        return [file for found in gmns.find_files(path).values() for file in found]
    return files(scenario)


def source(scenario: Scenario) -> Source:
    settings = scenario.roads
    if settings.path is None:
        return builtin.source()
    return source_of(
        settings, files(scenario), osm.CREDIT * (_format_of(settings) == "OpenStreetMap")
    )


def _format_of(settings: RoadSettings) -> str:
    if (path := settings.path) is None:
        return "built-in"
    if gmns.is_network(path):
        return "GMNS"
    if path.is_dir():
        is_map = path.suffix.lower() == ".gdb" or any(
            each.suffix.lower() in SUFFIXES[:3] for each in path.iterdir()
        )
        return "a line layer" if is_map else "GMNS"
    start = first_bytes(path, "roads.path")
    if osm.format_of(path):
        return "OpenStreetMap"
    if (
        start.startswith(SQLITE)
        and start[_GEOPACKAGE_MARK] != b"GP"
        and path.suffix.lower() != ".gpkg"
    ):
        return "POLARIS"
    is_map = start.startswith(SQLITE) or path.suffix.lower() in (*SUFFIXES, ".zip")
    return "a line layer" if is_map else "GMNS"
