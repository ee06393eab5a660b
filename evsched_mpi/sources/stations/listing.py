"""Stations as a file lists them, and the steps from there to a run's stations."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.limits import MAX_STATIONS
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.maps.projection import Points, on_earth
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.sources.stations.connectors import FOR_CARS
from evsched_mpi.sources.stations.misreads import refuse_if_most
from evsched_mpi.sources.stations.ports import CABLE_KW
from evsched_mpi.sources.stations.superchargers import tesla_notes
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, listed

LEVELS = {"dcfc": ("dcfc",), "l2": ("l2",), "both": ("dcfc", "l2")}
AT_ZERO = "with coordinates of zero"
SWAPPED = "with longitude and latitude swapped"

_OFF_EARTH = "with coordinates that are no place on Earth"
_UNPLACED = "with no coordinates"
_OPTIONAL = {
    **dict.fromkeys(["rated_kw", *CABLE_KW, "local_use_percent", "price_per_kwh"], np.nan),
    **dict.fromkeys(["tesla_only", "is_guessed", "is_lumped"], False),
    "connectors": 0,
    "network": "",
}
_FAR_M = 50_000
_ASTRAY_M = 500_000  # Nearer than this, a mirror image on the roads may be chance.


@dataclass
class Listing:
    """`rows` has a row for each group of a station's ports, in any order, with the columns

    station_id, name, state (a postal code or ""), level ("dcfc" or "l2"), plugs, and x, y:
    longitude and latitude if `in_degrees`, else in the roads' own coordinates. A reader may add
    network, rated_kw, connectors (bits), each cable's power, tesla_only, local_use_percent and
    price_per_kwh. `is_lumped` marks connectors that are the whole station's, where the file names
    no port's.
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
            before = self.n_stations
            self.rows = self.rows[~np.asarray(unwanted)]
            self.left_out += Counter({reason: before - self.n_stations})

    @property
    def n_stations(self) -> int:
        return self.rows["station_id"].nunique()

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
        n_excluded = listing.rows["station_id"][excluded].nunique()
        refuse_if_most(scenario.stations.path, n_excluded, listing.n_stations, reason, remedy)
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
        notes.extend(_power_notes(rows, scenario))
        notes.extend(tesla_notes(rows) + _lumping_notes(rows) if scenario.fleet.models else [])
    return rows


def locate(listing: Listing, basemap: Basemap, notes: Notes) -> pd.DataFrame:
    """The rows that have a place, with the columns of `Points`."""
    _leave_out_misplaced(listing, basemap, notes)
    return listing.rows.assign(**_points(listing, basemap, *listing.positions())._asdict())


def _check_count(listing: Listing, scenario: Scenario) -> None:
    path = scenario.stations.path
    if listing.n_stations > MAX_STATIONS:
        raise InputError(f"{path}: over the limit of {MAX_STATIONS:,} stations. Keep one region's.")
    lost = {
        why: n for why in (SWAPPED, _OFF_EARTH, AT_ZERO, _UNPLACED) if (n := listing.left_out[why])
    }
    if path and lost:
        n_lost = sum(lost.values())
        refuse_if_most(
            path,
            n_lost,
            n_lost + listing.n_stations,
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


def _power_notes(rows: pd.DataFrame, scenario: Scenario) -> Notes:
    settings, is_rated = scenario.stations, rows["rated_kw"].notna()
    n_rated, n_unrated = (rows["station_id"][each].nunique() for each in (is_rated, ~is_rated))
    if n_rated and not settings.mixed_power:
        return [
            f"stations: the file's power for {counted(n_rated, 'station')} is not used. "
            "Set stations.mixed_power: true to use it."
        ]
    if n_unrated and settings.mixed_power:
        return [f"stations: {n_unrated:,} have no rated power and take the scenario's."]
    if settings.mixed_power and settings.power_kw != Scenario().stations.power_kw:
        return ["stations: each has its own rating, so stations.power_kw applies to none."]
    return []


def _lumping_notes(rows: pd.DataFrame) -> Notes:
    has_several = np.bitwise_count(rows["connectors"].to_numpy(np.uint8) & FOR_CARS) > 1
    if count := np.count_nonzero(rows["is_lumped"] & has_several & (rows["plugs"] > 1)):
        return [
            f"stations: at {count:,}, the file does not say which port has which connector, so "
            "each is taken to have them all. The AFDC's download by charging unit does say."
        ]
    return []
