"""The network as the kernels see it: each link's energy, clock and offers."""

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Flags, Floats, Roads, Rows
from evsched_mpi.model.schedule import Network
from evsched_mpi.parallel.threads import side_by_side
from evsched_mpi.prepare.energy import ground_of, link_energy_m
from evsched_mpi.prepare.sites import Sites
from evsched_mpi.routing.doorsteps import nodes_of_links
from evsched_mpi.routing.nearest import Finder, finder_for
from evsched_mpi.routing.offers import MOST_OFFERS, Nearest, neighbours_of, worth_offering
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import ChargingSettings
from evsched_mpi.support.arrays import block_offsets_of
from evsched_mpi.support.draws import random_bits

# The size term of a model of choice: neighbouring sites draw cars about as their plugs do.
_PER_LOG_OF_PLUGS, _MANY_PLUGS = 0.25, 24


def build_network(
    roads: Roads, sites: Sites, node_lag_s: Floats, is_origin: Flags, scenario: Scenario
) -> Network:
    """Only origins get all the offers of their doorsteps, which saves 8% of a state's memory."""
    charging, n_nodes = scenario.charging, len(roads.x_m)
    n_doorsteps = n_nodes if charging.at_origin else 0
    energy_m = link_energy_m(ground_of(roads, scenario.fleet), scenario.fleet)
    length_m, time_s, energy_m = (
        np.pad(by_link, (0, n_doorsteps)) for by_link in (roads.length_m, roads.time_s, energy_m)
    )
    power_kw, plugs = np.nan_to_num(sites.pools.power_kw[:, 0]), sites.pools.plugs
    find_nearest = finder_for(roads, charging)
    neighbours = neighbours_of(roads) if charging.nearest_stations == "all" else None
    lists: np.ndarray = np.append(roads.to_node, n_nodes + np.arange(n_doorsteps))

    def offers_to(access: int) -> tuple[np.ndarray, Rows, Floats]:
        nearest = _nearest_pools(sites, access, find_nearest, charging, n_nodes)
        if neighbours:
            is_offered = worth_offering(neighbours, nearest, power_kw, plugs, is_origin)
        else:
            is_offered = np.array([nearest.pool >= 0] * 2)
        is_offered[:, :, 0] = True
        by_list = is_offered.reshape(2 * n_nodes, -1)
        counts = np.count_nonzero(by_list, axis=1)[lists]
        return counts, *_listed(nearest, by_list, lists, counts.sum())

    by_class = side_by_side(offers_to, range(len(sites.pool)))
    counts, pool, detour_m = map(np.concatenate, zip(*by_class, strict=True))
    return Network(
        length_m,
        time_s,
        energy_m,
        node_lag_s[nodes_of_links(roads.to_node, n_doorsteps)],
        np.pad(roads.is_ferry, (0, n_doorsteps)),
        block_offsets_of(counts.reshape(len(sites.pool), -1)),
        pool,
        detour_m,
        power_kw,
        plugs,
        sites.tariffs.of_station[sites.first_station][sites.pools.site],
        random_bits(scenario.seed, "site", sites.key)[sites.pools.site],
        smallness_of(plugs),
    )


def smallness_of(plugs: Rows) -> Floats:
    return _PER_LOG_OF_PLUGS * np.log(_MANY_PLUGS / plugs.clip(1, _MANY_PLUGS))


def _nearest_pools(
    sites: Sites, access: int, find_nearest: Finder, charging: ChargingSettings, n_nodes: int
) -> Nearest:
    """Of one class. Of two as near, the faster comes first, then the lower id."""
    own = sites.pool[access]
    count, power_kw = charging.nearest_stations, sites.pools.power_kw[own, 0]
    usable = np.flatnonzero(own >= 0)
    if isinstance(count, str):  # With broken sites too, the slow search is the same for every seed.
        # The row is strided, and would make numba compile `_in_order` a second time.
        count, power_kw = MOST_OFFERS, sites.best_kw[access].copy()
        usable = np.flatnonzero(power_kw > 0)
    if len(usable) == 0:
        return Nearest(np.full((n_nodes, 1), -1, np.int32), np.full((n_nodes, 1), np.inf))
    if charging.detours == "road":
        usable = usable[np.argsort(-power_kw[usable], kind="stable")]
    points = np.column_stack([sites.x_m[usable], sites.y_m[usable]])
    near, away_m = find_nearest(points, min(count, len(usable)))
    return Nearest(*_in_order(near, away_m, usable, own, power_kw, min(count, near.shape[1])))


@kernel
def _listed(
    nearest: Nearest, is_offered: Flags, lists: np.ndarray, count: int
) -> tuple[Rows, Floats]:
    """The offers of these rows of `is_offered`, which has all nodes twice, end to end."""
    pool, detour_m, end = np.empty(count + 1, np.int32), np.empty(count + 1), 0
    for row in lists:
        node = row % len(nearest.pool)
        for choice in range(is_offered.shape[1]):
            pool[end], detour_m[end] = nearest.pool[node, choice], nearest.detour_m[node, choice]
            end += is_offered[row, choice]
    return pool[:count], detour_m[:count]


@kernel
def _in_order(
    near: Rows, away_m: Floats, site_of: np.ndarray, pool_of: Rows, power_kw: Floats, count: int
) -> tuple[Rows, Floats]:
    """Each node's first `count` that work. They come nearly sorted, which suits insertion."""
    pool, detour_m = np.full((len(near), count), -1, np.int32), np.full((len(near), count), np.inf)
    ranked = [(0.0, 0.0, 0) for _ in range(near.shape[1])]
    for node in range(len(near)):
        n_ranked = 0
        for choice in range(near.shape[1]):
            site = site_of[near[node, choice]]
            if away_m[node, choice] < np.inf and pool_of[site] >= 0:
                key, hole = (away_m[node, choice], -power_kw[site], site), n_ranked
                while hole > 0 and key < ranked[hole - 1]:
                    ranked[hole], hole = ranked[hole - 1], hole - 1
                ranked[hole], n_ranked = key, n_ranked + 1
        for rank in range(min(n_ranked, count)):
            pool[node, rank], detour_m[node, rank] = pool_of[ranked[rank][2]], ranked[rank][0]
    return pool, detour_m
