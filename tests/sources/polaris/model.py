"""One small model, which can be saved as POLARIS saves it or as GMNS and plain tables.

Two parallel roads run 900 km east, joined by rungs. The north one is fast and the south one slow.
The POLARIS tables are created by the SQL in the polaris-studio package, which is never imported.
"""

import sqlite3
import struct
from contextlib import closing
from importlib.metadata import PackageNotFoundError, distribution
from itertools import pairwise

import h5py
import numpy as np
import pandas as pd
import pytest

SRID = 5070
RUNGS = 61
SOUTH, NORTH = 1000, 2000  # The first node of each road. Its next link has the same id.
LAST_IN_KANSAS = SOUTH + 33
BUSWAY = 9000
SUPPLY_TABLES = (
    "node link link_type location zone counties ev_charging_stations ev_charging_station_plugs "
    "ev_charging_station_plug_types"
)


def studio_file(name):
    try:
        return distribution("polaris-studio").locate_file(f"polaris/{name}")
    except PackageNotFoundError:
        pytest.skip("needs POLARIS's schemas: pip install --no-deps polaris-studio==2026.10.1")


def point_blob(x, y, order="<", tiny=False):
    flag = (order == "<") + 0x80 * tiny
    if tiny:
        return struct.pack(f"{order}BBiB2dB", 0, flag, SRID, 1, x, y, 0xFE)
    return struct.pack(f"{order}BBi4dBi2dB", 0, flag, SRID, x, y, x, y, 0x7C, 1, x, y, 0xFE)


def execute(database, script):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(script)


def create_database(path, kind, tables, contents):
    """SpatiaLite is not needed: of its work, only the geometry column and its SRID matter here."""
    geometries = []
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.create_function("AddGeometryColumn", -1, lambda *call: geometries.append(call))
        connection.create_function("CreateSpatialIndex", -1, lambda *_: 1)
        # The schemas set the next id of their tables, in a table that this one brings into being.
        connection.execute("CREATE TABLE Counter (id INTEGER PRIMARY KEY AUTOINCREMENT)")
        for table in tables.split():
            script = studio_file(f"{kind}/database/sql_schema/{table}.sql").read_text("utf-8")
            connection.executescript(script.replace("SRID_PARAMETER", str(SRID)))
        connection.execute("CREATE TABLE geometry_columns (f_table_name TEXT, srid INTEGER)")
        for table, column, srid, *_ in geometries:
            connection.execute(f"ALTER TABLE {table} ADD COLUMN {column} BLOB")
            connection.execute("INSERT INTO geometry_columns VALUES (?, ?)", (table.lower(), srid))
        for table, rows in contents.items():
            rows.to_sql(table, connection, if_exists="append", index=False)


def write_result(path, trajectories, dtype=np.int32):
    """`trajectories` maps a path id to its (link uuid, seconds). They go in alternate blocks."""
    with h5py.File(path, "w") as result:
        for number, block in enumerate((14400, 86399)):
            index, rows = [], []
            for path_id, steps in list(trajectories.items())[number::2]:
                index.append((path_id, len(rows), len(rows) + len(steps) - 1, 0, 0))
                rows += [(path_id, uuid, 0, time_s * 1000, 0, 0) for uuid, time_s in steps]
            result[f"paths/path_timestep_{block}"] = np.array(index, dtype)
            result[f"paths/path_links_timestep_{block}"] = np.array(rows, dtype)


class Model:
    def __init__(self, trips=90):
        random = np.random.default_rng(3)
        step = np.tile(np.arange(RUNGS), 2)
        self.nodes = pd.DataFrame(
            {
                "node": np.repeat([SOUTH, NORTH], RUNGS) + step,
                "x": 15_000.0 * step - 400_000,
                "y": np.repeat([1_800_000.0, 1_803_000.0], RUNGS),
            }
        )
        self.links = self._links(random)
        sites = self.nodes.iloc[::3]
        self.stations = pd.DataFrame(
            {
                "id": 7 * np.arange(len(sites)) + 1,
                "x": sites.x + random.integers(-900, 900, len(sites)),
                "y": sites.y + random.integers(-900, 900, len(sites)),
                "plugs": random.integers(1, 3, len(sites)),
            }
        )
        ends = np.array([random.choice(RUNGS, 2, replace=False) for _ in range(trips)])
        self.trips = pd.DataFrame(
            {
                "trip_id": 10 * np.arange(trips) + 5,
                "start": random.integers(20_000, 30_000, trips).astype(float),
                "origin": SOUTH + ends[:, 0],
                "destination": SOUTH + ends[:, 1],
                "path": np.where(np.arange(trips) % 3, -1, np.arange(trips)[::-1]),
            }
        )

    @staticmethod
    def _links(random):
        """Times are whole seconds, so that milliseconds in Result.h5 hold them exactly."""
        rows = [
            (node, node, node + 1, 16.0 * 2 * random.integers(470, 500), kind, 2, speed, 2, speed)
            for first, kind, speed in ((SOUTH, "MAJOR", 16.0), (NORTH, "FREEWAY", 32.0))
            for node in range(first, first + RUNGS - 1)
        ]
        rows += [  # Every other rung is one-way.
            (
                3000 + rung,
                SOUTH + rung,
                NORTH + rung,
                3008.0,
                "RAMP",
                1,
                16.0,
                rung % 2,
                8 * (rung % 2),
            )
            for rung in range(RUNGS)
        ]
        rows.append((BUSWAY, SOUTH, SOUTH + RUNGS - 1, 900_000.0, "BUSWAY", 1, 40.0, 1, 40.0))
        columns = "link node_a node_b length type lanes_ab fspd_ab lanes_ba fspd_ba"
        return pd.DataFrame(rows, columns=columns.split())

    @staticmethod
    def driven_nodes(trip):
        """A trip with a trajectory stays on the slow road, which no router would."""
        step = 1 if trip.destination > trip.origin else -1
        return range(trip.origin, trip.destination + step, step)

    def trajectories(self):
        time_s = (self.links.length / self.links.fspd_ab).set_axis(self.links.link)
        return {
            trip.path: [
                (2 * min(ends) + (ends[0] > ends[1]), time_s[min(ends)])
                for ends in pairwise(self.driven_nodes(trip))
            ]
            for trip in self.trips.itertuples()
            if trip.path >= 0
        }

    def write_polaris(self, folder):
        """Returns the scenario's settings."""
        folder.mkdir(exist_ok=True)
        supply, demand = folder / "Ladder-Supply.sqlite", folder / "Ladder-Demand.sqlite"
        create_database(supply, "network", SUPPLY_TABLES, self._supply_tables())
        trips = self.trips.assign(
            origin=self.trips.origin - SOUTH, destination=self.trips.destination - SOUTH, mode=0
        )
        passengers = trips.assign(trip_id=trips.trip_id + 1, mode=2, path=-1)
        create_database(demand, "demand", "trip", {"Trip": pd.concat([trips, passengers])})
        write_result(folder / "Ladder-Result.h5", self.trajectories())
        paths = {"roads": supply, "stations": supply, "demand": demand}
        return {kind: {"path": str(path)} for kind, path in paths.items()}

    def _supply_tables(self):
        south = self.nodes[:RUNGS]
        stations = self.stations.drop(columns="plugs").assign(station_type=0)
        private = stations.assign(id=stations.id + 1, x=stations.x + 7000, station_type=1)
        plugs = pd.DataFrame({"station_id": self.stations.id, "plug_count": self.stations.plugs})
        return {
            "Node": self.nodes,
            "Link": self.links,
            "Link_Type": pd.read_csv(studio_file("network/database/default_values/Link_Type.csv")),
            "Counties": pd.DataFrame({"county": [20001, 29001], "state": ["KS", "MO"]}),
            "Location": pd.DataFrame(
                {
                    "location": south.node - SOUTH,
                    "link": (south.node - south.node % 2).clip(upper=SOUTH + RUNGS - 2),
                    "x": south.x + 40,
                    "y": south.y - 25,
                    "county": np.where(south.node <= LAST_IN_KANSAS, 20001, 29001),
                }
            ),
            "EV_Charging_Stations": pd.concat([stations, private]),
            "EV_Charging_Station_Plugs": pd.concat(
                [
                    plugs.assign(plug_type=3),
                    plugs.assign(plug_type=3, station_id=plugs.station_id + 1),
                    plugs[:5].assign(plug_type=2, plug_count=4),
                    plugs[:2].assign(plug_type=1, plug_count=9),
                ]
            ),
        }

    def write_gmns(self, folder):
        """Returns the scenario's settings."""
        folder.mkdir(exist_ok=True)
        links = [
            (start, end, link.length, speed)
            for link in self.links[self.links.link != BUSWAY].itertuples()
            for start, end, lanes, speed in (
                (link.node_a, link.node_b, link.lanes_ab, link.fspd_ab),
                (link.node_b, link.node_a, link.lanes_ba, link.fspd_ba),
            )
            if lanes
        ]
        links = pd.DataFrame(links, columns=["from_node_id", "to_node_id", "length", "free_speed"])
        routes = [
            ";".join(map(str, self.driven_nodes(trip))) if trip.path >= 0 else ""
            for trip in self.trips.itertuples()
        ]
        trips = self.trips.assign(
            node_sequence=routes, o_state=np.where(self.trips.origin <= LAST_IN_KANSAS, "KS", "MO")
        )
        trip_names = {"start": "depart_s", "origin": "o_node_id", "destination": "d_node_id"}
        tables = {
            "config": pd.DataFrame({"long_length": ["meter"], "speed": "m/s", "crs": SRID}),
            "node": self.nodes.set_axis(["node_id", "x_coord", "y_coord"], axis=1),
            "link": links.assign(link_id=links.index + 1, directed=True),
            "stations": self.stations.rename(columns={"id": "station_id"}),
            "trips": trips.rename(columns=trip_names),
        }
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        paths = {"roads": "", "stations": "stations.csv", "demand": "trips.csv"}
        return {kind: {"path": str(folder / name)} for kind, name in paths.items()}
