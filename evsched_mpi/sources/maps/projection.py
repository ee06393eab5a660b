"""Takes coordinates to the plane, in metres, where detours are measured."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.support.errors import InputError

WGS84 = CRS.from_epsg(4326)

_US_ALBERS = 5070
_US_LONGITUDES, _US_LATITUDES = (-130, -60), (22, 54)
_MOST_DISTORTION = 0.03
_SAME_DEGREES = 5e-5  # So small a shift varies with PROJ's grid files.


class Points(NamedTuple):
    x_m: Floats
    y_m: Floats
    longitude: Floats
    latitude: Floats


@dataclass(frozen=True)
class Projection:
    """Equal coordinates give equal points, so a station on a node has no detour at all."""

    crs: CRS | None  # The roads' own; None for plain x and y.
    plane: CRS | None = None  # None keeps the roads' own axes ...
    metres_per_unit: float = 1.0  # ... scaled by this.

    def place(self, x: Floats, y: Floats) -> Points:
        """From the roads' own coordinates."""
        if self.crs is None:
            longitude = latitude = np.full(len(x), np.nan)
        else:
            longitude, latitude = to_degrees(self.crs, x, y)
        if self.plane is not None:
            return self.place_degrees(longitude, latitude)
        return Points(x * self.metres_per_unit, y * self.metres_per_unit, longitude, latitude)

    def place_degrees(self, longitude: Floats, latitude: Floats) -> Points:
        if self.crs is None:
            raise InputError(
                "The roads have no CRS, so longitudes and latitudes cannot be placed on them. "
                "Set roads.crs, or give stations and demand of your own with x and y."
            )
        x, y = _transform(*self._degrees_and_plane(), longitude, latitude)
        return Points(x * self.metres_per_unit, y * self.metres_per_unit, longitude, latitude)

    def describe(self, x_m: float, y_m: float, longitude: float, latitude: float) -> str:
        """A point as a user would look it up."""
        if np.isnan(latitude):
            return f"x {x_m / self.metres_per_unit:.0f}, y {y_m / self.metres_per_unit:.0f}"
        return f"{latitude:.4f}, {longitude:.4f}"

    def place_metres(self, x_m: Floats, y_m: Floats) -> Points:
        if self.crs is None:
            return Points(x_m, y_m, *np.full((2, len(x_m)), np.nan))
        degrees, plane = self._degrees_and_plane()
        scale = self.metres_per_unit
        return Points(x_m, y_m, *_transform(plane, degrees, x_m / scale, y_m / scale))

    def _degrees_and_plane(self) -> tuple[Any, Any]:
        # A chosen plane skips the datum shift, a metre or two that varies with PROJ's grid files.
        return (WGS84, self.crs) if self.plane is None else (self.plane.geodetic_crs, self.plane)


def parse_crs(typed: str, place: str) -> CRS:
    """An EPSG code, WKT or PROJ text. `place` says where it was typed."""
    try:
        crs = CRS.from_user_input(typed.removesuffix(".0"))
        if crs.is_geographic or crs.is_projected:
            _transformer(crs, WGS84)
            return crs
    except ProjError:
        pass
    raise InputError(f"{place}: {typed[:60]!r} is no known map CRS. Give a code like EPSG:4326.")


def choose_projection(crs: CRS, x: Floats, y: Floats) -> Projection:
    """The projection for roads with these nodes, which must be places on Earth."""
    longitude, latitude = to_degrees(crs, x, y)
    if crs.is_projected and _distortion(crs, longitude, latitude) <= _MOST_DISTORTION:
        return Projection(crs, None, crs.axis_info[0].unit_conversion_factor)
    in_us = _within(longitude, *_US_LONGITUDES) & _within(latitude, *_US_LATITUDES)
    if in_us.mean() >= 0.9:
        return Projection(crs, CRS.from_epsg(_US_ALBERS))
    # Roads across the 180th meridian are closer together when counted from 0 to 360.
    longitude = min(longitude, longitude % 360, key=np.ptp)
    middle = [round((each.min() + each.max()) / 2, 2) for each in (longitude, latitude)]
    return Projection(crs, CRS(proj="aeqd", lon_0=middle[0], lat_0=middle[1], datum="WGS84"))


def to_degrees(crs: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """In WGS84. Degrees that differ from it by a few metres, as NAD83's do, stay as typed."""
    if crs == WGS84:
        return x, y
    longitude, latitude = _transform(crs, WGS84, x, y)
    if crs.is_projected:
        return longitude, latitude
    with np.errstate(invalid="ignore"):
        is_same = np.hypot((longitude - x + 180) % 360 - 180, latitude - y) < _SAME_DEGREES
    return np.where(is_same, x, longitude), np.where(is_same, y, latitude)


def on_earth(longitude: Floats, latitude: Floats) -> Flags:
    return _within(longitude, -180, 360) & _within(latitude, -90, 90)


def _within(values: Floats, low: float, high: float) -> Flags:
    return (low <= values) & (values <= high)


def _distortion(crs: CRS, longitude: Floats, latitude: Floats) -> float:
    """The greatest error of scale at the outermost nodes."""
    outermost = [pick(each) for each in (longitude, latitude) for pick in (np.argmin, np.argmax)]
    factors = Proj(crs).get_factors(longitude[outermost], latitude[outermost])
    return float(np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max())


def _transform(source: CRS, target: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if len(x) == 1:  # pyproj would take an array of one for a scalar.
        new_x, new_y = _transformer(source, target).transform(x[0], y[0])
        return np.array([new_x]), np.array([new_y])
    return _transformer(source, target).transform(x, y)


@functools.lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)
