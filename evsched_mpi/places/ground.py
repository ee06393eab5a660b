"""The height of roads and the normal temperature, anywhere in the contiguous US.

run/build_ground.py makes the table, and docs/built-in-data.md gives its sources and its errors.
"""

import functools
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from evsched_mpi.model.inputs import Floats

TABLE = Path(__file__).parent / "data" / "us-ground.npz"
WEST, SOUTH, EAST, NORTH = -126, 24, -66, 50


def road_height_m(longitude: Floats, latitude: Floats) -> Floats:
    """NaN beyond the table, like the next."""
    east, north = _table()["shift_degrees"]
    return on_grid(_table()["height_m"], longitude + east, latitude + north)


def normal_c(longitude: Floats, latitude: Floats, month: int) -> Floats:
    """The month's mean of day and night: that at sea level, less what the height takes off."""
    sea_level_c = on_grid(_table()["sea_level_c"][month - 1], longitude, latitude)
    return sea_level_c - _table()["lapse_c_per_m"][month - 1] * road_height_m(longitude, latitude)


def on_grid(cells: np.ndarray, longitude: Floats, latitude: Floats) -> Floats:
    """Bilinear between the middles of cells, which cover the table's box from its north-west."""
    per_degree, east = len(cells) / (NORTH - SOUTH), (longitude + 180) % 360 - 180
    place = np.nan_to_num([NORTH - latitude, east - WEST], nan=-1.0) * per_degree - 0.5
    return map_coordinates(cells.astype(float), place, order=1, cval=np.nan)


@functools.cache
def _table() -> dict[str, np.ndarray]:
    with np.load(TABLE) as file:
        return dict(file)
