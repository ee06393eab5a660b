"""Gives each trip that fails a new route, to be planned like any other."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.graph import graph_of
from evsched_mpi.model.inputs import Flags, Floats, Roads, Routes, Rows
from evsched_mpi.model.schedule import TOLERANCE_M, Rules, Shard, Verdicts
from evsched_mpi.parallel.world import World
from evsched_mpi.routing.doorsteps import nodes_of_links, with_doorsteps
from evsched_mpi.routing.hierarchy import Hierarchy, link_weights
from evsched_mpi.routing.rerouting.islands import QUERY, islands_of, may_arrive
from evsched_mpi.routing.rerouting.quickest import SearchMap, mirrored, quickest_routes
from evsched_mpi.routing.store import hierarchy_of
from evsched_mpi.scenario.schema import RoutingSettings
from evsched_mpi.support.arrays import offsets_of

_OF_THE_ROUTE_DRIVEN = ("status", "distance_m", "drive_s", "energy_m", "ferry_m")


class RoadMap(NamedTuple):
    """What a rank needs of the roads, besides its shard, to find routes."""

    hierarchy: Hierarchy
    from_node: Rows
    to_node: Rows
    weight: np.ndarray
    place_m: np.ndarray  # As in `SearchMap`, like the next.
    slack_m: float


def road_map_of(roads: Roads) -> RoadMap:
    tail, head, place_m = roads.from_node, roads.to_node, roads.x_m + 1j * roads.y_m
    # A map's scale varies, and a file may give a few links that are shorter than their line.
    line_m = np.abs(place_m[head] - place_m[tail])
    scale = np.quantile(roads.length_m / np.maximum(line_m, 1), 0.001)
    slack_m = (scale * line_m - roads.length_m).clip(min=0).sum() + TOLERANCE_M
    return RoadMap(hierarchy_of(roads), tail, head, link_weights(roads), scale * place_m, slack_m)


def reroute(
    world: World,
    shard: Shard,
    rules: Rules,
    verdicts: Verdicts,
    roads: RoadMap,
    settings: RoutingSettings,
    may_move: Flags | bool = True,
) -> Shard:
    """The shard with new routes, its cars in the same order. Marks them in `verdicts`."""
    failed = np.flatnonzero((verdicts.failed_link >= 0) & may_move).astype(np.int32)
    failed = failed[settings.reroute_own_routes | ~shard.cars.has_own_route[failed]]
    access_of_failed = shard.cars.access[failed]
    n_failed = world.sum(np.bincount(access_of_failed, minlength=len(shard.network.offers)))
    if not n_failed.any():
        return shard

    search_map, mirror = _search_maps(shard, roads)
    graphs, classes = (mirror.backward, search_map.backward), np.flatnonzero(n_failed).tolist()
    islands = world.map(lambda each: islands_of(*graphs, _detours_m(shard, roads, each)), classes)
    if len(failed) == 0:
        return shard

    queries = _queries(shard, rules, failed, roads)
    extra = np.inf if settings.max_extra_percent is None else settings.max_extra_percent / 100
    queries["most_length_m"] = (verdicts.distance_m[failed] + TOLERANCE_M) * (1 + extra)

    n_links_first = np.diff(shard.routes.offsets)[shard.cars.route[failed]]
    fails_early = 2 * verdicts.failed_link_index[failed] < n_links_first

    batches = []
    for access, its_islands in zip(classes, islands, strict=True):
        rows = np.flatnonzero(access_of_failed == access)
        detour_m = _detours_m(shard, roads, access)
        rows = rows[may_arrive(*graphs, its_islands, queries[rows])]
        late, early = rows[~fails_early[rows]], rows[fails_early[rows]]
        batches.append((late, *quickest_routes(search_map, detour_m, queries[late])))
        early = early[np.argsort(queries["destination"][early], kind="stable")]
        lengths, links = quickest_routes(mirror, detour_m, mirrored(queries[early]))
        batches.append((early[::-1], lengths[::-1], links[::-1]))

    rows, lengths, links = map(np.concatenate, zip(*batches, strict=True))
    moved = failed[rows[lengths > 0]]
    found = Routes(offsets_of(lengths[lengths > 0]), links, np.empty(0, np.float32))
    if search_map.stops_at_ends[0]:
        found = with_doorsteps(found, roads.from_node)
    verdicts.rerouted[moved] = True
    return _with_routes(shard, moved, found)


def with_history(verdicts: Verdicts, first: Verdicts) -> Verdicts:
    """The verdicts on the routes driven, with what is to be remembered of the first ones."""
    kept = [name for name in Verdicts._fields if name not in _OF_THE_ROUTE_DRIVEN]
    return verdicts._replace(**{name: getattr(first, name) for name in kept})


def _search_maps(shard: Shard, roads: RoadMap) -> tuple[SearchMap, SearchMap]:
    """The roads as they are, and all turned round."""
    network, (level, outward, inward, halves) = shard.network, roads.hierarchy
    length_m, weight = network.length_m[: len(roads.weight)], roads.weight
    has_doorsteps = len(network.length_m) > len(weight)

    def search_map(
        hierarchy: Hierarchy, tail: Rows, head: Rows, stops: tuple[bool, bool]
    ) -> SearchMap:
        graph = graph_of(head, tail, network.energy_m, len(level))
        by_arc = weight[graph.link], length_m[graph.link]
        return SearchMap(hierarchy, graph, *by_arc, roads.place_m, roads.slack_m, stops)

    turned = Hierarchy(level, inward, outward, halves)
    return (
        search_map(roads.hierarchy, roads.from_node, roads.to_node, (has_doorsteps, True)),
        search_map(turned, roads.to_node, roads.from_node, (True, has_doorsteps)),
    )


def _detours_m(shard: Shard, roads: RoadMap, access: int) -> Floats:
    """From each node to the nearest site that a class can use."""
    network, detour_m = shard.network, np.full(len(roads.hierarchy.level), np.inf)
    link_end = nodes_of_links(roads.to_node, len(network.length_m) - len(roads.weight))
    detour_m[link_end] = network.detour_m[network.offers[access, :-1]]
    return detour_m


def _queries(shard: Shard, rules: Rules, which: Rows, roads: RoadMap) -> np.ndarray:
    cars, routes = shard.cars, shard.routes
    first = routes.links[routes.offsets[cars.route[which]]]
    queries = np.empty(len(which), QUERY)
    queries["origin"] = nodes_of_links(roads.from_node, len(roads.hierarchy.level))[first]
    queries["destination"] = roads.to_node[routes.links[routes.offsets[cars.route[which] + 1] - 1]]
    for name, soc in (
        ("start_m", cars.start_soc[which]),
        ("window_m", rules.ceiling_soc),
        ("finish_m", rules.finish_soc),
    ):
        queries[name] = (soc - rules.floor_soc) * (cars.range_m[which] / 100)
    return queries


def _with_routes(shard: Shard, which: Rows, added: Routes) -> Shard:
    old, route = shard.routes, shard.cars.route.copy()
    route[which] = len(old.offsets) - 1 + np.arange(len(which))
    routes = Routes(
        np.concatenate([old.offsets, old.offsets[-1] + added.offsets[1:]]),
        np.concatenate([old.links, added.links]),
        np.pad(old.time_s, (0, len(added.links) * (len(old.time_s) > 0)), constant_values=np.nan),
    )
    return shard._replace(
        cars=shard.cars._replace(route=route),
        routes=routes,
    )
