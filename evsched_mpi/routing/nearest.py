"""Finds the sites nearest each node: in a line, as the paper does, or by road."""

import heapq

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats, Roads, Rows
from evsched_mpi.model.schedule import TOLERANCE_M
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.routing.graph import Graph, graph_of
from evsched_mpi.scenario.schema import ChargingSettings
from evsched_mpi.support.array_cache import cache_path, make_room, open_cached
from evsched_mpi.support.hdf5 import published_hdf5

_SPARE_NEIGHBOURS = 3  # Asked for beyond those needed, to see ties.
_SPARE_ON_ONE_WAY_ROADS = 8  # The nearest to drive to need not be the nearest to come back from.


def nearest_points(
    roads: Roads, points: Floats, count: int, charging: ChargingSettings
) -> tuple[Rows, Floats]:
    """[node, choice], by the scenario's kind of detour. Beyond its limit, they are infinite."""
    most_m = np.inf if charging.max_detour_mi is None else charging.max_detour_mi * METRES_PER_MILE
    most_m += TOLERANCE_M  # A station on a node is on it, however its position was rounded.
    if charging.detours == "road":
        near, away_m = nearest_by_road(roads, points, count, most_m)
    else:
        near, away_m = nearest_in_line(roads, points, count)
    return near, np.where(away_m <= most_m, away_m, np.inf)


def nearest_in_line(roads: Roads, points: Floats, count: int) -> tuple[Rows, Floats]:
    """[node, choice]: at least each node's `count` nearest points, and their L1 distances."""
    nodes = np.column_stack([roads.x_m, roads.y_m])
    near = _neighbours(nodes, points, min(count + _SPARE_NEIGHBOURS, len(points)))
    return near, np.abs(points[near, 0] - nodes[:, :1]) + np.abs(points[near, 1] - nodes[:, 1:])


def nearest_by_road(roads: Roads, points: Floats, count: int, most_m: float) -> tuple[Rows, Floats]:
    """The same by road, where a straight spur joins each point to its nearest link end.

    The distance is the longer of the ways out and back. Ties go to the earlier point.
    """
    n_nodes, tail, head = len(roads.x_m), roads.from_node, roads.to_node
    joint, spur_m = spurs(roads, points)
    is_two_way = np.array_equal(_sorted_links(tail, head, roads), _sorted_links(head, tail, roads))
    count = min(count + (0 if is_two_way else _SPARE_ON_ONE_WAY_ROADS), len(points))

    def spread(start: Rows, end: Rows) -> tuple[Rows, Floats]:
        near, away_m = np.full((n_nodes, count), -1, np.int32), np.full((n_nodes, count), np.inf)
        graph = graph_of(start, end, roads.length_m, n_nodes)
        _spread(graph, joint.astype(np.int64), spur_m, most_m, near, away_m)
        return near, away_m

    near, out_m = spread(head, tail)
    if not is_two_way:
        sources, back_m = spread(tail, head)
        for choice in range(count):
            its_back_m = np.where(sources == near[:, [choice]], back_m, np.inf).min(axis=1)
            out_m[:, choice] = np.maximum(out_m[:, choice], its_back_m)
    return near, out_m


def spurs(roads: Roads, points: Floats) -> tuple[Rows, Floats]:
    """The node at which each point joins the roads, where cars can turn, and the metres to it."""
    from scipy.spatial import KDTree

    can_turn = np.intersect1d(roads.from_node, roads.to_node)
    ends = can_turn if len(can_turn) else np.unique(roads.to_node)
    spur_m, nearest = KDTree(np.column_stack([roads.x_m, roads.y_m])[ends]).query(points)
    return ends[nearest], spur_m


def _sorted_links(start: Rows, end: Rows, roads: Roads) -> Floats:
    order = np.lexsort((roads.length_m, end, start))
    return np.array([start[order], end[order], roads.length_m[order]])


@kernel
def _spread(
    graph: Graph, sources: np.ndarray, spur_m: Floats, most_m: float, near: Rows, away_m: Floats
) -> None:
    """Dijkstra from all sources at once, in which a node takes the first few to arrive."""
    n_taken = np.zeros(len(near), np.int32)
    heap = [(spur_m[source], source, sources[source]) for source in range(len(sources))]
    heapq.heapify(heap)
    while heap and heap[0][0] <= most_m:
        so_far_m, source, node = heapq.heappop(heap)
        if n_taken[node] == near.shape[1] or source in near[node]:
            continue
        near[node, n_taken[node]], away_m[node, n_taken[node]] = source, so_far_m
        n_taken[node] += 1
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            neighbour = np.int64(graph.neighbour[arc])
            if n_taken[neighbour] < near.shape[1] and source not in near[neighbour]:
                heapq.heappush(heap, (so_far_m + graph.metres[arc], source, neighbour))


def _neighbours(nodes: Floats, points: Floats, count: int) -> Rows:
    if count == len(points):
        return np.tile(np.arange(count, dtype=np.int32), (len(nodes), 1))
    path = cache_path("nearest", nodes, points, np.array(count))
    if cached := open_cached(path):
        with cached:
            return cached["near"][:]

    from sklearn.neighbors import BallTree

    near = BallTree(points, metric="manhattan").query(nodes, k=count, return_distance=False)
    make_room(path.parent)
    with published_hdf5(path) as file:
        file["near"] = near = near.astype(np.int32)
    return near
