"""A quick necessary condition for any route at all to take a car to its destination.

Between two charges a car can drive the link (u, v) only if, in energy,

    (nearest site to u) + (u to v) + (v to its nearest site) <= ceiling - floor.

Such links join the map into *islands*, which a union-find merges as the window grows. A trip needs
an island that it can get to from its origin, and from which it can get to its destination. The test
never rejects a feasible trip. Without it, a search would have to cover the whole map to reject one.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.heap import pop, push
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.graph import Graph
from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.schedule import TOLERANCE_M
from evsched_mpi.support.arrays import record_type

# A trip to be routed. Charge is in metres of range above the floor.
QUERY = record_type(
    origin="i4", destination="i4", start_m="f8", window_m="f8", finish_m="f8", most_length_m="f8"
)


class Islands(NamedTuple):
    """What the test needs of one access class, for any car."""

    from_site_m: Floats  # By node, like the next.
    to_site_m: Floats
    window_m: Floats  # By link, like the next two, and rising: the least that can drive it.
    tail: Rows
    head: Rows


def islands_of(forward: Graph, backward: Graph, detour_m: Floats) -> Islands:
    """`detour_m` is each node's, to its nearest site."""
    from_site_m, to_site_m = _from_sites_m(forward, detour_m), _from_sites_m(backward, detour_m)
    tail = np.repeat(np.arange(len(detour_m), dtype=np.int32), np.diff(forward.offsets))
    window_m = from_site_m[tail] + forward.metres + to_site_m[forward.neighbour]
    order = np.argsort(window_m)
    return Islands(from_site_m, to_site_m, window_m[order], tail[order], forward.neighbour[order])


def may_arrive(forward: Graph, backward: Graph, islands: Islands, queries: np.ndarray) -> Flags:
    """False only for trips that no route serves."""
    return _test_all(forward, backward, islands, queries, np.argsort(queries["window_m"]))


@kernel
def _from_sites_m(graph: Graph, detour_m: Floats) -> Floats:
    """The least energy between each node and any site."""
    away_m, size = detour_m.copy(), 0
    keys = np.empty(len(away_m) + len(graph.link))
    nodes = np.empty(len(keys), np.int32)
    for node in range(len(away_m)):  # Most detours are least already, and improve no neighbour's.
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            if away_m[node] + graph.metres[arc] < away_m[graph.neighbour[arc]]:
                size = push(keys, nodes, size, away_m[node], node)
                break
    while size > 0:
        size = _settle(graph, away_m, np.inf, keys, nodes, size)
    return away_m


@kernel
def _test_all(
    forward: Graph, backward: Graph, islands: Islands, queries: np.ndarray, by_window: np.ndarray
) -> Flags:
    from_site_m, to_site_m, window_m, tail, head = islands
    n_nodes, n_joined = len(from_site_m), 0
    parent, reached_by = np.arange(n_nodes), np.full(n_nodes, -1)
    away_m, ball = np.full(n_nodes, np.inf), np.empty(n_nodes, np.int32)
    keys, nodes = np.empty(len(tail) + 1), np.empty(len(tail) + 1, np.int32)
    is_possible = np.zeros(len(queries), np.bool_)

    for number in by_window:
        query = queries[number]
        while n_joined < len(tail) and window_m[n_joined] <= query.window_m + TOLERANCE_M:
            parent[_island(parent, tail[n_joined])] = _island(parent, head[n_joined])
            n_joined += 1
        start_m = query.start_m + TOLERANCE_M
        last_m = query.window_m - query.finish_m + TOLERANCE_M
        if (
            to_site_m[query.origin] <= start_m
            and from_site_m[query.destination] <= last_m
            and _island(parent, query.origin) == _island(parent, query.destination)
        ):
            is_possible[number] = True
            continue

        n_near = _fill_ball(forward, query.origin, start_m, away_m, ball, keys, nodes)
        is_possible[number] = away_m[query.destination] + query.finish_m <= start_m
        for node in ball[:n_near]:
            if away_m[node] + to_site_m[node] <= start_m:
                reached_by[_island(parent, node)] = number
            away_m[node] = np.inf
        n_near = _fill_ball(backward, query.destination, last_m, away_m, ball, keys, nodes)
        for node in ball[:n_near]:
            if away_m[node] + from_site_m[node] <= last_m:
                is_possible[number] |= reached_by[_island(parent, node)] == number
            away_m[node] = np.inf
    return is_possible


@inlined
def _fill_ball(
    graph: Graph, centre: int, most_m: float, away_m: Floats, ball: Rows, keys: Floats, nodes: Rows
) -> int:
    """List the nodes within `most_m` of the centre, note how far each is, and count them."""
    away_m[centre], count = 0.0, 0
    size = push(keys, nodes, 0, 0.0, centre)
    while size > 0:
        if keys[0] == away_m[nodes[0]]:
            ball[count], count = nodes[0], count + 1
        size = _settle(graph, away_m, most_m, keys, nodes, size)
    return count


@inlined
def _settle(
    graph: Graph, away_m: Floats, most_m: float, keys: Floats, nodes: Rows, size: int
) -> int:
    """One step of Dijkstra's search. Returns the heap's new size."""
    so_far_m, node = keys[0], nodes[0]
    size = pop(keys, nodes, size)
    if so_far_m == away_m[node]:
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            neighbour, reached_m = graph.neighbour[arc], so_far_m + graph.metres[arc]
            if reached_m < away_m[neighbour] and reached_m <= most_m:
                away_m[neighbour] = reached_m
                size = push(keys, nodes, size, reached_m, neighbour)
    return size


@inlined
def _island(parent: np.ndarray, node: int) -> int:
    """Union-find's root, halving the path on the way."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
