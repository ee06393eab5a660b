"""The study area: which nodes, links and stations lie in it, and which trips touch it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Inputs, Roads, Stations, Trips
from evsched_mpi.routing.store import RouteStore, crosses
from evsched_mpi.scenario.schema import StudyAreaSettings
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import printable


class Area(NamedTuple):
    name: str  # Empty where the run has no study area, and so everything is inside.
    has_node: Flags
    has_link: Flags  # In part or whole.
    has_station: Flags


def area_of(inputs: Inputs, settings: StudyAreaSettings) -> Area:
    """The states and the polygons together."""
    roads, stations = inputs.roads, inputs.stations
    name = ", ".join([*settings.states, *([settings.path.name] if settings.path else [])])
    columns = roads.x_m, roads.from_node, stations.x_m
    area = Area(printable(name), *(np.full(len(column), not name) for column in columns))
    if not name:
        return area
    if not roads.is_located:
        raise InputError("study_area: the roads have no CRS, so it has no place. Set roads.crs.")
    if settings.states:
        _add_states(area, roads, stations, settings)
    if settings.path:
        _add_polygons(area, roads, stations, settings)
    area.has_link[area.has_node[roads.from_node] | area.has_node[roads.to_node]] = True
    if not area.has_link.any():
        raise InputError(f"study_area: no road lies in {area.name}. Correct it, or roads.path.")
    return area


def touches(area: Area, trips: Trips, route: np.ndarray, store: RouteStore) -> Flags:
    """Which trips start or end in the area, or cross it on their first route.

    The routes are those of the store, and then the trips' own.
    """
    if not area.name:
        return np.ones(len(route), bool)
    crossing = store.crossing(area.has_link)
    if trips.routes:
        crossing = np.append(crossing, crosses(area.has_link, *trips.routes[:2]))
    return crossing[route] | has_an_end_in(area, trips)


def has_an_end_in(area: Area, trips: Trips) -> Flags:
    return area.has_node[trips.origin] | area.has_node[trips.destination]


def _add_states(area: Area, roads: Roads, stations: Stations, settings: StudyAreaSettings) -> None:
    from evsched_mpi import places

    states = np.array(settings.states, "S2")
    area.has_node[np.isin(places.state_of(roads.longitude, roads.latitude), states)] = True
    located = places.state_of(stations.longitude, stations.latitude)
    station_state = np.where(stations.state == b"", located, stations.state)
    area.has_station[np.isin(station_state, states)] = True


def _add_polygons(
    area: Area, roads: Roads, stations: Stations, settings: StudyAreaSettings
) -> None:
    import shapely

    from evsched_mpi.sources.maps.polygons import read_polygons

    assert settings.path
    shape = shapely.union_all(read_polygons(settings.path, "study_area.path").shapes)
    courses = roads.courses
    points = courses.points[:, 2:].copy()
    if np.ptp(points[:, 0]) > 180:  # A link across the 180th meridian takes the short way.
        west, east = (
            way.reduceat(points[:, 0], courses.offsets[:-1]) for way in (np.fmin, np.fmax)
        )
        points[np.repeat(east - west > 180, np.diff(courses.offsets)), 0] %= 360
    if points[:, 0].max() > 180 or (stations.longitude > 180).any():
        shape = shapely.union(shape, shapely.transform(shape, lambda xy: np.add(xy, [360, 0])))
    shapely.prepare(shape)
    nodes = np.column_stack([roads.longitude, roads.latitude])
    area.has_node[shapely.intersects_xy(shape, nodes)] = True
    area.has_station[shapely.intersects_xy(shape, stations.longitude, stations.latitude)] = True
    area.has_link[shapely.intersects(shape, replace(courses, points=points).shapes())] = True
