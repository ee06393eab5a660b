"""Polygons from a GIS file, in any CRS."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.affinity import translate

from evsched_mpi.sources.maps.layers import Wanted, explained, read_layer
from evsched_mpi.sources.maps.projection import WGS84, parse_crs, to_degrees
from evsched_mpi.support.errors import InputError

_MOST_DEGREES = (360, 90.001)  # The Aleutians are often drawn west of -180.
_PIECES_ACROSS = 100  # An edge that is straight on a projected map bends in degrees.


class Polygons(NamedTuple):
    shapes: np.ndarray  # Valid shapely polygons or multipolygons, within 180 degrees of Greenwich.
    fields: pd.DataFrame  # A row for each shape.


def read_polygons(path: Path, key: str) -> Polygons:
    """The file's polygons, without its other shapes. `key` is the setting that names it."""
    place = f"{key}: {path}"
    shapes, fields, crs = read_layer(path, place, Wanted("Polygon", "Save one by itself."))
    with explained(place):
        shapes = _in_degrees(_areas(shapes), parse_crs(crs, place) if crs else None, place)
    kept = ~shapely.is_empty(shapes)
    if not kept.any():
        raise InputError(f"{place} holds no polygons. Give areas, not points or lines.")
    return Polygons(shapes[kept], fields[kept].reset_index(drop=True))


def _in_degrees(shapes: np.ndarray, crs: CRS | None, place: str) -> np.ndarray:
    is_projected = bool(crs and crs.is_projected)
    if is_projected:
        west, south, east, north = np.nan_to_num(shapely.bounds(shapes)).T
        across = np.hypot(east - west, north - south)
        shapes = shapely.segmentize(shapes, np.maximum(across, 1) / _PIECES_ACROSS)
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees(crs or WGS84, *xy.T)))
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    if not (np.abs(points) <= _MOST_DEGREES).all():
        cause = "do not fit its CRS" if crs else "are not longitude and latitude, and it has no CRS"
        raise InputError(f"{place}: its coordinates {cause}. Export it again, in EPSG:4326.")
    if is_projected:  # A shape that is whole on its own map may cross the 180th meridian.
        torn = np.unique(owner[1:][(np.abs(np.diff(points[:, 0])) > 350) & (np.diff(owner) == 0)])
        shapes[torn] = shapely.transform(shapes[torn], lambda xy: xy + [360, 0] * (xy < 0))
    shapes = _areas(shapes)
    for row in np.flatnonzero(np.abs(shapely.bounds(shapes)).max(axis=1) > 180):
        copies = shapely.union_all([translate(shapes[row], turn) for turn in (-360, 0, 360)])
        shapes[row] = shapely.intersection(copies, shapely.box(-180, -90, 180, 90))
    return _areas(shapes)


def _areas(shapes: np.ndarray) -> np.ndarray:
    """All that a shape's outer rings enclose, less its holes. Points and lines become empty."""
    shapes = np.where(shapely.is_missing(shapes), shapely.Polygon(), shapes)
    # By default, what two parts both cover would become a hole.
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    polygonal = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    others = ~np.isin(shapely.get_type_id(shapes), polygonal)
    shapes[others] = shapely.buffer(shapes[others], 0)
    return shapes
