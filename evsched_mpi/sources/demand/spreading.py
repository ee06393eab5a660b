"""Spreads flows between zones over pairs of their towns, without listing every such pair.

Each flow is cut into equal parts, more for a larger flow, and each part draws a town at both ends
by population. The draws are evenly spaced rather than random, so a flow of many parts matches the
populations closely, and they do not depend on the scenario's seed, so its routes are found once.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.places.sphere import points_m
from evsched_mpi.sources.demand.nextgen import BAND_EDGES_MI
from evsched_mpi.support.arrays import ranges_from
from evsched_mpi.support.draws import uniform

MOST_PARTS = 500_000  # Or one to a flow, where there are more flows.

_ROAD_MILES_PER_MILE = 1.2  # Against the straight line: an assumption.
_TRIES = 40
# Multiples of these fill a cube evenly: they are the inverse powers of the root of x^4 = x + 1.
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


class Parts(NamedTuple):
    row: Rows  # Of the flows.
    origin: Rows  # Of the towns.
    destination: Rows
    volume: Floats


def spread(towns: pd.DataFrame, zones: np.ndarray, volumes: Floats) -> Parts:
    """`towns` are in order of `zone`, and `zones` is [end, flow].

    `volumes` is [flow, 1], or [flow, band] if lengths are known by NextGen's bands.
    """
    total = volumes.sum(axis=1)
    rows = np.lexsort((*volumes.T, *zones[::-1]))  # The file's order must not show.
    rows = rows[total[rows] > 0]
    n_spare = max(MOST_PARTS - len(rows), 0)
    counts = 1 + (n_spare * total[rows] / total[rows].sum()).astype(np.int64)
    flow = np.repeat(np.arange(len(rows)), counts)
    row, number = rows[flow], ranges_from(0, counts)
    at_origin, at_destination, of_band = (
        (uniform(0, f"spread {axis}", flow) + number * step) % 1 for axis, step in enumerate(_STEPS)
    )
    pairs = _draw_towns(towns, zones[:, row], np.array([at_origin, at_destination]))
    if volumes.shape[1] > 1:
        band = (volumes[row, :-1].cumsum(axis=1) <= (of_band * total[row])[:, None]).sum(axis=1)
        _redraw_to_length(pairs, band, towns, zones[:, row])
    return Parts(row, pairs[0], pairs[1], total[row] / counts[flow])


def _draw_towns(towns: pd.DataFrame, zones: np.ndarray, draws: Floats) -> np.ndarray:
    """The town of one person in each of `zones`, chosen by a number in [0, 1)."""
    people = np.bincount(towns["zone"], towns["population"])
    person = (np.cumsum(people) - people)[zones] + np.floor(draws * people[zones])
    return np.searchsorted(np.cumsum(towns["population"].to_numpy(float)), person, "right")


def _redraw_to_length(
    pairs: np.ndarray, band: np.ndarray, towns: pd.DataFrame, zones: np.ndarray
) -> None:
    """Find each part towns as far apart as its band says; else a long trip; else the longest."""
    positions_m, edges_mi = points_m(towns), np.array(BAND_EDGES_MI)

    def merit_of(ends: np.ndarray, band: np.ndarray) -> Floats:
        line_m = np.linalg.norm(positions_m[ends[0]] - positions_m[ends[1]], axis=1)
        miles = line_m * _ROAD_MILES_PER_MILE / METRES_PER_MILE
        fits = (edges_mi[band] <= miles) & (miles < edges_mi[band + 1])
        return np.where(fits, np.inf, np.minimum(miles, edges_mi[0]))

    merit = merit_of(pairs, band)
    for attempt in range(_TRIES):
        parts = np.flatnonzero(np.isfinite(merit))
        draws = np.array([uniform(attempt, end, parts) for end in ("origin", "destination")])
        others = _draw_towns(towns, zones[:, parts], draws)
        other_merit = merit_of(others, band[parts])
        better = other_merit > merit[parts]
        pairs[:, parts[better]], merit[parts[better]] = others[:, better], other_merit[better]
