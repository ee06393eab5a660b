"""The quickest route on which a car can get from station to station. The paper keeps routes fixed.

This is a label-setting search for a resource-constrained shortest path. It runs backward from the
destination, and a *label* is one way to finish from a node: its time, and the charge that it needs.

    need(u) = need(v) + energy(u, v), or only detour(u) if a full charge at u's site covers that

Labels are taken in order of time plus the fastest time from the origin, as in A*. So a label is
dominated unless it needs less charge than all taken before it at its node. Driving time is least,
with charging left out. Under a limit on length the search can miss a route, since dominance ignores
length.

The search covers far less of the map if it meets the stretch with no stations early. The problem is
symmetric, with charge used in place of charge needed, so a trip that fails early is `mirrored`.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.heap import pop, push
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.graph import Graph
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import TOLERANCE_M
from evsched_mpi.routing.hierarchy import FAR, Hierarchy
from evsched_mpi.routing.rerouting.potentials import Potentials, potentials_from, weight_to
from evsched_mpi.support.arrays import record_type

_LABEL = record_type(need_m="f8", length_m="f8", node="i4", arc="i4", onward="i4", align=True)
_SLACK_M = TOLERANCE_M / 2  # Less than the planner's, so that it accepts every route found.
_OUT_OF_ROOM = -2


class SearchMap(NamedTuple):
    hierarchy: Hierarchy
    backward: Graph  # Its metres are energy.
    weight: np.ndarray  # By arc of `backward`, like the next.
    length_m: Floats
    place_m: np.ndarray  # By node, as complex numbers. No path is shorter than the straight line,
    slack_m: float  # less this.
    stops_at_ends: tuple[bool, bool]  # Whether a car may charge at its origin, and destination.


class _Labels(NamedTuple):
    labels: np.ndarray
    keys: np.ndarray
    queued: Rows
    least_need_m: Floats  # By node, among the labels taken.


def mirrored(queries: np.ndarray) -> np.ndarray:
    """The same trips driven backward, on roads that are all turned round."""
    mirror = queries.copy()
    mirror["origin"], mirror["destination"] = queries["destination"], queries["origin"]
    mirror["start_m"] = queries["window_m"] - queries["finish_m"]
    mirror["finish_m"] = queries["window_m"] - queries["start_m"]
    return mirror


@kernel
def quickest_routes(
    search_map: SearchMap, detour_m: Floats, queries: np.ndarray
) -> tuple[Rows, Rows]:
    """Each route's number of links (none if there is no route), and all the links end to end."""
    labels, least_need_m = np.empty(len(detour_m), _LABEL), np.full(len(detour_m), np.inf)
    lengths, links, n_links = np.zeros(len(queries), np.int32), np.empty(0, np.int32), 0
    keys, queued = np.empty(len(labels), np.int64), np.empty(len(labels), np.int32)
    origin, potentials = 0, potentials_from(search_map.hierarchy, 0)

    for number in range(len(queries)):
        query = queries[number]
        if query.origin != origin:
            origin, potentials = query.origin, potentials_from(search_map.hierarchy, query.origin)
        while True:
            search = _Labels(labels, keys, queued, least_need_m)
            first, n_labels = _search(search_map, detour_m, potentials, query, search)
            for label in range(n_labels):
                least_need_m[labels[label].node] = np.inf
            if first != _OUT_OF_ROOM:
                break
            labels = np.empty(2 * len(labels), _LABEL)
            keys, queued = np.empty(len(labels), np.int64), np.empty(len(labels), np.int32)

        links = with_room(links, n_links + n_labels)
        while first > 0:
            links[n_links] = search_map.backward.link[labels[first].arc]
            first, n_links = labels[first].onward, n_links + 1
            lengths[number] += 1
    return lengths, links[:n_links]


@inlined
def _search(
    search_map: SearchMap,
    detour_m: Floats,
    potentials: Potentials,
    query: np.record,
    search: _Labels,
) -> tuple[int, int]:
    """The label at the origin that the car can start on, or -1; and the labels made."""
    graph, hierarchy = search_map.backward, search_map.hierarchy
    labels, keys, queued, least_need_m = search
    most_need_m = max(query.start_m, query.window_m) + _SLACK_M
    _set(labels[0], query.finish_m, 0.0, query.destination, -1, -1)
    n_labels, size, key = 1, 0, weight_to(hierarchy, potentials, query.destination)
    following = 0  # A label on a fastest path keeps its key, and so can skip the heap.

    while following >= 0 or size > 0:
        number, following = following, -1
        if number < 0:
            key, number = keys[0], queued[0]
            size = pop(keys, queued, size)
        label = labels[number]
        node, need_m = label.node, label.need_m
        if number > 0 or search_map.stops_at_ends[1]:
            need_m = _after_a_stop(need_m, detour_m[node], query)
        if node == query.origin:
            at_start_m = need_m if search_map.stops_at_ends[0] else label.need_m
            if at_start_m <= query.start_m + _SLACK_M and number > 0:
                return number, n_labels
        if need_m >= least_need_m[node]:
            continue
        least_need_m[node], weight = need_m, key - weight_to(hierarchy, potentials, node)
        if n_labels + graph.offsets[node + 1] - graph.offsets[node] > len(labels):
            return _OUT_OF_ROOM, n_labels

        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            before, its_need_m = graph.neighbour[arc], need_m + graph.metres[arc]
            is_new = _after_a_stop(its_need_m, detour_m[before], query) < least_need_m[before]
            if its_need_m > most_need_m or not (is_new or before == query.origin):
                continue
            length_m = label.length_m + search_map.length_m[arc]
            line = search_map.place_m[before] - search_map.place_m[query.origin]
            least_m = max(np.sqrt(line.real**2 + line.imag**2) - search_map.slack_m, 0.0)
            if length_m + least_m > query.most_length_m:
                continue
            rest = weight_to(hierarchy, potentials, before)
            if rest < FAR:
                _set(labels[n_labels], its_need_m, length_m, before, arc, number)
                if following < 0 and weight + search_map.weight[arc] + rest == key:
                    following = n_labels
                else:
                    size = push(
                        keys, queued, size, weight + search_map.weight[arc] + rest, n_labels
                    )
                n_labels += 1
    return -1, n_labels


@inlined
def _after_a_stop(need_m: float, detour_m: float, query: np.record) -> float:
    """The charge needed on coming to a node, if the car may go to its site before it drives on."""
    return min(need_m, detour_m) if need_m + detour_m <= query.window_m + _SLACK_M else need_m


@inlined
def _set(
    label: np.record, need_m: float, length_m: float, node: int, arc: int, onward: int
) -> None:
    label["need_m"], label["length_m"] = need_m, length_m
    label["node"], label["arc"], label["onward"] = node, arc, onward
