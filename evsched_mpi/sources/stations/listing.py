"""Stations as a file lists them, and the steps from there to a run's stations."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Floats, Stations
from evsched_mpi.model.limits import MAX_STATIONS
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.maps.projection import Points, on_earth
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.sources.stations.connectors import FOR_CARS
from evsched_mpi.sources.stations.misreads import refuse_if_most
from evsched_mpi.sources.stations.superchargers import tesla_notes
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, listed

LEVELS = {"dcfc": ("dcfc",), "l2": ("l2",), "both": ("dcfc", "l2")}
AT_ZERO = "with coordinates of zero"
SWAPPED = "with longitude and latitude swapped"

_OFF_EARTH = "with coordinates that are no place on Earth"
_UNPLACED = "with no coordinates"
_OPTIONAL = {"connectors": 0, "local_use_percent": np.nan, "is_guessed": False}
_FAR_M = 50_000
_ASTRAY_M = 500_000  # Nearer than this, a mirror image on the roads may be chance.


@dataclass
class Listing:
    """`rows` has a row for each station and level, in any order, with the columns

    station_id, name, state (a postal code or ""), level ("dcfc" or "l2"), plugs, rated_kw (or NaN)
    and x, y: longitude and latitude if `in_degrees`, else in the roads' own coordinates.
    A reader may add connectors (bits) and local_use_percent.
    """

    rows: pd.DataFrame
    in_degrees: bool
    credit: str = ""
    left_out: Counter[str] = field(default_factory=Counter)  # Stations, by a phrase that says why.

    def __post_init__(self) -> None:
        absent = {name: value for name, value in _OPTIONAL.items() if name not in self.rows}
        self.rows = self.rows.assign(**absent)

    def leave_out(self, unwanted: np.ndarray | pd.Series, reason: str) -> None:
        """Drop rows, and count the stations that then have none."""
        if unwanted.any():
            before = self.rows["station_id"].nunique()
            self.rows = self.rows[~np.asarray(unwanted)]
            self.left_out += Counter({reason: before - self.rows["station_id"].nunique()})

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        return self.rows["x"].to_numpy(float), self.rows["y"].to_numpy(float)


def read_local_use(table: Table, notes: Notes) -> Floats:
    percent = table.numbers("local_use_percent", 0, 100, optional=True, unit="%")
    if 0 < np.nan_to_num(percent).max(initial=0) < 1:
        notes.append(
            f"stations: every {table.name('local_use_percent')} is under 1%. "
            "If they are fractions, write 20, not 0.2."
        )
    return percent


def select_stations(listing: Listing, scenario: Scenario) -> None:
    """Keep the stations of the scenario's level and states that have a position."""
    level, rows = scenario.stations.level, listing.rows
    kind = {"dcfc": "DC fast", "l2": "Level 2", "both": "DC fast or Level 2"}[level]
    usable = rows["level"].isin(LEVELS[level]) & (rows["plugs"] > 0)
    listing.leave_out(~usable, f"with no {kind} plug")
    excluded = listing.rows["state"].isin(scenario.exclude_states)
    reason = f"in {listed(scenario.exclude_states)} (exclude_states)"
    if scenario.exclude_states == Scenario().exclude_states:
        remedy = "To keep them, set exclude_states: []."
        refuse_if_most(scenario.stations.path, excluded.sum(), len(excluded), reason, remedy)
    listing.leave_out(excluded, reason)
    listing.leave_out(np.isnan(listing.positions()).any(axis=0), _UNPLACED)
    if listing.in_degrees:
        x, y = listing.positions()
        listing.leave_out(~on_earth(x, y) & on_earth(y, x), SWAPPED)
        listing.leave_out(~on_earth(*listing.positions()), _OFF_EARTH)
    _check_count(listing, scenario)


def placed_rows(
    listing: Listing, basemap: Basemap, scenario: Scenario, notes: Notes
) -> pd.DataFrame:
    # The built-in stations are known to be where they belong.
    rows = locate(listing, basemap, notes if scenario.stations.path else [])
    _check_count(listing, scenario)
    if listing.left_out:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in listing.left_out.items())
        notes.append(f"stations: left out {reasons}.")
    if scenario.stations.path and len(rows):
        notes.extend(_power_notes(rows["rated_kw"], scenario))
        notes.extend(tesla_notes(rows) if scenario.fleet.models else [])
    return rows


def locate(listing: Listing, basemap: Basemap, notes: Notes) -> pd.DataFrame:
    """The rows that have a place, with the columns of `Points`."""
    _leave_out_misplaced(listing, basemap, notes)
    return listing.rows.assign(**_points(listing, basemap, *listing.positions())._asdict())


def stations_of(rows: pd.DataFrame) -> Stations:
    station_id = _distinct_ids(rows)
    order = np.argsort(station_id, kind="stable")
    rows = rows.iloc[order]
    floats = (*Points._fields, "rated_kw", "local_use_percent")
    return Stations(
        station_id=station_id[order],
        name=np.array(rows["name"].str.slice(0, 200).tolist(), dtype=str),
        **{name: rows[name].to_numpy(float, copy=True) for name in floats},
        plugs=rows["plugs"].to_numpy(np.int32, copy=True),
        is_level2=(rows["level"] == "l2").to_numpy(bool, copy=True),
        connectors=rows["connectors"].to_numpy(np.uint8) & FOR_CARS,
        state=np.array(rows["state"].tolist(), "S2"),
    )


def _check_count(listing: Listing, scenario: Scenario) -> None:
    path = scenario.stations.path
    if len(listing.rows) > MAX_STATIONS:
        raise InputError(f"{path}: over the limit of {MAX_STATIONS:,} stations. Keep one region's.")
    lost = {
        why: n for why in (SWAPPED, _OFF_EARTH, AT_ZERO, _UNPLACED) if (n := listing.left_out[why])
    }
    if path and lost:
        n_lost = sum(lost.values())
        refuse_if_most(
            path,
            n_lost,
            n_lost + listing.rows["station_id"].nunique(),
            f"that cannot be placed ({'; '.join(f'{n:,} {why}' for why, n in lost.items())})",
            "Correct the longitude and latitude columns, or name projected ones x and y.",
        )


def _points(listing: Listing, basemap: Basemap, x: np.ndarray, y: np.ndarray) -> Points:
    projection = basemap.projection
    return (
        projection.place_degrees(x, y) if listing.in_degrees and len(x) else projection.place(x, y)
    )


def _leave_out_misplaced(listing: Listing, basemap: Basemap, notes: Notes) -> None:
    """Only the roads can tell that a position is wrong: 0, 0 is a fine place on a plane."""
    x, y = listing.positions()
    distance_m = basemap.nearest_nodes(_points(listing, basemap, x, y))[1]
    is_far = distance_m > _FAR_M
    swapped = basemap.nearest_nodes(_points(listing, basemap, y[is_far], x[is_far]))[1] <= _FAR_M
    reasons = np.full(len(x), "", object)
    reasons[np.isinf(distance_m)] = _OFF_EARTH
    if basemap.projection.crs is not None:
        reasons[np.flatnonzero(is_far)[swapped & (distance_m[is_far] > _ASTRAY_M)]] = SWAPPED
        reasons[is_far & (x == 0) & (y == 0)] = AT_ZERO
    remote = listing.rows["station_id"][is_far & (reasons == "")].drop_duplicates().sort_values()
    if len(remote):
        notes.append(
            f"stations: {len(remote):,} far from any road, over {_FAR_M / 1000:g} km from a link "
            f"end (id {listed(remote, 3)}). They are kept; check their coordinates."
        )
    for reason in (AT_ZERO, SWAPPED, _OFF_EARTH):
        listing.leave_out(reasons == reason, reason)
        reasons = reasons[reasons != reason]


def _power_notes(rated_kw: pd.Series, scenario: Scenario) -> Notes:
    n_rated = rated_kw.count()
    if n_rated and not scenario.stations.mixed_power:
        return [
            f"stations: the file's power for {counted(n_rated, 'station')} is not used. "
            "Set stations.mixed_power: true to use it."
        ]
    if n_rated < len(rated_kw) and scenario.stations.mixed_power:
        return [
            f"stations: {len(rated_kw) - n_rated:,} have no rated power and take the scenario's."
        ]
    if scenario.stations.mixed_power and scenario.stations.power_kw != Scenario().stations.power_kw:
        return ["stations: each has its own rating, so stations.power_kw applies to none."]
    return []


def _distinct_ids(rows: pd.DataFrame) -> np.ndarray:
    """Where a station has both levels, its Level 2 row takes minus its id, or else a suffix."""
    ids = rows["station_id"].to_numpy()
    is_second = (rows["station_id"].duplicated(keep=False) & (rows["level"] == "l2")).to_numpy()
    if ids.dtype.kind == "i" and not np.isin(-ids[is_second], ids).any():
        return np.where(is_second, -ids, ids).astype(np.int64)
    ids, suffix = np.array(ids.tolist(), dtype=str), "-l2"
    while np.isin(np.strings.add(ids[is_second], suffix), ids).any():
        suffix += "+"
    return np.where(is_second, np.strings.add(ids, suffix), ids) if is_second.any() else ids
