"""A GMNS network's heights: its nodes' `z_coord`, the z of its `geometry`, or else `grade`."""

from collections.abc import Iterator

import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.lines import Lines
from evsched_mpi.sources.roads.heights import profiles_of, with_gaps_filled
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.wording import Notes, counted


def with_node_z(drawn: Lines | None, tips: np.ndarray, node_z: Floats) -> Lines:
    """x, y and z along each link. `tips` is [end, link, axis], and `node_z` is [end, link]."""
    if drawn is None:
        return Lines.straight(*np.dstack([tips[..., :2], node_z]))
    lines = Lines(drawn.offsets, drawn.points[:, [0, 1, -1]])
    has_own = np.bincount(lines.line_of_point, np.nan_to_num(lines.points[:, 2]) != 0) > 0
    lines.points[~has_own[lines.line_of_point], 2] = np.nan
    lines.points[lines.ends[:, ~has_own], 2] = node_z[:, ~has_own]
    return lines


def read_profiles(links: Table, lines: Lines, length_m: Floats, notes: Notes) -> Lines:
    """Spoils `lines`, which are x, y and the height in metres."""
    has_heights = np.bincount(lines.line_of_point, ~np.isnan(lines.points[:, 2])) > 1
    if n_unused := np.count_nonzero(has_heights & _is_given(links, "grade")):
        notes.append(f"roads: grade is not read for {counted(n_unused, 'link')} with heights.")
    bare, (first, last) = links.where(~has_heights), lines.ends[:, ~has_heights]
    percent = bare.numbers("grade", -100, 100, optional=True, unit="%")
    lines.points[~has_heights[lines.line_of_point], 2] = np.nan
    lines.points[first, 2], lines.points[last, 2] = 0, percent / 100 * length_m[~has_heights]
    if has_heights.any() and (n_level := np.isnan(percent).sum()):
        notes.append(f"roads: {counted(n_level, 'link')} taken as level, for lack of a height.")
    return profiles_of(with_gaps_filled(lines), length_m)


def unread_heights(nodes: Table, links: Table) -> Iterator[str]:
    for table, role in ((nodes, "z_coord"), (links, "grade")):
        if _is_given(table, role).any():
            yield f"roads: {table.name(role)} is not read. For hills, set fleet.terrain to true."


def _is_given(table: Table, role: str) -> np.ndarray:
    if not table.has(role):
        return np.zeros(len(table), bool)
    return table.words(role).str.contains("[1-9]").to_numpy(bool)
