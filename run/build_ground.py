"""Rebuilds the table of heights and normal temperatures.

    python run/build_ground.py Altitude.h5 airports.csv NORMALS.csv

The first file is in the package pvlib, and the second in airportsdata. NORMALS.csv has NOAA's
nClimDiv normals of 1991-2020 by county, with the columns longitude, latitude, and jan_f to dec_f.
"""

import sys

import h5py
import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.interpolate import RBFInterpolator
from scipy.optimize import minimize
from scipy.spatial import KDTree

from evsched_mpi.model.units import METRES_PER_FOOT
from evsched_mpi.places.ground import EAST, NORTH, SOUTH, TABLE, WEST, on_grid

CELLS_A_DEGREE, STEP_M, LOWEST_M, NO_DATA = 12, 28, -450, 255  # As pvlib stores its map.
VALLEY_SHARE = 0.3
COUNTY_CELLS = 5  # A county's normal is a mean over about this much land each way.
NEIGHBOURS, FARTHEST_DEGREES = 8, 3.5


def land_heights_m(path: str) -> np.ndarray:
    rows = slice((90 - NORTH) * CELLS_A_DEGREE, (90 - SOUTH) * CELLS_A_DEGREE)
    columns = slice((180 + WEST) * CELLS_A_DEGREE, (180 + EAST) * CELLS_A_DEGREE)
    with h5py.File(path) as file:
        codes = file["Altitude"][rows, columns].astype(float)
    return np.where(codes == NO_DATA, 0, codes * STEP_M + LOWEST_M).clip(min=0)


def fitted_shift(land_m: np.ndarray, airports: pd.DataFrame) -> np.ndarray:
    """The map lies a few km off its stated place. This shift, in degrees, fits airports best."""
    degrees = airports.query("country == 'US'")[["lon", "lat"]].to_numpy()
    true_m = airports.query("country == 'US'")["elevation"].to_numpy() * METRES_PER_FOOT

    def error_m(shift: np.ndarray) -> float:
        return np.nanstd(on_grid(land_m, *(degrees + shift).T) - true_m)

    shift = minimize(error_m, [0.01, 0.01], method="Nelder-Mead").x.round(3)
    print(f"A shift of {shift} cuts the error at airports from {error_m(0 * shift):.0f} m", end=" ")
    print(f"to {error_m(shift):.0f} m.")
    return shift


def fitted(
    degrees: np.ndarray, height_m: np.ndarray, normal_c: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By month: the temperature at sea level in each degree's square, and its fall with height.

    The fall is a regression on how each county differs from its neighbours.
    """
    tree = KDTree(degrees)
    near = tree.query(degrees, NEIGHBOURS + 1)[1][:, 1:]
    higher_m, warmer_c = (each - each[near].mean(axis=1) for each in (height_m, normal_c))
    lapse_c_per_m = -(higher_m @ warmer_c) / (higher_m @ higher_m)
    surface = RBFInterpolator(degrees, normal_c + np.outer(height_m, lapse_c_per_m), smoothing=1.0)
    middles = np.stack(np.meshgrid(np.arange(WEST, EAST), np.arange(SOUTH, NORTH)[::-1]), -1) + 0.5
    sea_level_c = surface(middles.reshape(-1, 2)).T.reshape(12, *middles.shape[:2])
    sea_level_c[:, tree.query(middles)[0] > FARTHEST_DEGREES] = np.nan
    return sea_level_c.round(1).astype(np.float16), lapse_c_per_m.round(5)


def main(altitude_path: str, airports_path: str, normals_path: str) -> None:
    land_m, counties = land_heights_m(altitude_path), pd.read_csv(normals_path)
    # Roads keep to valleys, so each cell is lowered part of the way to its lowest neighbour.
    road_m = land_m + VALLEY_SHARE * (ndimage.minimum_filter(land_m, 3) - land_m)
    shift = fitted_shift(land_m, pd.read_csv(airports_path))
    degrees = counties[["longitude", "latitude"]].to_numpy()
    normal_c = (counties.filter(regex="_f$").to_numpy() - 32) / 1.8
    height_m = on_grid(ndimage.uniform_filter(land_m, COUNTY_CELLS), *(degrees + shift).T)

    is_tested = np.arange(len(degrees)) % 10 == 0
    grids, lapses = fitted(degrees[~is_tested], height_m[~is_tested], normal_c[~is_tested])
    found_c = np.transpose([on_grid(grid, *degrees.T) for grid in grids])
    errors_c = np.abs(found_c - np.outer(height_m, lapses) - normal_c)[is_tested]
    median_c, worst_c = np.percentile(errors_c, [50, 99])
    print(f"On every tenth county, left out of a trial fit, the median error is {median_c:.1f} °C.")
    print(f"The 99th percentile is {worst_c:.1f} °C.")

    sea_level_c, lapse_c_per_m = fitted(degrees, height_m, normal_c)
    np.savez_compressed(
        TABLE,
        height_m=road_m.round().astype(np.int16),
        shift_degrees=shift,
        sea_level_c=sea_level_c,
        lapse_c_per_m=lapse_c_per_m,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
