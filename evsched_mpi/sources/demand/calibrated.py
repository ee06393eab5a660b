"""Synthetic trips of 100 miles or more by road, with the total and lengths of national surveys.

    trips(i, j) ~ weight(i) * weight(j) * ease(d) * (loneliness(i) * loneliness(j)) ** nearness(d)

    weight       a zone's people, over the fourth root of its region's: city people drive less often
    ease         a power of the road distance d, times exp(-d / scale) beyond 200 miles
    loneliness   1 / sqrt(sum over j of weight(j) * ease(d)), relative to its mean
    nearness     1 up to 300 miles, falling to 0 at 500

People with few neighbours drive farther and not less often, but only within a day's drive. Having
no city nearby sends nobody across the country.
"""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evsched_mpi.model.graph import graph_of
from evsched_mpi.model.inputs import Floats, Roads
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.places.counties import counties, county_rows
from evsched_mpi.places.sphere import arcs_m, nearest, points_m
from evsched_mpi.sources.demand.gravity import zones_with_people
from evsched_mpi.sources.roads.builtin import places_of

PERSON_TRIPS_PER_YEAR = 3.208e9

_PEOPLE_EXPONENT = 0.75
_REGION_M = 50_000.0
_LONELY_WITHIN_M = 300 * METRES_PER_MILE, 500 * METRES_PER_MILE
# Chosen so that the routes have NextGen's three classes of length, and that as many for each person
# are over 1,000 miles as in the NHTS of 2001. docs/built-in-data.md has the figures.
_NEAR_DECAY, _FAR_DECAY, _FAR_SCALE_M = 3.34, 2.0, 930 * METRES_PER_MILE
_SHORTEST_TRIP_M = 100 * METRES_PER_MILE
_NEAR_M = 200 * METRES_PER_MILE
_ROAD_PER_LINE = 1.2  # Of trips longer than _NEAR_M.
_MOST_PAIRS = 400_000
_SEARCHES_AT_ONCE = 100


def build_flows(towns: pd.DataFrame, roads: Roads) -> pd.DataFrame:
    """Person trips a year between rows of `towns`."""
    nodes = places_of(roads)
    zones = zones_with_people(towns, nodes)[0]
    centres_m, people = points_m(towns.take(zones)), _census_people(towns, zones)
    line_m = np.array([arcs_m(centre_m, centres_m) for centre_m in centres_m])
    # By the people around it, so that a city weighs the same however many zones it is cut into.
    region_people = np.where(line_m < _REGION_M, people, 0).sum(axis=1)
    weight = people * region_people ** (_PEOPLE_EXPONENT - 1)
    road_m = _road_distances_m(nearest(towns.take(zones), nodes)[1], line_m, roads)
    # Each pair once, so that pooling the small ones leaves as many trips each way.
    volumes = _thinned(np.triu(_gravity(weight, road_m)).ravel(), _MOST_PAIRS // 2)
    pairs = np.flatnonzero(volumes)
    ends = zones[np.array(np.divmod(pairs, len(zones)))]
    volume = volumes[pairs] * (PERSON_TRIPS_PER_YEAR / 2 / volumes.sum())
    return pd.DataFrame(
        {"origin": ends.ravel(), "destination": ends[::-1].ravel(), "volume": np.tile(volume, 2)}
    )


def _gravity(weight: Floats, road_m: Floats) -> Floats:
    ease = (_NEAR_M / road_m.clip(min=1)) ** np.where(road_m < _NEAR_M, _NEAR_DECAY, _FAR_DECAY)
    ease *= np.exp((_NEAR_M - road_m).clip(max=0) / _FAR_SCALE_M) * (road_m >= _SHORTEST_TRIP_M)
    log_loneliness = -np.log((ease * weight).sum(axis=1)) / 2
    log_loneliness -= np.average(log_loneliness, weights=weight)
    nearness = np.interp(road_m, _LONELY_WITHIN_M, (1, 0))
    lonely = np.exp(np.add.outer(log_loneliness, log_loneliness) * nearness)
    return np.outer(weight, weight) * ease * lonely


def _census_people(towns: pd.DataFrame, zones: np.ndarray) -> np.ndarray:
    """A county's people live in its towns, by their size; or at its middle, if it has none.

    Towns alone hold nearly all the people of the West, and half of those of the Southeast.
    """
    every, positions = counties(), ["longitude", "latitude"]
    county = county_rows(towns[positions], towns["state"].to_numpy())
    in_towns = np.bincount(county, towns["population"], len(every))
    factor = every["population"].to_numpy()[county] / in_towns[county]
    rural = every[(in_towns == 0) & every["state"].isin(towns["state"])]
    middles = pd.DataFrame(
        shapely.get_coordinates(shapely.centroid(rural["geometry"])), None, positions
    )
    zone = nearest(pd.concat([towns[positions], middles]), towns.take(zones))[1]
    return np.bincount(zone, np.append(towns["population"] * factor, rural["population"]))


def _road_distances_m(centres: np.ndarray, line_m: Floats, roads: Roads) -> Floats:
    """Measured between near places, where a lake or a range matters most, and else estimated."""
    links = graph_of(roads.from_node, roads.to_node, roads.length_m, len(roads.x_m))
    graph = csr_array((links.metres, links.neighbour, links.offsets))  # Parallel links stay apart.
    measured_m = np.concatenate(
        [
            dijkstra(graph, indices=batch, limit=_NEAR_M)[:, centres]
            for batch in np.array_split(centres, len(centres) // _SEARCHES_AT_ONCE + 1)
        ]
    )
    estimated_m = np.maximum(line_m * _ROAD_PER_LINE, _NEAR_M)
    return np.where(np.isfinite(measured_m), measured_m, estimated_m)


def _thinned(volumes: Floats, most: int) -> Floats:
    """At most `most` volumes above 0. Large ones stay; runs of small ones pool into one of them."""
    lump = volumes.sum() / most
    for _ in range(10):
        is_small = volumes < lump
        lump = volumes[is_small].sum() / (most - np.count_nonzero(~is_small))
    is_small = volumes < lump
    n_lumps = np.diff(np.floor(np.cumsum(volumes * is_small) / lump), prepend=0)
    return np.where(is_small, n_lumps * lump, volumes)
