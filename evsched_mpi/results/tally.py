"""Totals by station, port group and link, which rank 0 adds up as the trips stream past."""

import numpy as np

from evsched_mpi.model.inputs import Connector, Rows, connector_words
from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.load import HOURS, Supplies, load_by_hour
from evsched_mpi.results.outcome import Columns, Schedule
from evsched_mpi.schedule.job import Job


class _Totals:
    """Of the sessions in each of some sets of ports. Group `g` belongs to set `owner[g]`."""

    def __init__(self, owner: Rows, working_plugs: Rows) -> None:
        self._owner = owner.astype(np.intp)
        self._working_plugs = np.bincount(owner, working_plugs).astype(np.int32)
        names = ("sessions", "energy_kwh", "busy_s", "total_wait_s", "max_wait_s")
        self._sums = {name: np.zeros(len(self._working_plugs)) for name in names}
        self._turned_away = np.zeros(len(self._working_plugs), np.int64)

    def add(self, vehicles: Columns, stops: Columns) -> None:
        row, wait_s = self._owner[stops["group"]], stops["start_s"] - stops["arrive_s"]
        for name, amounts in (
            ("sessions", None),
            ("energy_kwh", stops["energy_kwh"]),
            ("busy_s", stops["end_s"] - stops["start_s"]),
            ("total_wait_s", wait_s),
        ):
            self._sums[name] += np.bincount(row, amounts, len(self._sums[name]))
        np.maximum.at(self._sums["max_wait_s"], row, wait_s)
        gave_up = vehicles["status"] == Status.gave_up
        np.add.at(self._turned_away, self._owner[vehicles["gave_up_group"][gave_up]], 1)

    def columns(self, period_s: float) -> Columns:
        sums = self._sums
        return sums | {
            "sessions": sums["sessions"].astype(np.int64),
            "utilisation": sums["busy_s"] / (np.maximum(self._working_plugs, 1) * period_s),
            "mean_wait_s": sums["total_wait_s"] / np.maximum(sums["sessions"], 1),
            "turned_away": self._turned_away,
            "working_plugs": self._working_plugs,
        }


class Tally:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        station = catalogue.inputs.stations.ports.station
        working = catalogue.sites.groups.working_plugs
        self._by_station = _Totals(station, working)
        self._by_group = _Totals(np.arange(len(station), dtype=np.int32), working)
        n_links = len(catalogue.inputs.roads.length_m)
        self._supplies: list[Supplies] = []
        self._links = {name: np.zeros(n_links, np.int64) for name in ("failed", "rerouted")}

    def add(self, vehicles: Columns, stops: Columns) -> None:
        self._by_station.add(vehicles, stops)
        self._by_group.add(vehicles, stops)
        station = self._catalogue.inputs.stations.ports.station[stops["group"]]
        self._supplies.append(
            Supplies.of(station, stops["start_s"], stops["end_s"], stops["energy_kwh"])
        )
        link, rerouted = vehicles["failed_link"], vehicles["rerouted"]
        np.add.at(self._links["failed"], link[(link >= 0) & ~rerouted], 1)
        np.add.at(self._links["rerouted"], link[rerouted], 1)

    def load(self, job: Job, schedule: Schedule) -> Columns:
        """Uses up the sessions."""
        ids = self._catalogue.inputs.stations.station_id
        lag_s = self._catalogue.clocks.station_lag_s
        blocks, self._supplies = [*self._supplies, schedule.local_use.value.supplies], []
        energy_kwh, peak_kw = load_by_hour(blocks, lag_s)
        return {
            "station_id": np.repeat(ids, HOURS),
            "hour": np.tile(np.arange(HOURS, dtype=np.int8), len(ids)),
            "mean_kw": (energy_kwh.ravel() / job.scenario.demand.days).astype(np.float32),
            "peak_kw": peak_kw.ravel().astype(np.float32),
        }

    def stations(self, job: Job, schedule: Schedule, load: Columns) -> Columns:
        stations, sites = self._catalogue.inputs.stations, self._catalogue.sites
        ports, period_s = stations.ports, job.scenario.demand.days * SECONDS_PER_DAY
        totals = self._by_station.columns(period_s) | schedule.local_use.value.columns
        connectors = np.bitwise_or.reduceat(ports.connectors, ports.first)
        tesla_only = np.logical_and.reduceat(ports.tesla_only, ports.first)
        return vars(stations) | totals | self._places() | {
            "plugs": stations.plugs,
            "peak_kw": load["peak_kw"].reshape(-1, HOURS).max(axis=1).astype(float),
            "power_kw": np.maximum.reduceat(sites.groups.power_kw, ports.first),
            "rated_kw": np.fmax.reduceat(ports.rated_kw, ports.first),
            "connectors": connector_words(connectors, tesla_only),
            "lag_s": self._catalogue.clocks.station_lag_s,
            "in_area": self._catalogue.area.has_station,
        }  # fmt: skip

    def ports(self, job: Job) -> Columns:
        stations, groups = self._catalogue.inputs.stations, self._catalogue.sites.groups
        ports, period_s = stations.ports, job.scenario.demand.days * SECONDS_PER_DAY
        by_cable = zip(Connector, ports.connector_kw.T, strict=True)
        return ports._asdict() | groups._asdict() | self._by_group.columns(period_s) | {
            "station_id": stations.station_id[ports.station],
            "port_group": ports.number,
            "connectors": connector_words(ports.connectors),
            **{f"{connector.name}_kw": rated_kw for connector, rated_kw in by_cable},
        }  # fmt: skip

    def links(self, schedule: Schedule) -> Columns:
        roads = self._catalogue.inputs.roads
        counts: Columns = {f"{name}_trips": column for name, column in self._links.items()}
        blank = np.zeros(len(roads.length_m), "U1")
        return vars(roads) | counts | {
            "trips": schedule.link_trips,
            "ferry": roads.is_ferry,
            "in_area": self._catalogue.area.has_link,
            "name": blank if roads.name is None else roads.name,
            "facility_type": blank if roads.facility_type is None else roads.facility_type,
            "n_bends": np.diff(roads.courses.offsets).astype(np.int32) - 2,
        }  # fmt: skip

    def _places(self) -> Columns:
        from evsched_mpi import places

        stations = self._catalogue.inputs.stations
        degrees = stations.longitude, stations.latitude
        state = np.where(stations.state == b"", places.state_of(*degrees), stations.state)
        return {"state": state, "town": places.town_of(*degrees)}
