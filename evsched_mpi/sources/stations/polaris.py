"""The public chargers of a Supply database."""

import numpy as np
import pandas as pd

from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.maps.projection import to_degrees
from evsched_mpi.sources.polaris.database import Database, open_database, refuse_keys
from evsched_mpi.sources.polaris.places import model_crs, states_of
from evsched_mpi.sources.stations.listing import Listing
from evsched_mpi.sources.stations.misreads import refuse_if_most
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, listed

_STATIONS = "EV_Charging_Stations"
_PLUGS = "EV_Charging_Station_Plugs"
_PLUG_TYPES = "EV_Charging_Station_Plug_Types"

# POLARIS gives a plug only its power. Level 1 stays under 2 kW, and Level 2 reaches 22 kW.
_LEAST_KW = {"l2": 3.0, "dcfc": 24.0}
_AFDC_KEYS = ("connectors", "networks", "open_by")

# Each column's value for a public station. Public_Flag is the older. Where a file has both, it
# holds the data and Station_Type only a default, as POLARIS's own migration assumes.
_PUBLIC = {"public_flag": 1, "station_type": 0}
_NOT_PUBLIC = "private or for freight"
_MOST_PRIVATE = 0.9  # A model of fleets may well have more depots than public stations.


def read_stations(scenario: Scenario, notes: Notes) -> Listing:
    settings = scenario.stations
    assert settings.path
    refuse_keys(settings, _AFDC_KEYS, "only an AFDC file has connectors, networks and dates")
    with open_database(settings.path) as supply:
        supply.require(_STATIONS, ["id"], "Supply")
        sites = _read_sites(supply)
        plugs = _read_plugs(supply, sites, scenario.polaris.plug_kw or {})
        # On the model's own roads, x and y need no round trip through degrees.
        on_own_roads = settings.path == scenario.roads.path and not settings.crs
        crs = None if on_own_roads else model_crs(supply, settings.crs, "stations.crs")
    if crs is not None:
        sites["x"], sites["y"] = to_degrees(crs, sites["x"].to_numpy(), sites["y"].to_numpy())
    notes.extend(_plug_notes(plugs[plugs["station_id"].isin(sites["id"][sites["is_public"]])]))
    rows = sites.rename(columns={"id": "station_id"}).merge(_groups(plugs), how="left")
    rows = rows.assign(name="", plugs=rows["plugs"].astype(float).fillna(0).astype(np.int64))
    listing = Listing(rows.drop(columns="is_public"), in_degrees=crs is not None)
    listing.leave_out(~rows["is_public"], _NOT_PUBLIC)
    return listing


def _read_sites(supply: Database) -> pd.DataFrame:
    present = supply.columns(_STATIONS)
    access = [column for column in _PUBLIC if column in present] or ["station_type"]
    supply.require(_STATIONS, access, "Supply")
    rows = supply.read(_STATIONS, ["id", *access, *{"location"} & present])
    x, y = supply.points(_STATIONS, rows)
    state = states_of(supply, rows["location"]) if "location" in present else ""
    sites = pd.DataFrame({"id": supply.ids(_STATIONS, rows), "x": x, "y": y})
    return sites.assign(state=state, is_public=_are_public(supply, rows, access))


def _are_public(supply: Database, rows: pd.DataFrame, columns: list[str]) -> pd.Series:
    is_public = pd.Series(False, rows.index)
    is_settled = is_public.copy()
    for column in columns:
        decides = rows[column].notna() & ~is_settled
        problem = f"{column} is not 0, 1 or 2. Correct it."
        supply.refuse(_STATIONS, rows, decides & ~rows[column].isin([0, 1, 2]), problem)
        is_public |= decides & (rows[column] == _PUBLIC[column])
        is_settled |= decides
    remedy = f"Set {columns[0].title()} to {_PUBLIC[columns[0]]} for the public ones."
    refuse_if_most(supply.path, (~is_public).sum(), len(rows), _NOT_PUBLIC, remedy, _MOST_PRIVATE)
    return is_public


def _read_plugs(supply: Database, sites: pd.DataFrame, plug_kw: dict[int, float]) -> pd.DataFrame:
    """A station's plugs of one type may take several rows."""
    columns = ["station_id", "plug_type", "plug_count"]
    supply.require(_PLUGS, columns, "Supply")
    plugs = supply.read(_PLUGS, columns, where="plug_count IS NOT 0").astype(float)
    count = plugs["plug_count"]
    total = count.groupby(plugs["station_id"]).transform("sum")
    plugs["kw"] = plugs["plug_type"].map(_kw_by_type(supply, plug_kw)).astype(float)
    for bad, problem in (
        (~plugs["station_id"].isin(sites["id"]), f"no such station. Add it to {_STATIONS}."),
        (~(count > 0) | (count % 1 != 0), "plug_count is not a count. Give a whole number."),
        (total > MAX_PLUGS_PER_STATION, f"over {MAX_PLUGS_PER_STATION:,} plugs. Correct it."),
        (~(plugs["kw"] > 0), f"its plug_type has no power in {_PLUG_TYPES}. Set polaris.plug_kw."),
    ):
        supply.refuse(_PLUGS, plugs, bad, problem)
    return plugs.astype(dict.fromkeys(columns, np.int64))


def _kw_by_type(supply: Database, plug_kw: dict[int, float]) -> dict[int, float]:
    supply.require(_PLUG_TYPES, ["plug_type_id", "power_level"], "Supply")
    types = supply.read(_PLUG_TYPES, ["plug_type_id", "power_level"])
    own_kw = dict(zip(supply.ids(_PLUG_TYPES, types), types["power_level"] / 1000, strict=True))
    if unknown := sorted(plug_kw.keys() - own_kw.keys()):
        raise InputError(
            f"{supply.path}: polaris.plug_kw names type {listed(unknown)}, which is not in "
            f"{_PLUG_TYPES}. Use one of: {listed(own_kw)}."
        )
    return own_kw | plug_kw


def _groups(plugs: pd.DataFrame) -> pd.DataFrame:
    level = pd.cut(plugs["kw"], [*_LEAST_KW.values(), np.inf], right=False, labels=list(_LEAST_KW))
    groups = plugs.assign(
        level=level.astype(object), plugs=plugs["plug_count"], rated_kw=plugs["kw"]
    )
    return groups[["station_id", "level", "plugs", "rated_kw"]]


def _plug_notes(public_plugs: pd.DataFrame) -> Notes:
    """POLARIS's own AFDC loader can mix the types up, which these totals let a user see."""
    totals = public_plugs.groupby(["plug_type", "kw"])["plug_count"].sum()
    phrases = [f"{count:,} of type {kind} ({kw:g} kW)" for (kind, kw), count in totals.items()]
    remedy = "If a power is wrong, set polaris.plug_kw."
    return [f"stations: public plugs are {listed(phrases)}. {remedy}"] if phrases else []
