"""Chooses the sites that are offered at each link's end, under `charging.nearest_stations: all`.

The paper offers only the nearest. This heuristic offers every site somewhere, but keeps the number
of candidate stops small. It never changes whether a trip is feasible.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.graph import Graph, graph_of
from evsched_mpi.model.inputs import Flags, Floats, Roads, Rows
from evsched_mpi.support.arrays import distinct

MOST_OFFERS = 32
# A site is *dominated* where this many others, with this many plugs between them, are nearly as
# fast and clearly nearer. No driver would pass them all.
_RIVALS, _RIVAL_PLUGS, _NEARLY_AS_FAST, _CLEARLY_NEARER_M = 3, 24, 0.7, 1_000.0


class Nearest(NamedTuple):
    """[node, choice], nearest first. Beyond the last site in reach come -1 and infinity."""

    pool: Rows
    detour_m: Floats


def neighbours_of(roads: Roads) -> Graph:
    """The nodes that a link joins to each, whichever way it runs."""
    n_nodes, ends = len(roads.x_m), np.sort([roads.from_node, roads.to_node], axis=0)
    one, other = np.divmod(distinct(ends[0].astype(np.int64) * n_nodes + ends[1]), n_nodes)
    tail, head = np.append(one, other).astype(np.int32), np.append(other, one).astype(np.int32)
    return graph_of(tail, head, np.zeros(len(tail)), n_nodes)


def worth_offering(
    neighbours: Graph, nearest: Nearest, power_kw: Floats, plugs: Rows, is_origin: Flags
) -> Flags:
    """[2, node, choice]: whether to offer it to a car that passes, and to one that starts there.

    Between junctions, a site is offered only where the road comes closest to it. There it is never
    left out, so every site is offered somewhere. A node's nearest site is always offered too.
    """
    is_offered = np.zeros((2, *nearest.pool.shape), bool)
    _mark(neighbours, nearest, power_kw, plugs, is_origin, is_offered)
    return is_offered


@kernel
def _mark(
    graph: Graph,
    nearest: Nearest,
    power_kw: Floats,
    plugs: Rows,
    is_origin: Flags,
    is_offered: Flags,
) -> None:
    next_door_m = np.full(len(plugs), np.inf)  # By pool: the least detour of the node's neighbours.
    for node in range(len(nearest.pool)):
        neighbours = graph.neighbour[graph.offsets[node] : graph.offsets[node + 1]]
        for choice in range(_count(nearest, node)):
            next_door_m[nearest.pool[node, choice]] = np.inf
        for neighbour in neighbours:
            for choice in range(_count(nearest, neighbour)):
                pool = nearest.pool[neighbour, choice]
                next_door_m[pool] = min(next_door_m[pool], nearest.detour_m[neighbour, choice])
        is_junction = len(neighbours) != 2
        for choice in range(_count(nearest, node)):
            is_closest = nearest.detour_m[node, choice] <= next_door_m[nearest.pool[node, choice]]
            is_good = is_sure = choice == 0 or is_closest
            if not is_sure and (is_junction or is_origin[node]):
                is_good = not _is_dominated(nearest, node, choice, power_kw, plugs)
            is_offered[0, node, choice] = is_sure or (is_good and is_junction)
            is_offered[1, node, choice] = is_good and is_origin[node]


@inlined
def _count(nearest: Nearest, node: int) -> int:
    count = 0
    while count < nearest.pool.shape[1] and nearest.pool[node, count] >= 0:
        count += 1
    return count


@inlined
def _is_dominated(nearest: Nearest, node: int, choice: int, power_kw: Floats, plugs: Rows) -> bool:
    least_kw, n_rivals, n_plugs = _NEARLY_AS_FAST * power_kw[nearest.pool[node, choice]], 0, 0
    for other in range(choice):
        rival = nearest.pool[node, other]
        nearer_m = nearest.detour_m[node, choice] - nearest.detour_m[node, other]
        if power_kw[rival] >= least_kw and nearer_m > _CLEARLY_NEARER_M:
            n_rivals, n_plugs = n_rivals + 1, n_plugs + plugs[rival]
            if n_rivals >= _RIVALS and n_plugs >= _RIVAL_PLUGS:
                return True
    return False
