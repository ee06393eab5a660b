"""The network as the kernels see it: each link's energy, clock and nearest sites.

With `charging.at_origin`, each node also gets a *doorstep*: a link of no length from the node to
itself. A route that starts with one can charge before it leaves, and no kernel needs to know.
"""

import numpy as np

from evsched_mpi.model.inputs import Floats, Roads, Routes, Rows
from evsched_mpi.model.schedule import TOLERANCE_M, Network
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.prepare.energy import link_energy_m
from evsched_mpi.prepare.nearest import nearest_by_road, nearest_in_line
from evsched_mpi.prepare.sites import Sites
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import ChargingSettings
from evsched_mpi.support.arrays import offsets_of


def build_network(roads: Roads, sites: Sites, node_lag_s: Floats, scenario: Scenario) -> Network:
    n_doorsteps = len(roads.x_m) if scenario.charging.at_origin else 0
    ends = nodes_of_links(roads.to_node, n_doorsteps)
    length_m, time_s, energy_m = (
        np.pad(by_link, (0, n_doorsteps))
        for by_link in (roads.length_m, roads.time_s, link_energy_m(roads, scenario.fleet))
    )
    site, detour_m = _nearest_sites(roads, sites, scenario.charging)
    site, detour_m = site.take(ends, axis=1), detour_m.take(ends, axis=1)
    return Network(
        length_m, time_s, energy_m, node_lag_s[ends], site, detour_m, sites.power_kw, sites.plugs
    )


def nodes_of_links(of_roads: Rows, n_doorsteps: int) -> Rows:
    """The roads' `from_node` or `to_node`, continued for the doorsteps."""
    return np.concatenate([of_roads, np.arange(n_doorsteps, dtype=np.int32)])


def with_doorsteps(routes: Routes, from_node: Rows) -> Routes:
    lengths = np.diff(routes.offsets)
    starts = routes.offsets[:-1][lengths > 0]
    return Routes(
        offsets_of(lengths + (lengths > 0)),
        np.insert(routes.links, starts, len(from_node) + from_node[routes.links[starts]]),
        np.insert(routes.time_s, starts, 0) if len(routes.time_s) else routes.time_s,
    )


def _nearest_sites(roads: Roads, sites: Sites, charging: ChargingSettings) -> tuple[Rows, Floats]:
    """[access, node, choice]. Of two sites as near, the faster comes first, then the lower id."""
    most_m = np.inf if charging.max_detour_mi is None else charging.max_detour_mi * METRES_PER_MILE
    most_m += TOLERANCE_M  # A station on a node is on it, however its position was rounded.
    count = min(charging.nearest_stations, sites.is_open.sum(axis=1).max())
    shape = (len(sites.is_open), len(roads.x_m), count)
    site, detour_m = np.full(shape, -1, np.int32), np.full(shape, np.inf)
    for access, usable in enumerate(map(np.flatnonzero, sites.is_open)):
        if len(usable) == 0:
            continue
        if charging.detours == "road":
            usable = usable[np.argsort(-sites.power_kw[usable], kind="stable")]
        points = np.column_stack([sites.x_m[usable], sites.y_m[usable]])
        if charging.detours == "road":
            near, away_m = nearest_by_road(roads, points, count, most_m)
        else:
            near, away_m = nearest_in_line(roads, points, count)
        order = np.lexsort((usable[near], -sites.power_kw[usable[near]], away_m))[:, :count]
        near, away_m = np.take_along_axis(near, order, 1), np.take_along_axis(away_m, order, 1)
        is_offered = np.isfinite(away_m) & (away_m <= most_m)
        site[access, :, : order.shape[1]] = np.where(is_offered, usable[near], -1)
        detour_m[access, :, : order.shape[1]] = np.where(is_offered, away_m, np.inf)
    return site, detour_m
