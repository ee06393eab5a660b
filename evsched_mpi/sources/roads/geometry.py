"""The courses of a GMNS network's links, from its column of WKT."""

import numpy as np
import shapely

from evsched_mpi.model.lines import Lines
from evsched_mpi.sources.maps.projection import Projection
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.wording import Notes, counted

_MOST_OFF_M = 500.0  # Between a line's ends and its link's nodes.


def read_shapes(
    links: Table, ends: np.ndarray, projection: Projection, notes: Notes
) -> Lines | None:
    """From node to node, whichever way they are drawn. `ends` is [end, link, axis] of the nodes.

    A last column has the lines' own z, or NaN.
    """
    if not (is_given := ~links.is_blank("geometry")).any():
        return None
    shapes = shapely.from_wkt(links.text("geometry").to_numpy(zero_copy_only=False), "ignore")
    shapes = shapely.line_merge(shapes, directed=True)
    rows = np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING)
    drawn = Lines.of_shapes(shapes[rows], with_z=True)
    x, y, z = drawn.points.T.copy()
    drawn = Lines(drawn.offsets, np.column_stack([*projection.place(x, y), z]))
    tips_m = drawn.points[drawn.ends, :2]
    with np.errstate(invalid="ignore"):
        off_m = [
            np.linalg.norm(each - ends[:, rows, :2], axis=2).max(axis=0)
            for each in (tips_m, tips_m[::-1])
        ]
    fits = np.fmin(*off_m) <= _MOST_OFF_M
    fits &= np.bincount(drawn.line_of_point, ~np.isfinite(drawn.points[:, 0]), len(drawn)) == 0
    if count := is_given.sum() - fits.sum():
        notes.append(
            f"roads: {counted(count, 'link')} drawn straight, since {links.name('geometry')} is "
            "no line between its nodes."
        )
    straight = Lines.straight(*np.insert(ends, ends.shape[2], np.nan, axis=2))
    source = len(drawn) + np.arange(len(links))
    source[rows[fits]] = np.flatnonzero(fits)
    both = Lines(
        np.append(drawn.offsets[:-1], drawn.offsets[-1] + straight.offsets),
        np.vstack([drawn.points, straight.points]),
    )
    lines = both.take(source, np.append(off_m[1] < off_m[0], np.zeros(len(links), bool))[source])
    lines.points[lines.ends, :-1] = ends
    return lines
