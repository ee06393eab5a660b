"""A run's stations as a plain table that can grow, and be read back as they were.

Stand-ins around a study area stay out of it. Reading adds them again, and so knows what they are.
Closed stations stay in it, and reading closes them again.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi import places
from evsched_mpi.model.inputs import Inputs, Source, Stations, connector_words
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import StationSettings, StudyAreaSettings
from evsched_mpi.sources.roads import reading as road_reading
from evsched_mpi.sources.roads.cutting import cut_long_links
from evsched_mpi.sources.stations import reading as station_reading
from evsched_mpi.sources.stations.ports import CABLE_KW
from evsched_mpi.sources.stations.power import MOST_CAR_KW
from evsched_mpi.studies.siting.candidates import Candidates
from evsched_mpi.support.text import write_csv
from evsched_mpi.support.wording import located

# The other settings say how to read and filter the old files, which is done.
_STILL_APPLY = (
    "level", "power_kw", "l2_power_kw", "mixed_power", "merge_m", "uptime_percent",
    "local_use_percent", "local_sessions_per_ev", "model", "new_site_min_kw", "closed", "tariffs",
    "credit",
)  # fmt: skip


class StationTable:
    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        self._scenario, self._inputs = scenario, inputs
        whole = road_reading.read_basemap(scenario, [])
        self.basemap = cut_long_links(whole, scenario.roads.max_link_km, [])[0]
        stations = inputs.stations
        has_stand_ins = scenario.stations.path and inputs.sources["stations"].synthetic
        if has_stand_ins or scenario.stations.closed:
            settings = dataclasses.replace(scenario.stations, closed=())
            whole_list = dataclasses.replace(
                scenario, stations=settings, study_area=StudyAreaSettings()
            )
            stations = self._read(whole_list)[0]
        ports, states = stations.ports, stations.state.astype(str)
        own = {
            "name": stations.name,
            "level": np.where(stations.is_level2, "l2", "dcfc"),
            **self._positions(stations),
            # A state told from the position excluded nothing, but one in the file would.
            "state": np.where(np.isin(states, scenario.exclude_states), "", states),
            "local_use_percent": stations.local_use_percent,
            "network": stations.network,
        }
        rows = pd.DataFrame(own, pd.Index(stations.station_id, name="station_id")).iloc[
            ports.station
        ]
        rows.insert(2, "plugs", ports.plugs)
        rows.insert(3, "power_kw", ports.rated_kw)
        rows.insert(6, "connectors", connector_words(ports.connectors, ports.tesla_only))
        for name, cable_kw in zip(CABLE_KW, ports.connector_kw.T, strict=True):
            if (is_slower := cable_kw < ports.rated_kw).any():
                rows[name] = np.where(is_slower, cable_kw, np.nan)
        if not np.isnan(stations.price_per_kwh).all():
            rows["price_per_kwh"] = stations.price_per_kwh[ports.station]
        self.rows = rows  # One for each group of ports.

    def add_plugs(self, station_id: Any, port_group: int, plugs: int) -> None:
        """A run numbers a station's groups from the fastest, and then those for every car first."""
        rows = np.flatnonzero(self.rows.index == station_id)
        own = self.rows.iloc[rows].fillna({"power_kw": 0, "connectors": ""})
        own = own.assign(is_bound=own["connectors"] != "", row=rows)
        own = own.sort_values(["power_kw", "is_bound"], ascending=[False, True], kind="stable")
        row = own["row"][
            ~own.duplicated(["power_kw", "connectors", *own.columns.intersection(CABLE_KW)])
        ]
        self.rows.iloc[row.iloc[port_group - 1], self.rows.columns.get_loc("plugs")] += plugs

    def by_station(self) -> pd.DataFrame:
        """Each station's name, all its plugs and its position."""
        rows = self.rows.assign(
            plugs=self.rows["plugs"].groupby(level=0).transform("sum").to_numpy()
        )
        return rows[~rows.index.duplicated()].filter(
            ["name", "plugs", "longitude", "latitude", "x", "y"]
        )

    def id_of(self, stations: Stations, row: int) -> Any:
        """That of a run's station. Text ids that all look like numbers come back as numbers."""
        return self.rows.index[self.rows.index.astype(str) == str(stations.station_id[row])][0]

    def add_ports(self, station_id: Any, plugs: int, power_kw: float) -> None:
        """A further group, like a new site's."""
        own = (
            self.rows.loc[[station_id]]
            .head(1)
            .drop(columns=["connectors", *CABLE_KW], errors="ignore")
        )
        self.rows = pd.concat([self.rows, own.assign(plugs=plugs, power_kw=power_kw)])

    def open_sites(self, sites: Candidates) -> list[Any]:
        """Returns their ids. With no connectors, they serve every car."""
        if len(sites.plugs) == 0:
            return []
        unused = _unused(self.rows.index.tolist(), self._inputs.stations.station_id.tolist())
        ids = list(itertools.islice(unused, len(sites.plugs)))
        roads = self._inputs.roads
        towns = places.names_at(np.column_stack(sites.points), roads.points, roads.node_name)
        nodes = roads.node_id[sites.node]
        names, taken = [], set(self.rows["name"])
        for own, town, node in zip(sites.name, towns, nodes, strict=True):
            names.append(str(own) or _new_name(located(town) or f"at node {node}", taken))
            taken.add(names[-1])
        opened = pd.DataFrame(
            {
                "name": names,
                "level": "l2" if self._scenario.stations.level == "l2" else "dcfc",
                "plugs": sites.plugs,
                "power_kw": sites.power_kw,
                **self._positions(sites.points),
            },
            pd.Index(ids, name="station_id"),
        )
        self.rows = pd.concat([self.rows, opened])
        return ids

    def save(self, path: Path) -> tuple[Scenario, Inputs]:
        """The run that the file gives. It is read back, so that this is what its user will get."""
        rows = self.rows.reset_index()
        for name in rows.filter(regex="_kw$"):  # Without its unit, such a power would be watts.
            rows[name] = rows[name].map(lambda kw: f"{kw} kW" if kw > MOST_CAR_KW else kw)
        write_csv(rows, path)
        old, old_source = self._scenario.stations, self._inputs.sources["stations"]
        kept = {name: getattr(old, name) for name in _STILL_APPLY}
        settings = StationSettings(
            path=path, synthetic=old.synthetic or not old.path, one_row_per="group", **kept
        )
        scenario = dataclasses.replace(self._scenario, stations=settings)
        stations, source = self._read(scenario)
        sources = self._inputs.sources | {
            "stations": dataclasses.replace(
                source, name=f"{old_source.name}, with the additions", credit=old_source.credit
            )
        }
        return scenario, dataclasses.replace(self._inputs, stations=stations, sources=sources)

    def _read(self, scenario: Scenario) -> tuple[Stations, Source]:
        found = station_reading.read_files(scenario, [])
        return station_reading.place_files(found, self.basemap, scenario, [])

    def _positions(self, records: Any) -> dict[str, np.ndarray]:
        projection = self.basemap.projection
        # Degrees come back nanometres off the roads' own axes: too far, if no detour is allowed.
        must_be_exact = self._scenario.charging.max_detour_mi == 0 and projection.plane is None
        if projection.crs is not None and not must_be_exact:
            return {"longitude": records.longitude, "latitude": records.latitude}
        unit_m = projection.metres_per_unit
        return {"x": records.x_m / unit_m, "y": records.y_m / unit_m}


def _new_name(where: str, taken: set[str]) -> str:
    numbered = (f"New site {n} {where}" for n in itertools.count(2))
    names = itertools.chain([f"New site {where}"], numbered)
    return next(name for name in names if name not in taken)


def _unused(ids: list[Any], others: list[Any]) -> Iterator[Any]:
    """Ids for new sites that follow `ids`. A stand-in whose id was taken would draw other lots."""
    taken = {*ids, *others}
    if ids and isinstance(ids[0], str):
        return (f"new-{n}" for n in itertools.count(1) if f"new-{n}" not in taken)
    return (n for n in itertools.count(max(ids, default=0) + 1) if n not in taken)
