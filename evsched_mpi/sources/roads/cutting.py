"""Cuts long links into equal pieces, because cars stop only at link ends."""

from dataclasses import replace

import numpy as np

from evsched_mpi.model.inputs import Flows, Ids, Offsets, Roads, Routes, Trips
from evsched_mpi.sources.roads.basemap import Basemap, check_link_count
from evsched_mpi.support.arrays import entries_of, offsets_of
from evsched_mpi.support.wording import Notes, counted

_LONG_LINK_M = 50_000


def cut_long_links(
    basemap: Basemap, max_link_km: float | None, notes: Notes
) -> tuple[Basemap, Offsets | None]:
    """The network with no link over the limit and, if any was cut, the offsets of their pieces."""
    roads = basemap.roads
    # A car cannot leave a ferry half way.
    length_m = roads.length_m * (roads.energy_factor is None or roads.energy_factor > 0)
    if max_link_km is None:
        if n_long := np.count_nonzero(length_m > _LONG_LINK_M):
            notes.append(
                f"roads: {counted(n_long, 'one-way link')} over {_LONG_LINK_M / 1000:g} km. "
                "Cars stop only at link ends; roads.max_link_km cuts long links."
            )
        return basemap, None
    pieces = np.maximum(np.ceil(length_m / (max_link_km * 1000) - 1e-9), 1)
    check_link_count(pieces.sum(), f"roads.max_link_km {max_link_km:g}", "Raise it.")
    if not (n_cut := np.count_nonzero(pieces > 1)):
        return basemap, None
    notes.append(f"roads: cut {counted(n_cut, 'one-way link')} over {max_link_km:g} km.")
    offsets = offsets_of(pieces.astype(np.int64))
    roads = _cut_roads(basemap, offsets)
    node_state = np.zeros(len(roads.node_id), "S2")
    node_state[: len(basemap.node_state)] = basemap.node_state
    return Basemap(roads, basemap.projection, node_state, basemap.zones), offsets


def cut_own_routes(demand: Flows | Trips, offsets: Offsets | None) -> Flows | Trips:
    """Move trips' own routes from whole links to their pieces."""
    if offsets is None or isinstance(demand, Flows) or demand.routes is None:
        return demand
    return replace(demand, routes=_cut_routes(demand.routes, offsets))


def _cut_roads(basemap: Basemap, offsets: Offsets) -> Roads:
    """Link `l` becomes links `offsets[l]:offsets[l + 1]`. Old nodes keep their rows."""
    roads, pieces = basemap.roads, np.diff(offsets)
    link = np.repeat(np.arange(len(pieces)), pieces)
    piece = np.arange(len(link)) - offsets[link]
    from_node, to_node = roads.from_node[link], roads.to_node[link]

    inner = np.flatnonzero(piece > 0)  # The pieces that start at a new node.
    share = piece[inner] / pieces[link[inner]]
    start, end = from_node[inner], to_node[inner]
    x_m, y_m = (axis[start] + share * (axis[end] - axis[start]) for axis in (roads.x_m, roads.y_m))
    added = basemap.projection.place_metres(x_m, y_m)._asdict()
    from_node[inner] = to_node[inner - 1] = len(roads.node_id) + np.arange(len(inner))
    factor, is_centroid = roads.energy_factor, roads.is_centroid
    return Roads(
        node_id=_with_new_ids(roads.node_id, len(inner)),
        **{name: np.concatenate([getattr(roads, name), new]) for name, new in added.items()},
        from_node=from_node,
        to_node=to_node,
        length_m=(roads.length_m / pieces)[link],
        time_s=(roads.time_s / pieces)[link],
        energy_factor=None if factor is None else factor[link],
        is_centroid=None if is_centroid is None else np.pad(is_centroid, (0, len(inner))),
    )


def _with_new_ids(ids: Ids, count: int) -> Ids:
    if ids.dtype.kind != "U" and int(ids.max()) + count < 2**63:
        return np.concatenate([ids, ids.max() + 1 + np.arange(count)])
    ids, prefix = ids.astype(str), "cut-"
    while np.strings.startswith(ids, prefix).any():
        prefix += "-"
    return np.concatenate([ids, np.strings.add(prefix, np.arange(count).astype(str))])


def _cut_routes(routes: Routes, offsets: Offsets) -> Routes:
    pieces = np.diff(offsets)[routes.links]
    time_s = np.repeat(routes.time_s / pieces, pieces) if len(routes.time_s) else routes.time_s
    return Routes(
        offsets_of(pieces)[routes.offsets],
        entries_of(offsets, routes.links).astype(np.int32),
        time_s.astype(np.float32),
    )
