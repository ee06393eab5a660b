"""The result's tables of stations and roads, which rank 0 makes."""

import numpy as np

from evsched_mpi.model.inputs import Connector, Stations, connector_words
from evsched_mpi.model.units import HOURS_PER_DAY, SECONDS_PER_DAY
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.courses import bends_of
from evsched_mpi.results.outcome import Columns, Schedule
from evsched_mpi.results.tally import Totals
from evsched_mpi.results.traffic import turn_columns


def place_tables(
    catalogue: Catalogue, schedule: Schedule, totals: Totals, days: int
) -> dict[str, Columns]:
    roads, period_s = catalogue.inputs.roads, days * SECONDS_PER_DAY
    load = _load(catalogue.inputs.stations, totals, days)
    return {
        "stations": _stations(catalogue, totals, load, period_s) | schedule.local_use.value.columns,
        "ports": _ports(catalogue, totals, period_s),
        "load": load,
        "nodes": _nodes(catalogue),
        "links": _links(catalogue) | totals.by_link,
        "turns": turn_columns(roads, schedule.turn_trips),
        "bends": bends_of(roads),
    }


def _load(stations: Stations, totals: Totals, days: int) -> Columns:
    return {
        "station_id": np.repeat(stations.station_id, HOURS_PER_DAY),
        "hour": np.tile(np.arange(HOURS_PER_DAY, dtype=np.int8), len(stations.station_id)),
        "mean_kw": (totals.hourly_kwh.ravel() / days).astype(np.float32),
        "peak_kw": totals.hourly_peak_kw.ravel().astype(np.float32),
    }


def _stations(catalogue: Catalogue, totals: Totals, load: Columns, period_s: float) -> Columns:
    from evsched_mpi import places

    roads, stations, groups = (
        catalogue.inputs.roads,
        catalogue.inputs.stations,
        catalogue.sites.groups,
    )
    ports, degrees = stations.ports, (stations.longitude, stations.latitude)
    working_plugs = np.bincount(ports.station, groups.working_plugs)
    connectors = np.bitwise_or.reduceat(ports.connectors, ports.first)
    tesla_only = np.logical_and.reduceat(ports.tesla_only, ports.first)
    return vars(stations) | _use(totals.by_station, working_plugs, period_s) | {
        "state": catalogue.station_state,
        "town": places.names_at(stations.points, roads.points, roads.node_name),
        "county": places.county_of(*degrees, stations.state),
        "plugs": stations.plugs,
        "peak_kw": load["peak_kw"].reshape(-1, HOURS_PER_DAY).max(axis=1).astype(float),
        "power_kw": np.maximum.reduceat(groups.power_kw, ports.first),
        "rated_kw": np.fmax.reduceat(ports.rated_kw, ports.first),
        "connectors": connector_words(connectors, tesla_only),
        "lag_s": catalogue.clocks.station_lag_s,
        "in_area": catalogue.area.has_station,
    }  # fmt: skip


def _ports(catalogue: Catalogue, totals: Totals, period_s: float) -> Columns:
    stations, groups = catalogue.inputs.stations, catalogue.sites.groups
    ports, use = stations.ports, _use(totals.by_group, groups.working_plugs, period_s)
    by_cable = zip(Connector, ports.connector_kw.T, strict=True)
    return ports._asdict() | groups._asdict() | use | {
        "station_id": stations.station_id[ports.station],
        "port_group": ports.number,
        "connectors": connector_words(ports.connectors),
        **{f"{connector.name}_kw": rated_kw for connector, rated_kw in by_cable},
    }  # fmt: skip


def _use(sums: Columns, working_plugs: np.ndarray, period_s: float) -> Columns:
    return sums | {
        "sessions": sums["sessions"].astype(np.int64),
        "utilisation": sums["busy_s"] / (np.maximum(working_plugs, 1) * period_s),
        "mean_wait_s": sums["total_wait_s"] / np.maximum(sums["sessions"], 1),
        "working_plugs": working_plugs.astype(np.int32),
    }


def _nodes(catalogue: Catalogue) -> Columns:
    roads = catalogue.inputs.roads
    names = np.zeros(len(roads.x_m), "U1") if roads.node_name is None else roads.node_name
    return vars(roads) | {"in_area": catalogue.area.has_node, "name": names}


def _links(catalogue: Catalogue) -> Columns:
    roads = catalogue.inputs.roads
    blank = np.zeros(len(roads.length_m), "U1")
    return vars(roads) | {
        "ferry": roads.is_ferry,
        "in_area": catalogue.area.has_link,
        "name": blank if roads.name is None else roads.name,
        "facility_type": blank if roads.facility_type is None else roads.facility_type,
        "n_bends": np.diff(roads.courses.offsets).astype(np.int32) - 2,
    }
