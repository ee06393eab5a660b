"""Fastest paths, the first line of the paper's Algorithm 4, by queries on a contraction hierarchy.

    time(s, t) = min over nodes v of  upward(s, v) + upward(t, v) on the reversed links

Each term is a Dijkstra search that goes only to higher levels. The result is exact, since the
hierarchy has a shortcut for every fastest path that would dip to a lower level.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.heap import pop, push
from evsched_mpi.compiling.jit import inlined, kernel, subroutine
from evsched_mpi.model.inputs import Rows
from evsched_mpi.routing.hierarchy import FAR, Hierarchy, Upward


class _Tree(NamedTuple):
    """What one upward search has found."""

    distance: np.ndarray
    parent: Rows
    arc: Rows
    visited: Rows
    keys: np.ndarray
    nodes: Rows


@kernel
def fastest_paths(hierarchy: Hierarchy, origins: Rows, destinations: Rows) -> tuple[Rows, Rows]:
    """Each path's number of links (none if there is no path), and all the links end to end.

    Consecutive pairs with one origin share its search. That search always runs to its end, so
    a pair's path does not depend on which other pairs are asked for.
    """
    level, outward, inward, halves = hierarchy
    forward, backward = _new_tree(outward), _new_tree(inward)
    n_forward = 0
    pending = np.empty(2 * len(level), np.int32)
    lengths = np.empty(len(origins), np.int32)
    links, n_links = np.empty(0, np.int32), 0

    for pair in range(len(origins)):
        source, target = level[origins[pair]], level[destinations[pair]]
        if pair == 0 or origins[pair] != origins[pair - 1]:
            _clear(forward, n_forward)
            n_forward, _ = _search_upward(outward, inward, source, forward, backward.distance)
        n_backward, meeting = _search_upward(inward, outward, target, backward, forward.distance)

        links = with_room(links, n_links + len(level))
        start = n_links
        if meeting >= 0:
            n_pending = _stack_arcs(forward, backward, source, meeting, target, pending)
            n_links = _unpack(halves, pending, n_pending, links, n_links)
        lengths[pair] = n_links - start
        _clear(backward, n_backward)
    return lengths, links[:n_links]


@subroutine
def _new_tree(graph: Upward) -> _Tree:
    n_nodes, n_arcs = len(graph.offsets) - 1, len(graph.arc)
    return _Tree(
        np.full(n_nodes, FAR),
        np.empty(n_nodes, np.int32),
        np.empty(n_nodes, np.int32),
        np.empty(n_nodes, np.int32),
        np.empty(n_arcs + 1, np.int64),
        np.empty(n_arcs + 1, np.int32),
    )


@inlined
def _clear(tree: _Tree, n_visited: int) -> None:
    for index in range(n_visited):
        tree.distance[tree.visited[index]] = FAR


@inlined
def _search_upward(
    graph: Upward, opposite: Upward, start: int, tree: _Tree, from_other_end: np.ndarray
) -> tuple[int, int]:
    """Dijkstra upward. Returns the nodes visited, and where it best meets the other end's."""
    distance, parent, via, visited, keys, nodes = tree
    distance[start], visited[0] = 0, start
    n_visited, shortest, meeting = 1, FAR, -1
    n_queued = push(keys, nodes, 0, 0, start)
    while n_queued > 0 and keys[0] < shortest:
        so_far, node = keys[0], nodes[0]
        n_queued = pop(keys, nodes, n_queued)
        if so_far > distance[node] or _is_stalled(opposite, distance, node):
            continue
        if so_far + from_other_end[node] < shortest:
            shortest, meeting = so_far + from_other_end[node], node
        for index in range(graph.offsets[node], graph.offsets[node + 1]):
            above, reached = graph.neighbour[index], so_far + graph.weight[index]
            if reached < distance[above]:
                if distance[above] == FAR:
                    visited[n_visited] = above
                    n_visited += 1
                distance[above], parent[above], via[above] = reached, node, graph.arc[index]
                n_queued = push(keys, nodes, n_queued, reached, above)
    return n_visited, meeting


@inlined
def _is_stalled(opposite: Upward, distance: np.ndarray, node: int) -> bool:
    """Stall-on-demand: a node that is nearer by way of a higher one is on no fastest path."""
    for index in range(opposite.offsets[node], opposite.offsets[node + 1]):
        if distance[opposite.neighbour[index]] + opposite.weight[index] < distance[node]:
            return True
    return False


@inlined
def _stack_arcs(
    forward: _Tree, backward: _Tree, source: int, meeting: int, target: int, pending: Rows
) -> int:
    """Stack the path's arcs so that the first is on top. Count them."""
    n_pending, node = 0, meeting
    while node != target:
        n_pending, node = n_pending + 1, backward.parent[node]
    node = meeting
    for slot in range(n_pending - 1, -1, -1):
        pending[slot], node = backward.arc[node], backward.parent[node]
    node = meeting
    while node != source:
        pending[n_pending], node = forward.arc[node], forward.parent[node]
        n_pending += 1
    return n_pending


@inlined
def _unpack(halves: Rows, pending: Rows, n_pending: int, links: Rows, n_links: int) -> int:
    """Replace shortcuts by their halves until only links are left. Returns the new `n_links`."""
    while n_pending > 0:
        n_pending -= 1
        arc = pending[n_pending]
        while halves[arc, 0] >= 0:
            pending[n_pending], arc = halves[arc, 1], halves[arc, 0]
            n_pending += 1
        links[n_links] = arc
        n_links += 1
    return n_links
