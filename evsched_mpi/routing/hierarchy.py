"""Builds a contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008).

Nodes are removed one at a time, least important first, and a shortcut stands in for each
fastest path that ran through the removed node. Every fastest path then first climbs and then
descends in order of removal, so a search need only look upward from each end.

On the reference workload this took 0.22 of the time of SciPy's Dijkstra from every origin, where
routingkit-cch took about 0.9 and pandana about 0.6.
"""

import heapq
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.heap import pop, push
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Offsets, Roads, Rows
from evsched_mpi.support.arrays import offsets_of, record_type

FAR = np.iinfo(np.int64).max // 4

# An arc is a link, or a shortcut made of two halves. Each is on two linked lists.
_ARC = record_type(
    weight="i8", tail="i4", head="i4", first="i4", second="i4", next_out="i4", next_in="i4"
)
# Cutting a witness search short can only add a needless shortcut, so paths stay exact.
_MAX_SETTLED = 60
_MAX_QUEUED = 1024


class Upward(NamedTuple):
    """For each node, its arcs to (or from) nodes that were removed later."""

    offsets: Offsets
    neighbour: Rows
    weight: np.ndarray
    arc: Rows


class Hierarchy(NamedTuple):
    level: Rows  # Each node's place in the order of removal; the searches number nodes by it.
    outward: Upward
    inward: Upward
    halves: Rows  # [arc, 2]. A link's own arc has the link's number and halves of -1.


class _Search(NamedTuple):
    distance: np.ndarray
    visited: Rows
    keys: np.ndarray
    nodes: Rows


def link_weights(roads: Roads) -> np.ndarray:
    """Whole microseconds add up exactly; one more keeps paths out of loops of zero length."""
    return np.rint(roads.routing_s * 1e6).astype(np.int64) + 1


def build_hierarchy(roads: Roads) -> Hierarchy:
    n_nodes = len(roads.node_id)
    arcs = np.full(len(roads.time_s), -1, _ARC)
    arcs["tail"], arcs["head"] = roads.from_node, roads.to_node
    arcs["weight"] = link_weights(roads)
    arcs, level = _contract(arcs, n_nodes)

    def upward(low: np.ndarray, high: np.ndarray) -> Upward:
        rising = np.flatnonzero(low < high)
        chosen = rising[np.argsort(low[rising], kind="stable")].astype(np.int32)
        offsets = offsets_of(np.bincount(low[chosen], minlength=n_nodes))
        return Upward(offsets, high[chosen], arcs["weight"][chosen], chosen)

    tail, head = level[arcs["tail"]], level[arcs["head"]]
    halves = np.column_stack([arcs["first"], arcs["second"]])
    return Hierarchy(level, upward(tail, head), upward(head, tail), halves)


@kernel
def _contract(arcs: np.ndarray, n_nodes: int) -> tuple[np.ndarray, Rows]:
    """The arcs with their shortcuts appended, and each node's level."""
    first_out = np.full(n_nodes, -1, np.int32)
    first_in = np.full(n_nodes, -1, np.int32)
    level = np.full(n_nodes, -1, np.int32)
    depth = np.full(n_nodes, 0, np.int32)
    search = _Search(
        np.full(n_nodes, FAR),
        np.empty(n_nodes, np.int32),
        np.empty(_MAX_QUEUED, np.int64),
        np.empty(_MAX_QUEUED, np.int32),
    )
    n_arcs = len(arcs)
    for arc in range(n_arcs):
        _attach(arcs, first_out, first_in, arc)

    # Lazy updates: a node's priority is worked out only when it comes to the top.
    waiting = [(-FAR, node) for node in range(n_nodes)]
    while waiting:
        node = heapq.heappop(waiting)[1]
        n_in, n_out = _degrees(arcs, first_out, first_in, node)
        arcs = with_room(arcs, n_arcs + n_in * n_out)
        n_shortcuts = _list_shortcuts(arcs, n_arcs, first_out, first_in, node, search)
        priority = 400 * n_shortcuts // max(n_in + n_out, 1) + 40 * depth[node]
        if waiting and priority > waiting[0][0]:
            heapq.heappush(waiting, (priority, node))
            continue
        level[node] = n_nodes - 1 - len(waiting)
        _remove(arcs, first_out, first_in, depth, node)
        for arc in range(n_arcs, n_arcs + n_shortcuts):
            _attach(arcs, first_out, first_in, arc)
        n_arcs += n_shortcuts
    return arcs[:n_arcs], level


@inlined
def _attach(arcs: np.ndarray, first_out: Rows, first_in: Rows, arc: int) -> None:
    """Put an arc on its ends' lists, unless a parallel one is as fast. A slower one goes."""
    tail, head = arcs[arc].tail, arcs[arc].head
    rival = first_out[tail]
    while rival >= 0 and arcs[rival].head != head:
        rival = arcs[rival].next_out
    if tail == head or (rival >= 0 and arcs[rival].weight <= arcs[arc].weight):
        arcs[arc].head = tail  # A loop is in no upward graph.
        return
    if rival >= 0:
        _detach(arcs, first_out, first_in, rival)
        arcs[rival].head = tail
    arcs[arc].next_out, first_out[tail] = first_out[tail], arc
    arcs[arc].next_in, first_in[head] = first_in[head], arc


@inlined
def _detach(arcs: np.ndarray, first_out: Rows, first_in: Rows, arc: int) -> None:
    gone = arcs[arc]
    _unlink(first_out, arcs["next_out"], gone.tail, arc)
    _unlink(first_in, arcs["next_in"], gone.head, arc)


@inlined
def _unlink(first: Rows, following: Rows, node: int, arc: int) -> None:
    before = first[node]
    if before == arc:
        first[node] = following[arc]
        return
    while following[before] != arc:
        before = following[before]
    following[before] = following[arc]


@inlined
def _remove(arcs: np.ndarray, first_out: Rows, first_in: Rows, depth: Rows, node: int) -> None:
    """Take a node out. Its neighbours grow deeper, which spreads removals over the map."""
    while first_out[node] >= 0 or first_in[node] >= 0:
        arc = max(first_out[node], first_in[node])
        neighbour = arcs[arc].tail + arcs[arc].head - node
        depth[neighbour] = max(depth[neighbour], depth[node] + 1)
        _detach(arcs, first_out, first_in, arc)


@inlined
def _degrees(arcs: np.ndarray, first_out: Rows, first_in: Rows, node: int) -> tuple[int, int]:
    n_in, arc = 0, first_in[node]
    while arc >= 0:
        n_in, arc = n_in + 1, arcs[arc].next_in
    n_out, arc = 0, first_out[node]
    while arc >= 0:
        n_out, arc = n_out + 1, arcs[arc].next_out
    return n_in, n_out


@inlined
def _list_shortcuts(
    arcs: np.ndarray, n_arcs: int, first_out: Rows, first_in: Rows, node: int, search: _Search
) -> int:
    """Write, after the last arc, the shortcuts that removing `node` calls for. Count them."""
    n_shortcuts = 0
    first = first_in[node]
    while first >= 0:
        into = arcs[first]
        longest, second = 0, first_out[node]
        while second >= 0:
            if arcs[second].head != into.tail:
                longest = max(longest, into.weight + arcs[second].weight)
            second = arcs[second].next_out
        n_visited = _witness_search(arcs, first_out, into.tail, node, longest, search)

        second = first_out[node]
        while second >= 0:
            onward = arcs[second]
            if into.weight + onward.weight < search.distance[onward.head]:
                shortcut = arcs[n_arcs + n_shortcuts]
                shortcut.tail, shortcut.head = into.tail, onward.head
                shortcut.first, shortcut.second = first, second
                shortcut.weight = into.weight + onward.weight
                n_shortcuts += 1
            second = onward.next_out
        for index in range(n_visited):
            search.distance[search.visited[index]] = FAR
        first = into.next_in
    return n_shortcuts


@inlined
def _witness_search(
    arcs: np.ndarray, first_out: Rows, source: int, avoided: int, limit: int, search: _Search
) -> int:
    """A short Dijkstra for paths that avoid one node. Returns how many nodes it visited."""
    distance, visited, keys, nodes = search
    distance[source], visited[0] = 0, source
    n_visited, n_settled = 1, 0
    n_queued = push(keys, nodes, 0, 0, source)
    while n_queued > 0 and n_settled < _MAX_SETTLED:
        so_far, node = keys[0], nodes[0]
        n_queued = pop(keys, nodes, n_queued)
        if so_far > distance[node]:
            continue
        n_settled += 1
        arc = first_out[node]
        while arc >= 0 and n_queued < _MAX_QUEUED:
            head, reached = arcs[arc].head, so_far + arcs[arc].weight
            if head != avoided and reached <= limit and reached < distance[head]:
                if distance[head] == FAR:
                    visited[n_visited] = head
                    n_visited += 1
                distance[head] = reached
                n_queued = push(keys, nodes, n_queued, reached, head)
            arc = arcs[arc].next_out
    return n_visited
