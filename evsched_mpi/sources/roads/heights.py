"""Each link's profile, from heights at some points of its course.

Here, a line's first two columns are x and y, and its last is the height in metres, or NaN.
"""

from dataclasses import replace

import numpy as np
import shapely

from evsched_mpi.model.inputs import Floats, Roads
from evsched_mpi.model.lines import Lines
from evsched_mpi.model.units import METRES_PER_FOOT
from evsched_mpi.scenario.schema import RoadSettings
from evsched_mpi.sources.maps.projection import Projection
from evsched_mpi.support.wording import Notes, counted

_ROAD_HEIGHTS_M = (-500.0, 6_500.0)  # Anything else is a code for "no data", such as -9999.
_NOISE_M = 10.0  # Smaller bumps within a link are more likely the survey's than the road's.
_STEEPEST = 0.3  # No highway climbs this steeply for long.
_CLIFF_M = 30.0


def in_metres(z: Floats, settings: RoadSettings, projection: Projection, notes: Notes) -> Floats:
    """Unless the scenario says otherwise, heights are in feet only if x and y are."""
    if not np.nan_to_num(z).any():  # Many exporters write zeros for none.
        return np.full(len(z), np.nan)
    crs, unit_m = projection.crs, projection.metres_per_unit
    unit_m = crs.axis_info[0].unit_conversion_factor if crs and crs.is_projected else unit_m
    unit = settings.height_unit or ("feet" if abs(unit_m - METRES_PER_FOOT) < 1e-3 else "metres")
    z_m = z * (METRES_PER_FOOT if unit == "feet" else 1.0)
    is_odd = (z_m < _ROAD_HEIGHTS_M[0]) | (z_m > _ROAD_HEIGHTS_M[1])
    if is_odd.any():
        notes.append(
            f"roads: ignored {counted(is_odd.sum(), 'height')} that no road has, such as "
            f"{z[is_odd][0]:g} {unit}. Check roads.height_unit."
        )
    if not settings.height_unit:
        notes.append(
            f"roads: the heights, of up to {np.nanmax(z):,.0f}, are read as {unit}. If they are "
            "not, set roads.height_unit."
        )
    return np.where(is_odd, np.nan, z_m)


def with_gaps_filled(lines: Lines) -> Lines:
    """A line is level before its first height and after its last, and has even slopes between."""
    z_m, rows, (first, last) = lines.points[:, -1].copy(), np.arange(len(lines.points)), lines.ends
    is_known = ~np.isnan(z_m)
    first_known = np.minimum.reduceat(np.where(is_known, rows, last[lines.line_of_point]), first)
    last_known = np.maximum.reduceat(np.where(is_known, rows, first[lines.line_of_point]), first)
    z_m[first], z_m[last] = np.nan_to_num(z_m[[first_known, last_known]])
    along_m, is_known = _along_m(lines), ~np.isnan(z_m)
    z_m[~is_known] = np.interp(along_m[~is_known], along_m[is_known], z_m[is_known])
    return replace(lines, points=np.column_stack([lines.points[:, :-1], z_m]))


def profiles_of(lines: Lines, length_m: Floats) -> Lines:
    """As `Roads.profiles`, from lines with no gaps. `length_m` may differ from what is drawn."""
    along_m, line, (first, last) = _along_m(lines), lines.line_of_point, lines.ends
    share = (along_m - along_m[first][line]) / (along_m[last] - along_m[first])[line]
    profiles = Lines(lines.offsets, np.column_stack([share * length_m[line], lines.points[:, -1]]))
    if len(lines.points) == 2 * len(lines):
        return profiles
    return Lines.of_shapes(shapely.simplify(profiles.shapes(), _NOISE_M, preserve_topology=False))


def with_node_heights(roads: Roads, z_m: Floats) -> Roads:
    ends = np.column_stack([roads.x_m, roads.y_m, z_m])[[roads.from_node, roads.to_node]]
    lines = with_gaps_filled(Lines.straight(*ends))
    return replace(roads, profiles=profiles_of(lines, roads.length_m))


def without_cliffs(roads: Roads, notes: Notes) -> Roads:
    """A height that is wrong, or a zero for one that is missing, would make a wall in the road."""
    profiles = roads.profiles
    if profiles is None or not np.ptp(profiles.points[:, 1]):
        notes.append("roads: no heights were found, so fleet.terrain changes nothing.")
        return replace(roads, profiles=None)
    run_m, rise_m = np.abs(np.diff(profiles.points, axis=0)[profiles.steps]).T
    is_cliff = rise_m > np.maximum(_STEEPEST * run_m, _CLIFF_M)
    is_doubted = np.bincount(profiles.line_of_point[profiles.steps], is_cliff, len(profiles)) > 0
    if is_doubted.any():
        notes.append(
            f"roads: {counted(is_doubted.sum(), 'one-way link')} taken as level, since their "
            f"heights give slopes of over {_STEEPEST:.0%}. Check those, and roads.height_unit."
        )
    points = profiles.points.copy()
    points[is_doubted[profiles.line_of_point], 1] = 0
    return replace(roads, profiles=replace(profiles, points=points))


def _along_m(lines: Lines) -> Floats:
    """Rising through all the lines, even where two points are at one place."""
    steps_m = np.append(0, np.hypot(*np.diff(lines.points[:, :2], axis=0).T))
    steps_m[lines.offsets[:-1]] = 0
    return np.cumsum(steps_m.clip(min=1e-3))
