"""Distances between places, on a spherical Earth."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evsched_mpi.model.inputs import Floats

EARTH_RADIUS_M = 6_371_009.0


def points_m(places: pd.DataFrame) -> Floats:
    """Positions in space. Between neighbours, the straight line is as long as the way over land."""
    longitude, latitude = np.radians(places[["longitude", "latitude"]].to_numpy().T)
    axes = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    return EARTH_RADIUS_M * np.column_stack([*axes, np.sin(latitude)])


def nearest(
    places: pd.DataFrame, among: pd.DataFrame, within_m: float = np.inf
) -> tuple[Floats, np.ndarray]:
    """For each place, the metres to the closest of `among`, and its row; infinity if too far."""
    return KDTree(points_m(among)).query(points_m(places), distance_upper_bound=within_m)


def arcs_m(place_m: Floats, others_m: Floats) -> Floats:
    """Great-circle distances from one of `points_m` to many."""
    chords_m = np.linalg.norm(others_m - place_m, axis=1)
    return 2 * EARTH_RADIUS_M * np.arcsin(chords_m / (2 * EARTH_RADIUS_M))


def thin_out(places: pd.DataFrame, clearance_m: float | Floats) -> np.ndarray:
    """The rows left when each place that is still there, in order, removes those around it."""
    points = points_m(places)
    tree = KDTree(points)
    removed = np.zeros(len(places), bool)
    kept = []
    for row, radius_m in enumerate(np.broadcast_to(clearance_m, len(places))):
        if not removed[row]:
            kept.append(row)
            removed[tree.query_ball_point(points[row], radius_m)] = True
    return np.array(kept, int)


def scatter(places: pd.DataFrame, spread_m: Floats, random: np.random.Generator) -> pd.DataFrame:
    """Each place moved at random, by a normal step of `spread_m` to the east and to the north."""
    east, north = np.degrees(random.normal(size=(2, len(places))) * spread_m / EARTH_RADIUS_M)
    longitude, latitude = places[["longitude", "latitude"]].to_numpy().T
    moved = {
        "longitude": longitude + east / np.cos(np.radians(latitude)),
        "latitude": latitude + north,
    }
    return pd.DataFrame(moved).round(5)
