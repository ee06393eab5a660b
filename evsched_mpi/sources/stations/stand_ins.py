"""The built-in stations, and where they stand in for a user's around a study area."""

import numpy as np
import pandas as pd
import shapely

from evsched_mpi import places
from evsched_mpi.model.inputs import Flags, Roads, Source
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import StationSettings
from evsched_mpi.sources.maps.polygons import read_polygons
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.sources.stations import builtin, equipment, overlay
from evsched_mpi.sources.stations.listing import LEVELS, Listing, locate, select_stations
from evsched_mpi.support.wording import Notes, counted, listed

_BEYOND_ROADS_M = 50_000
_SAMPLED_NODES = 1_000
_NEARLY_ALL = 0.98


def builtin_listing(settings: StationSettings) -> Listing:
    tables = {level: builtin.station_table(level) for level in LEVELS[settings.level]}
    if settings.model == "today" and "dcfc" in tables:
        tables["dcfc"] = equipment.like_today(tables["dcfc"])
    names = {"longitude": "x", "latitude": "y", "power_kw": "rated_kw"}
    rows = [
        Listing(table.assign(level=level).rename(columns=names), in_degrees=True).rows
        for level, table in tables.items()
    ]
    return Listing(pd.concat(rows, ignore_index=True), in_degrees=True)


def builtin_source(settings: StationSettings) -> Source:
    plain = builtin.source()
    return equipment.source(plain) if settings.model == "today" else plain


def stand_ins(
    own: pd.DataFrame, n_own: pd.Series, basemap: Basemap, scenario: Scenario, notes: Notes
) -> pd.DataFrame:
    """Built-in stations for the roads beyond both the study area and the user's `own` stations.

    `n_own` counts the stations of the user's files by state.
    """
    area = scenario.study_area
    if missing := [state for state in area.states if state not in n_own]:
        notes.append(f"stations: there are none in {listed(missing)}, in the study area.")
    if len(n_own) >= overlay.NATIONAL_STATES or not _reach_the_us(basemap.roads):
        return own[:0]
    listing = builtin_listing(scenario.stations)
    select_stations(listing, scenario)
    rows = locate(listing, basemap, [])
    # Their own states are their nearest towns', which may be over a border.
    rows["state"] = overlay.states_of(rows.assign(state=""))
    closed = {"", *area.states, *overlay.covered_states(n_own, rows)}
    is_wanted = _among_roads(rows, basemap.roads)
    if area.path:
        shapes = shapely.STRtree(read_polygons(area.path, "study_area.path").shapes)
        is_wanted &= ~_inside(shapes, rows)
        # Stations that stop at a polygon's border leave the rest of their state uncovered.
        share_inside = pd.Series(_inside(shapes, own), own["state"]).groupby(level=0).mean()
        closed -= set(share_inside.index[share_inside >= _NEARLY_ALL]) - {"", *area.states}
    rows = rows[is_wanted & ~rows["state"].isin(closed)]
    if len(rows):
        notes.append(
            f"stations: yours are in {listed(sorted(n_own.index)) or 'no state'}. Beyond them and "
            f"the study area, the built-in ones stand in: {counted(len(rows), 'synthetic station')}"
            ". For real ones, put the file of `evsched fetch stations` first in stations.path."
        )
    return rows


def _reach_the_us(roads: Roads) -> bool:
    sample = slice(None, None, 1 + len(roads.longitude) // _SAMPLED_NODES)
    longitude, latitude = roads.longitude[sample], roads.latitude[sample]
    return not np.isnan(longitude).all() and (places.state_of(longitude, latitude) != b"").any()


def _among_roads(rows: pd.DataFrame, roads: Roads) -> Flags:
    x_near, y_near = (
        rows[name].between(axis.min() - _BEYOND_ROADS_M, axis.max() + _BEYOND_ROADS_M)
        for name, axis in (("x_m", roads.x_m), ("y_m", roads.y_m))
    )
    return (x_near & y_near).to_numpy(copy=True)


def _inside(shapes: shapely.STRtree, rows: pd.DataFrame) -> Flags:
    points = shapely.points(rows[["longitude", "latitude"]].to_numpy(float))
    return np.isin(np.arange(len(rows)), shapes.query(points, "intersects")[0])
