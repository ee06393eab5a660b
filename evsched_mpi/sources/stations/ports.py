"""What an AFDC file tells of single ports: their level, connectors and power.

A port charges one car, so a port with two connectors is one plug, at the greater of their powers.
"""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.sources.stations import connectors
from evsched_mpi.sources.stations.connectors import AT_LEVEL
from evsched_mpi.sources.tables import Table

_KINDS = ("j1772", "ccs", "chademo", "j3400", "j3271", "nema1450")
_COUNTS = {kind: f"ev_{kind}_connector_count" for kind in _KINDS}
_POWERS = {kind: f"ev_{kind}_power_output_kw" for kind in _KINDS}
_API_LEVELS = {"dc_fast": "dcfc", "2": "l2"}
_UNIT = ["station_id", "unit"]
MOST_LEVEL2_KW = 22
_MOST_KW = 10_000
_ANY, _UNKNOWN = 0xFF, 0x80  # Connector bits. A kind that is new to us still counts as a plug.

COLUMNS = {
    "ev_connector_types": "ev_connect",
    "ev_charging_units": "",
    **dict.fromkeys([*_COUNTS.values(), *_POWERS.values()], ""),
}


@dataclass(frozen=True)
class Ports:
    """A row for each kind of connector on each unit.

    Its columns: station_id, unit, level, unit_ports (NaN if not given), bit, count and kw.
    """

    rows: pd.DataFrame

    def of(self, level: str, stations: pd.DataFrame, wanted: int) -> pd.DataFrame:
        """The stations with their plugs of one level, and those plugs' connectors and power.

        `listed` counts all of them, `for_cars` those that a car can use, and `plugs` those of
        the latter that have a wanted connector (any, if `wanted` is 0).
        """
        stations = stations.set_index("station_id")
        ports = _with_unit_ports(self.rows[self.rows["level"] == level], stations[level])
        named = connectors.parse_all(stations["connector_types"])[0] & np.uint8(AT_LEVEL[level])
        is_detailed = stations.index.isin(ports["station_id"])

        def total(column: pd.Series) -> np.ndarray:
            return column.groupby("station_id").sum().reindex(stations.index, fill_value=0).values

        usable = _ANY & ~connectors.unusable_bits(wanted)
        in_units = total(_serving(ports, _ANY)["count"])
        listed = np.where(stations[level].isna(), in_units, stations[level])
        n_for_trucks = in_units - total(_serving(ports, usable)["count"])
        for_cars = np.maximum(listed - n_for_trucks, 0) * connectors.are_usable(named, wanted)
        kept = _serving(ports, wanted or usable)
        matching = np.where(is_detailed, total(kept["count"]), for_cars * (named & wanted > 0))
        rated = kept[kept["count"] > 0].dropna(subset="kw")
        n_rated = total(rated["count"])
        offered = ports[ports.set_index(_UNIT).index.isin(kept.index)]
        bits = total(offered.drop_duplicates(["station_id", "bit"]).set_index(_UNIT)["bit"])
        return stations.assign(
            level=level,
            listed=listed,
            for_cars=for_cars,
            plugs=np.minimum(matching, for_cars) if wanted else for_cars,
            rated_kw=total(rated["count"] * rated["kw"]) / np.where(n_rated, n_rated, np.nan),
            most_kw=rated["kw"].groupby("station_id").max(),
            connectors=np.where(is_detailed, bits, named).astype(np.uint8),
        ).reset_index()


def _with_unit_ports(ports: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    """Where a unit does not count its ports, its connectors share them.

    Only a station with as many ports as connectors shows that they do not.
    """
    shared = ports.groupby(_UNIT)["count"].transform("max")
    apart = ports.groupby(_UNIT)["count"].transform("sum")
    at_station = ports.groupby("station_id")["count"].transform("sum")
    are_apart = at_station.to_numpy() == totals.reindex(ports["station_id"]).to_numpy()
    return ports.assign(unit_ports=ports["unit_ports"].fillna(apart.where(are_apart, shared)))


def _serving(ports: pd.DataFrame, bits: int) -> pd.DataFrame:
    """The rows of these connectors, with each of a unit's ports counted once, at its fastest."""
    ports = ports[ports["bit"] & bits > 0].sort_values(["kw", "count", "bit"], ascending=False)
    taken = ports.groupby(_UNIT)["count"].cumsum() - ports["count"]
    count = (ports["unit_ports"] - taken).clip(0, ports["count"])
    return ports.assign(count=count).set_index(_UNIT)


def lists_units(table: Table) -> bool:
    return any(map(table.has, _COUNTS.values()))


def read_ports(table: Table, stations: pd.DataFrame) -> Ports:
    """`stations` has the id of each of the table's rows."""
    rows = (_unit_rows if lists_units(table) else _nested_units)(table, stations)
    return Ports(rows.astype({"unit_ports": float, "bit": int, "count": float, "kw": float}))


def _unit_rows(table: Table, stations: pd.DataFrame) -> pd.DataFrame:
    """From a download with a row for each charging unit, which does not name the unit's level."""
    counts = {
        k: table.numbers(role, 0, 1_000, optional=True, whole=True) for k, role in _COUNTS.items()
    }
    is_ac = counts["j1772"] > 0
    is_dc = (counts["ccs"] > 0) | (counts["chademo"] > 0) | (counts["j3271"] > 0)
    frames = []
    for kind in _KINDS:
        kw = table.numbers(_POWERS[kind], 0, _MOST_KW, optional=True)
        kw[kw == 0] = np.nan
        bit = connectors.parse(kind)[0]
        ports = stations[["station_id"]].assign(
            unit=stations.index, unit_ports=np.nan, bit=bit, count=counts[kind], kw=kw
        )
        # J3400 serves both levels. With no power given, the unit's other connector may tell.
        fits = {
            "dcfc": (kw > MOST_LEVEL2_KW) | np.isnan(kw) & (is_dc | ~is_ac),
            "l2": (kw <= MOST_LEVEL2_KW) | np.isnan(kw) & (is_ac | ~is_dc),
        }
        levels = [level for level, bits in AT_LEVEL.items() if bit & bits]
        for level in levels:
            serves = (counts[kind] > 0) & (fits[level] | (len(levels) == 1))
            frames.append(ports[serves].assign(level=level))
    return pd.concat(frames, ignore_index=True)


def _nested_units(table: Table, stations: pd.DataFrame) -> pd.DataFrame:
    """From the API's list of units in each station, which other formats keep as JSON text."""
    ports: list[tuple] = []
    texts = table.text("ev_charging_units").to_pylist()
    is_new = ~stations["station_id"].duplicated().to_numpy()
    for row in np.flatnonzero(~table.is_blank("ev_charging_units") & is_new):
        try:
            ports += [(row, *port) for port in _parse_units(texts[row])]
        except (ValueError, TypeError, AttributeError, RecursionError, OverflowError):
            table.refuse(
                np.arange(len(table)) == row,
                "ev_charging_units",
                "is not the API's list of units. Restore it, or remove the column.",
            )
    rows = pd.DataFrame(ports, columns=["row", "unit", "level", "unit_ports", "bit", "count", "kw"])
    rows["station_id"] = stations["station_id"].to_numpy()[rows["row"].to_numpy(int)]
    return rows


def _parse_units(text: str) -> list[tuple]:
    ports = []
    for number, unit in enumerate(json.loads(text)):
        level = _API_LEVELS.get(str(unit.get("charging_level")))
        unit_ports = np.nan if unit.get("port_count") is None else _count(unit)
        for name, connector in (unit.get("connectors") or {}).items():
            if count := _count(connector or {}):
                kw = float(connector.get("power_kw") or 0)
                rating = kw if 0 < kw <= _MOST_KW else np.nan
                bit = connectors.parse(name)[0] or _UNKNOWN
                ports.append((number, level, unit_ports, bit, count, rating))
    return ports


def _count(record: dict) -> float:
    count = float(record.get("port_count") or 0)
    if not (0 <= count <= MAX_PLUGS_PER_STATION and count.is_integer()):
        raise ValueError(count)
    return count
