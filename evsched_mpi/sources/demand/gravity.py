"""Synthetic long-distance trips from a gravity model, as many as the paper has."""

import numpy as np
import pandas as pd

from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.places.sphere import arcs_m, nearest, points_m, thin_out

TRIPS = 2_768_665

_SEED = 1
_ZONE_SPACING_M = 30_000.0
_ZONE_TO_ROAD_M = 10_000.0
_SHORTEST_TRIP_M = 100 * METRES_PER_MILE
# Chosen so that the mean route is the paper's 500 miles.
_DISTANCE_DECAY = 1.91


def build_flows(towns: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    """Whole trips between rows of `towns`.

    A zone sends trips in proportion to its people, and each trip picks a destination in
    proportion to people / distance ** decay.
    """
    random = np.random.default_rng(_SEED)
    zones, people = zones_with_people(towns, nodes)
    centres_m = points_m(towns.take(zones))
    volumes = np.empty((len(zones), len(zones)), np.int32)
    for origin, trips in enumerate(random.multinomial(TRIPS, people / people.sum())):
        distance_m = arcs_m(centres_m[origin], centres_m)
        distance_m[distance_m < _SHORTEST_TRIP_M] = np.inf
        pull = people / distance_m**_DISTANCE_DECAY
        volumes[origin] = random.multinomial(trips, pull / pull.sum())
    pairs = origins, destinations = np.nonzero(volumes)
    return pd.DataFrame(
        {"origin": zones[origins], "destination": zones[destinations], "volume": volumes[pairs]}
    )


def zones_with_people(towns: pd.DataFrame, nodes: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The towns on the network that are not suburbs of a larger one, and their people."""
    on_network = np.flatnonzero(nearest(towns, nodes)[0] < _ZONE_TO_ROAD_M)
    zones = on_network[thin_out(towns.take(on_network), _ZONE_SPACING_M)].astype(np.int32)
    _, zone_of_town = nearest(towns, towns.take(zones))
    return zones, np.bincount(zone_of_town, weights=towns["population"])
