"""Cuts long links into equal pieces, because trips start and end only at nodes."""

from dataclasses import replace

import numpy as np

from evsched_mpi.model.inputs import Flows, Trips
from evsched_mpi.sources.roads.basemap import Basemap, check_link_count
from evsched_mpi.sources.roads.pieces import CutRoads, Pieces, cut_links, twins_of
from evsched_mpi.support.arrays import ranges_from
from evsched_mpi.support.wording import Notes, counted

USUAL_LINK_KM = 8.0  # For the roads whose links are ours to choose.

_LONG_LINK_M = 50_000


def cut_long_links(
    basemap: Basemap, max_link_km: float | None, notes: Notes
) -> tuple[Basemap, Pieces]:
    """The network with no link over the limit, but for ferries: a car cannot leave one half way."""
    roads = basemap.roads
    length_m = roads.length_m * ~roads.is_ferry
    if max_link_km is None:
        if n_long := np.count_nonzero(length_m > _LONG_LINK_M):
            notes.append(
                f"roads: {counted(n_long, 'one-way link')} over {_LONG_LINK_M / 1000:g} km. Trips "
                "and straight detours start only at link ends; roads.max_link_km cuts long links."
            )
        return basemap, CutRoads.whole(roads).pieces
    counts = np.maximum(np.ceil(length_m / (max_link_km * 1000) - 1e-9), 1)
    check_link_count(counts.sum(), f"roads.max_link_km {max_link_km:g}", "Raise it.")
    if not (n_cut := np.count_nonzero(counts > 1)):
        return basemap, CutRoads.whole(roads).pieces
    notes.append(f"roads: cut {counted(n_cut, 'one-way link')} over {max_link_km:g} km.")

    n_cuts = counts.astype(np.int64) - 1
    link = np.repeat(np.arange(len(counts), dtype=np.int32), n_cuts)
    roads, pieces = cut_links(roads, twins_of(roads), link, ranges_from(1, n_cuts) / counts[link])
    new = slice(len(basemap.node_state), None)
    if roads.shapes is None:  # Along a long straight line, degrees do not change evenly.
        placed = basemap.projection.place_metres(roads.x_m[new], roads.y_m[new])
        roads.longitude[new], roads.latitude[new] = placed.longitude, placed.latitude
    node_state = np.append(basemap.node_state, np.zeros(len(roads.x_m[new]), "S2"))
    return replace(basemap, roads=roads, node_state=node_state), pieces


def cut_own_routes(demand: Flows | Trips, pieces: Pieces) -> Flows | Trips:
    if isinstance(demand, Flows) or demand.routes is None:
        return demand
    return replace(demand, routes=pieces.routes_of(demand.routes))
