"""Finds the links on which each traffic count was taken, one for each direction."""

import functools
from dataclasses import replace

import numpy as np
import shapely

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.lines import Lines
from evsched_mpi.places.sphere import EARTH_RADIUS_M
from evsched_mpi.sources.roads.names import is_same_road, route_of
from evsched_mpi.support.arrays import firsts_of

_ON_ITS_ROUTE_M, _BY_POSITION_M = 1_000.0, 500.0
_CARRIAGEWAYS_APART_M = 300.0
_HEADING_OVER_M = 20.0


def links_counted(
    degrees: Floats, route: np.ndarray, courses: Lines, names: np.ndarray
) -> np.ndarray:
    """[count, direction]: rows of the links, or -1 where there is none.

    A count takes the nearest link of its route. Failing that it takes the nearest of all, unless
    the two have different route numbers: many counts are on side roads that the network lacks.
    """
    shapes = replace(courses, points=_mercator(courses.points)).shapes()
    points, stretch = shapely.points(_mercator(degrees)), 1 / np.cos(np.radians(degrees[:, 1]))
    count, link = shapely.STRtree(shapes).query(points, "dwithin", _ON_ITS_ROUTE_M * stretch)
    away_m = (shapely.distance(points[count], shapes[link]) / stretch[count]).round(1)
    order = np.lexsort((link, away_m, count))
    count, link, away_m = count[order], link[order], away_m[order]

    def nearest(is_open: np.ndarray) -> np.ndarray:
        """Of each count's pairs, the first that is open."""
        pairs = np.flatnonzero(is_open)
        return pairs[firsts_of(count[pairs])]

    pairs = list(zip(route[count], names[link], strict=True))
    is_same, is_unsure = (
        np.array([test(*pair) for pair in pairs], bool)
        for test in map(functools.cache, (is_same_road, _lacks_a_number))
    )
    first, closest = np.full(len(degrees), -1), nearest(np.ones(len(count), bool))
    for chosen in (closest[(is_unsure & (away_m <= _BY_POSITION_M))[closest]], nearest(is_same)):
        first[count[chosen]] = chosen

    own, heading = first[count], _headings(shapes[link], points[count])
    is_back = (own >= 0) & ((heading * heading[own]).sum(axis=1) < -0.5)
    is_back &= is_same | (names[link] == names[link[own]])
    back = nearest(is_back & (away_m <= away_m[own] + _CARRIAGEWAYS_APART_M))
    links = np.full((len(degrees), 2), -1)
    links[first >= 0, 0], links[count[back], 1] = link[first[first >= 0]], link[back]
    return links


def _lacks_a_number(route: str, name: str) -> bool:
    return not (route_of(route) and route_of(name))


def _mercator(degrees: Floats) -> Floats:
    """It keeps angles, and stretches distances by the secant of the latitude."""
    longitude, latitude = np.radians((degrees[:, 0] + 180) % 360 - 180), np.radians(degrees[:, 1])
    return EARTH_RADIUS_M * np.column_stack([longitude, np.arcsinh(np.tan(latitude))])


def _headings(lines: np.ndarray, points: np.ndarray) -> Floats:
    """The unit vector along each line, where it passes its point."""
    along = shapely.line_locate_point(lines, points)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, (along + step).clip(min=0)))
        for step in (-_HEADING_OVER_M, _HEADING_OVER_M)
    )
    return (ahead - behind) / np.linalg.norm(ahead - behind, axis=1, keepdims=True).clip(min=1e-9)
