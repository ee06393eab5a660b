"""Finds the nodes of a GMNS network that stand for a zone, and are no real junction."""

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Flags, Ids, Rows
from evsched_mpi.sources.roads.access import is_of_type
from evsched_mpi.sources.roads.connectivity import can_be_avoided
from evsched_mpi.sources.tables import Table
from evsched_mpi.sources.tables.ids import rows_of
from evsched_mpi.support.wording import Notes, counted

_MOST_DIRECT_SHARE = 0.05


def is_marked(nodes: Table) -> Flags:
    types = nodes.words("node_type")
    by_type = (
        types.str.contains("centroid") & ~types.str.match(r"no[nt]?[\W_]*(a )?centroid")
    ).to_numpy(bool)
    return by_type | nodes.flags("is_centroid", blank=False)


def find_centroids(
    nodes: Table, node_id: Ids, ends: tuple[Rows, Rows], types: pd.Series, notes: Notes
) -> Flags:
    """By row of `nodes`: those marked, those with only connectors, or else those numbered so."""
    is_zoned = ~nodes.is_blank("zone_id")
    found = is_marked(nodes) | _has_only(is_of_type(types, ".*centroid.*"), ends, len(nodes))
    found |= is_zoned & _has_only(is_of_type(types, ".*connector.*"), ends, len(nodes))
    how = "marked as such or joined only by connectors"
    if not found.any() and is_zoned.any():
        found = _numbered_as_zones(nodes.where(is_zoned).ids("zone_id"), is_zoned, node_id, ends)
        how = "a guess, from nodes numbered as their zones; is_centroid 0 in node.csv overrules it"
    found &= is_marked(nodes) | nodes.is_blank("is_centroid")
    if not found.any():
        return found
    count = counted(found.sum(), "centroid")
    if not can_be_avoided(found, *ends):
        notes.append(f"roads: {count} taken as junctions, since most trips must pass through some.")
        return np.zeros_like(found)
    notes.append(f"roads: {count} ({how}); routes pass through one only as a last resort.")
    return found


def _has_only(is_kind: Flags, ends: tuple[Rows, Rows], n_nodes: int) -> Flags:
    has_only = np.zeros(n_nodes, bool)
    for links, value in ((is_kind, True), (~is_kind, False)):
        has_only[ends[0][links]] = has_only[ends[1][links]] = value
    return has_only


def _numbered_as_zones(
    zone_id: Ids, is_zoned: Flags, node_id: Ids, ends: tuple[Rows, Rows]
) -> Flags:
    """Assignment models give centroids their zones' ids, and join them only to other nodes."""
    is_namesake = np.zeros_like(is_zoned)
    is_namesake[is_zoned] = rows_of(zone_id, node_id) == np.flatnonzero(is_zoned)
    if node_id.dtype.kind == "U" or 2 * is_namesake.sum() <= max(2, len(np.unique(zone_id))):
        return np.zeros_like(is_zoned)
    in_block = (node_id[is_namesake].min() <= node_id) & (node_id <= node_id[is_namesake].max())
    start, end = in_block[ends[0]], in_block[ends[1]]
    stand_apart = (start & end).sum() <= _MOST_DIRECT_SHARE * (start | end).sum()
    return in_block & stand_apart & (4 * is_namesake.sum() > 3 * in_block.sum())
