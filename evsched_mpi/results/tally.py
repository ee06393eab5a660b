"""Totals by station and by link, which rank 0 adds up as the trips stream past."""

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.model.inputs import Connector, Flags, Floats
from evsched_mpi.model.schedule import LocalDrivers, Status
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.outcome import Columns, Schedule
from evsched_mpi.schedule.job import Job


class Tally:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        n_stations, n_links = len(catalogue.sites.of_station), len(catalogue.inputs.roads.length_m)
        names = ("sessions", "energy_kwh", "busy_s", "total_wait_s", "max_wait_s")
        self._totals = {name: np.zeros(n_stations) for name in names}
        self._turned_away = np.zeros(n_stations, np.int64)
        self._links = {name: np.zeros(n_links, np.int64) for name in ("failed", "rerouted")}

    def add(self, vehicles: Columns, stops: Columns) -> None:
        station, wait_s = stops["station"].astype(np.intp), stops["start_s"] - stops["arrive_s"]
        for name, amounts in (
            ("sessions", None),
            ("energy_kwh", stops["energy_kwh"]),
            ("busy_s", stops["end_s"] - stops["start_s"]),
            ("total_wait_s", wait_s),
        ):
            self._totals[name] += np.bincount(station, amounts, len(self._totals[name]))
        np.maximum.at(self._totals["max_wait_s"], station, wait_s)
        gave_up = vehicles["status"] == Status.gave_up
        np.add.at(self._turned_away, vehicles["gave_up_station"][gave_up], 1)
        link, rerouted = vehicles["failed_link"], vehicles["rerouted"]
        np.add.at(self._links["failed"], link[(link >= 0) & ~rerouted], 1)
        np.add.at(self._links["rerouted"], link[rerouted], 1)

    def stations(self, job: Job, schedule: Schedule) -> Columns:
        catalogue = self._catalogue
        inputs, sites = catalogue.inputs, catalogue.sites
        totals, period_s = self._totals, job.scenario.demand.days * SECONDS_PER_DAY
        local_s = _local_plug_s(
            job.local_drivers, schedule.local_gave_up, period_s, len(sites.plugs)
        )
        names = np.array([Connector(bits).words() for bits in range(2 * max(Connector))])
        return vars(inputs.stations) | totals | self._places() | {
            "power_kw": sites.power_kw[sites.of_station],
            "sessions": totals["sessions"].astype(np.int64),
            "utilisation": totals["busy_s"] / (np.maximum(sites.working_plugs, 1) * period_s),
            "mean_wait_s": totals["total_wait_s"] / np.maximum(totals["sessions"], 1),
            "turned_away": self._turned_away,
            "working_plugs": sites.working_plugs,
            "local_utilisation": (local_s / np.maximum(sites.plugs, 1) / period_s)[sites.of_station]
            * (sites.working_plugs > 0),
            "connectors": names[inputs.stations.connectors],
            "lag_s": catalogue.clocks.station_lag_s,
            "in_area": catalogue.area.has_station,
        }  # fmt: skip

    def links(self, schedule: Schedule) -> Columns:
        roads = self._catalogue.inputs.roads
        counts: Columns = {f"{name}_trips": column for name, column in self._links.items()}
        factor = roads.energy_factor
        counts["ferry"] = np.zeros(len(roads.length_m), bool) if factor is None else factor == 0
        counts["in_area"] = self._catalogue.area.has_link
        return vars(roads) | counts | {"trips": schedule.link_trips}

    def _places(self) -> Columns:
        from evsched_mpi import places

        stations = self._catalogue.inputs.stations
        degrees = stations.longitude, stations.latitude
        state = np.where(stations.state == b"", places.state_of(*degrees), stations.state)
        return {"state": state, "town": places.town_of(*degrees)}


def _local_plug_s(
    drivers: LocalDrivers | None, gave_up: Flags, period_s: float, n_sites: int
) -> Floats:
    if drivers is None:
        return np.zeros(n_sites)
    return row_sums(drivers.offsets, drivers.charge_s * (~gave_up & (drivers.arrive_s < period_s)))
