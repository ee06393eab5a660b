"""Places each GMNS zone at a node: one that names the zone, or else the nearest to it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.limits import FAR_FROM_ROADS_M
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.sources.roads.basemap import Basemap, Zones
from evsched_mpi.sources.roads.centroids import is_marked
from evsched_mpi.sources.roads.zone_table import ZoneTable
from evsched_mpi.sources.tables import Table
from evsched_mpi.sources.tables.ids import rows_of
from evsched_mpi.support.wording import Notes, counted, listed


def with_zones_of_nodes(
    basemap: Basemap, nodes: Table, row: Rows, stated: ZoneTable, notes: Notes
) -> Basemap:
    """`row` is the place in the network of each row of `nodes`."""
    is_zoned = ~nodes.is_blank("zone_id")
    if not is_zoned.any():
        return basemap
    roads, members, node = basemap.roads, nodes.where(is_zoned), row[is_zoned]
    zone_id, zone = np.unique(members.ids("zone_id"), return_inverse=True)
    found = rows_of(zone_id, stated.zone_id)  # Row -1 is the blank that is appended.
    xy_m = np.vstack([stated.xy_m, [np.nan, np.nan]])[found][zone]
    is_centroid = is_marked(members) | (roads.is_centroid is not None and roads.is_centroid[node])
    is_namesake = (rows_of(zone_id, roads.node_id)[zone] == node) & np.isnan(xy_m[:, 0])
    centre = _choose_centres(basemap, node, zone, is_centroid, is_namesake, xy_m)
    is_told = np.bincount(zone, is_centroid | is_namesake) > 0
    if n_guessed := np.count_nonzero((np.bincount(zone) > 1) & ~is_told):
        notes.append(
            f"roads: {counted(n_guessed, 'zone')} with several nodes and no centroid, "
            "placed at the node nearest their middle."
        )

    state = np.append(stated.state, np.zeros(1, "S2"))[found]
    state = np.where(state != b"", state, basemap.node_state[centre])
    node_state = basemap.node_state.copy()
    node_state[node] = np.where(node_state[node] != b"", node_state[node], state[zone])
    return replace(basemap, node_state=node_state, zones=Zones(zone_id, centre, state))


def with_zones_by_position(
    basemap: Basemap, stated: ZoneTable, max_snap_km: float, notes: Notes
) -> Basemap:
    """Adds the zones that no node names: at the centroid of their id, or else where they lie."""
    roads, zones = basemap.roads, basemap.zones
    is_new = rows_of(stated.zone_id, zones.zone_id) < 0
    zone_id, state, xy_m = stated.zone_id[is_new], stated.state[is_new], stated.xy_m[is_new]
    if np.isnan(xy_m).all():
        return replace(basemap, zones=replace(zones, fault=stated.fault))
    node, distance_m = basemap.nearest_trip_ends(basemap.projection.place_metres(*xy_m.T.copy()))
    is_placed = distance_m <= max_snap_km * 1000
    if roads.is_centroid is not None:
        namesake = rows_of(zone_id, roads.node_id)
        apart_m = np.hypot(roads.x_m[namesake] - xy_m[:, 0], roads.y_m[namesake] - xy_m[:, 1])
        is_elsewhere = is_placed & (apart_m > max_snap_km * 1000)
        has_centroid = (namesake >= 0) & roads.is_centroid[namesake] & ~is_elsewhere
        node, is_placed = np.where(has_centroid, namesake, node), is_placed | has_centroid
    if is_placed.any():
        notes.append(f"roads: placed {counted(is_placed.sum(), 'zone')} by zone.csv's positions.")
    if not is_placed.all():
        notes.append(
            f"roads: left out {counted((~is_placed).sum(), 'zone')} with no readable position "
            f"within {max_snap_km:g} km of the roads: {listed(zone_id[~is_placed], 4)}."
        )
    state = np.where(state != b"", state, basemap.node_state[node])
    ids = [zones.zone_id, zone_id[is_placed]]
    if ids[0].dtype.kind != ids[1].dtype.kind:
        ids = [each.astype(str) for each in ids]
    all_zones = Zones(
        np.concatenate(ids),
        np.concatenate([zones.node, node[is_placed]]),
        np.concatenate([zones.state, state[is_placed]]),
        have_positions=True,
    )
    return replace(basemap, zones=all_zones)


def note_misplaced_zones(basemap: Basemap, stated: ZoneTable, notes: Notes) -> None:
    """Those whose node is far from their stated position, though another is not."""
    roads, zones, xy_m = basemap.roads, basemap.zones, stated.xy_m
    if stated.drawn_m is not None:
        xy_m = np.where(np.isnan(stated.drawn_m), xy_m, stated.drawn_m)
    zone = rows_of(stated.zone_id, zones.zone_id)
    if not (has_both := (zone >= 0) & np.isfinite(xy_m).all(axis=1)).any():
        return
    zone, (x_m, y_m) = zone[has_both], xy_m[has_both].T.copy()
    apart_m = np.hypot(roads.x_m[zones.node[zone]] - x_m, roads.y_m[zones.node[zone]] - y_m)
    nearest_m = basemap.nearest_trip_ends(basemap.projection.place_metres(x_m, y_m))[1]
    is_misplaced = apart_m > nearest_m + FAR_FROM_ROADS_M
    if is_misplaced.any():
        worst = np.argmax(apart_m * is_misplaced)
        notes.append(
            f"roads: node.csv and zone.csv disagree on {counted(is_misplaced.sum(), 'zone')}, and "
            f"trips use the nodes. Zone {listed(zones.zone_id[zone[[worst]]])} is at node "
            f"{listed(roads.node_id[zones.node[zone[[worst]]]])}, "
            f"{apart_m[worst] / METRES_PER_MILE:,.0f} mi from its position in zone.csv. "
            "Correct one of the files."
        )


def _choose_centres(
    basemap: Basemap,
    node: Rows,
    zone: np.ndarray,
    is_centroid: Flags,
    is_namesake: Flags,
    stated_m: Floats,
) -> Rows:
    """A centroid; else, of the nodes that trips can use, the namesake or the most central."""
    roads = basemap.roads
    members = pd.DataFrame({"zone": zone, "x": roads.x_m[node], "y": roads.y_m[node], "node": node})
    members = members.assign(
        plain=~is_centroid, stranded=~basemap.is_trip_end[node], other=~is_namesake
    ).sort_values("node")
    means = members.groupby("zone")[["x", "y"]].transform("mean")
    offset = members[["x", "y"]] - pd.DataFrame(stated_m, columns=["x", "y"]).fillna(means)
    members["offset_m"] = np.hypot(offset["x"], offset["y"])
    ranked = members.sort_values(["zone", "plain", "stranded", "other", "offset_m", "node"])
    return ranked.drop_duplicates("zone")["node"].to_numpy(np.int32)
