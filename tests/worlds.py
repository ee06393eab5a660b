"""Small made-up worlds, as files for whole runs and as arrays for kernels."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import yaml

from evsched_mpi.cli import main
from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.optimum import solve_jointly
from evsched_mpi.congestion.rounds import resolve_congestion
from evsched_mpi.model.inputs import Models, Routes
from evsched_mpi.model.schedule import (
    REST,
    Cars,
    LocalDrivers,
    Network,
    Pools,
    Rests,
    Shard,
    WholeLinks,
)
from evsched_mpi.parallel.world import World
from evsched_mpi.results.reader import Result
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.rests import with_rests
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.support.arrays import block_offsets_of, offsets_of
from evsched_mpi.support.draws import random_bits
from evsched_mpi.support.log import Log

MILE_M = 1609.344
LINK_M = 25 * MILE_M
# 100 kWh, and 10% of it for each 25-mile link.
CAR = {"range_mi": 250, "wh_per_mi": 400, "depart_s": 0}
MAKES = {"Bolt": "ccs", "Leaf": "chademo", "Tesla": "ccs tesla-only"}
PORTS = [
    {"connectors": "ccs", "power_kw": 350},
    {"connectors": "tesla-only", "power_kw": 250},
    {"connectors": "ccs", "power_kw": 150},
    {"connectors": "ccs chademo", "power_kw": 150, "chademo_kw": 50},
    {"connectors": "ccs", "power_kw": 50},
]
REAL_DRIVERS = {
    "drivers": {"max_wait_min": 45, "max_drive_h": 3, "overnight_charging_percent": 30},
    "stations": {"local_use_percent": 15, "uptime_percent": 90},
    "routing": {"reroute": True},
}


@dataclass
class Study:
    """A folder with roads, stations, trips and a scenario that names them."""

    folder: Path

    @property
    def scenario(self):
        return self.folder / "scenario.yaml"

    @property
    def output(self):
        return self.folder / "result.h5"

    def write(self, points_m, links, stations, trips, /, **settings):
        """Nodes are numbered from 0. Links are (from, to, metres), two-way at 60 mph.

        Stations and trips are lists of rows; ids from 1 are added where they have none.
        """
        roads = self.folder / "roads"
        roads.mkdir(parents=True, exist_ok=True)
        (roads / "config.csv").write_text("long_length,speed,crs\nmeter,mph,5070\n")
        nodes = pd.DataFrame(points_m, columns=["x_coord", "y_coord"])
        nodes.to_csv(roads / "node.csv", index_label="node_id")
        links = pd.DataFrame(links, columns=["from_node_id", "to_node_id", "length"])
        links.assign(directed=False, free_speed=60).to_csv(
            roads / "link.csv", index_label="link_id"
        )
        stations = [{"station_id": number + 1} | row for number, row in enumerate(stations)]
        columns = None if stations else ["station_id", "plugs", "x", "y"]
        pd.DataFrame(stations, columns=columns).to_csv(self.folder / "stations.csv", index=False)
        trips = [{"trip_id": number + 1} | row for number, row in enumerate(trips)]
        pd.DataFrame(trips).to_csv(self.folder / "trips.csv", index=False)

        scenario = {"output": self.output.name} | settings
        for section, path in [
            ("roads", "roads"),
            ("stations", "stations.csv"),
            ("demand", "trips.csv"),
        ]:
            scenario[section] = {"path": path} | settings.get(section, {})
        self.scenario.write_text(yaml.safe_dump(scenario))
        return self

    def straight_road(self, n_links, stations_at, start_soc=80, n_cars=1, cut=1, **settings):
        """25-mile links, each `cut` in equal parts, with one plug at the end of some."""
        points_m = [(LINK_M * node / cut, 1.5e6) for node in range(n_links * cut + 1)]
        links = [(node, node + 1, LINK_M / cut) for node in range(n_links * cut)]
        stations = [{"plugs": 1, "x": points_m[at * cut][0], "y": 1.5e6} for at in stations_at]
        trip = CAR | {"o_node_id": 0, "d_node_id": n_links * cut, "start_soc": start_soc}
        return self.write(points_m, links, stations, [trip] * n_cars, **settings)

    def busy_grid(self, seed=0, n_trips=400, side=9, n_stations=30, **settings):
        """A square of roads with too few plugs for one day's trips. Two stations share a point."""
        random = np.random.default_rng(seed)
        points_m = [(LINK_M * (n % side), 1.5e6 + LINK_M * (n // side)) for n in range(side**2)]
        pairs = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
        pairs += [(n, n + side) for n in range(side**2 - side)]
        links = [(*pair, round(LINK_M * random.uniform(1, 1.2))) for pair in pairs]
        places = np.array(points_m)[random.choice(side**2, n_stations, replace=False)]
        places = (places + random.normal(0, 1500, places.shape)).round()
        places[1] = places[0]
        stations = [
            {"plugs": random.integers(1, 4), "x": x, "y": y, "power_kw": random.choice([50, 150])}
            for x, y in places
        ]
        ends = random.integers(side**2, size=(n_trips, 2))
        trips = [{"o_node_id": origin, "d_node_id": end} for origin, end in ends]
        settings["demand"] = {"days": 1} | settings.get("demand", {})
        return self.write(points_m, links, stations, trips, **settings)

    def with_ports(self, groups, cars=MAKES):
        """Give each station the rows of `groups(its number)`, and draw trips' cars from a table."""
        path = self.folder / "stations.csv"
        rows = pd.read_csv(path).to_dict("records")
        rows = [row | group for number, row in enumerate(rows) for group in groups(number)]
        pd.DataFrame(rows).to_csv(path, index=False)
        header = "model,share,battery_kwh,wh_per_mi,max_kw,connectors\n"
        lines = (f"{name},1,100,400,400,{connectors}\n" for name, connectors in cars.items())
        (self.folder / "cars.csv").write_text(header + "".join(lines))
        scenario = yaml.safe_load(self.scenario.read_text())
        scenario["stations"]["mixed_power"] = True
        scenario.setdefault("fleet", {})["models"] = "cars.csv"
        self.scenario.write_text(yaml.safe_dump(scenario))
        return self

    def mixed_grid(self, seed=0, **settings):
        """A busy grid with one to three kinds of port at each station."""
        random = np.random.default_rng(seed)

        def groups(number):
            kinds = random.choice(PORTS, random.integers(1, 4), replace=False)
            apart = {"x": 4 * LINK_M, "y": 1.5e6} if number == 1 else {}
            return [kind | apart | {"plugs": random.integers(1, 3)} for kind in kinds]

        return self.busy_grid(seed, **{"n_trips": 900, "n_stations": 24} | settings).with_ports(
            groups
        )

    def in_journeys(self, n_trips=3):
        """Give each few trips one car. Each leaves from where the one before it ended."""
        trips = pd.read_csv(path := self.folder / "trips.csv")
        trips["vehicle_id"] = [f"car {row // n_trips}" for row in trips.index]
        before = trips.groupby("vehicle_id")["d_node_id"].shift()
        trips["o_node_id"] = before.fillna(trips["o_node_id"]).astype(int)
        trips.to_csv(path, index=False)
        return self

    def as_flows(self, volume=2):
        trips = pd.read_csv(path := self.folder / "trips.csv")
        trips[["o_node_id", "d_node_id"]].assign(volume=volume).to_csv(path, index=False)
        return self

    def with_tariffs(self):
        """The settings by which stations differ in price, and some are dear in the afternoon."""
        rows = [f"{n},,,{0.2 + n % 3 / 10}\n{n},12,18,{0.3 + n % 2 / 2}\n" for n in range(1, 12)]
        header = "station_id,from_hour,to_hour,price_per_kwh\n"
        (path := self.folder / "tariffs.csv").write_text(header + "".join(rows))
        return [f"stations.tariffs={path}"]

    def run(self, *assignments, output=None):
        output = output or self.output
        words = ["--set", *assignments] if assignments else []
        code, _, errors = evsched(self.scenario, "--output", output, *words)
        assert code == 0, errors
        return Result(output)


def evsched(*words):
    """Run a command in this process. Returns its exit code, output and errors."""
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        code = main([str(word) for word in words])
    return code, output.getvalue(), errors.getvalue()


def contents(path):
    """Everything in a result that must not depend on how it was run."""
    with h5py.File(path) as file:
        found = {f"{group}/{name}": data[:] for group in file for name, data in file[group].items()}
        del found["iterations/seconds"]
        return {name: data.tobytes() for name, data in found.items()} | {
            "summary": file.attrs["summary"]
        }


def differences(path, other_path):
    one, other = contents(path), contents(other_path)
    return [name for name in one | other if one.get(name) != other.get(name)]


def rules_with(**settings):
    return rules_of(scenario_from_dict(settings))


def offers_of(pool, detour_m):
    """The fields of a network, from arrays of [access, link, choice]."""
    pool, detour_m = np.array(pool, np.int32), np.array(detour_m, float)
    is_offered = (pool >= 0) | (np.arange(pool.shape[2]) == 0)
    offers = block_offsets_of(is_offered.sum(axis=2))
    return {"offers": offers, "pool": pool[is_offered], "detour_m": detour_m[is_offered]}


def offered_at(network, access, link):
    """Pairs of pool and detour."""
    rows = slice(*network.offers[access, link : link + 2])
    pairs = zip(network.pool[rows], network.detour_m[rows], strict=True)
    return [pair for pair in pairs if pair[0] >= 0]


def network_of(length_m, time_s, site, detour_m, power_kw, plugs):
    """With one access class and one clock."""
    offers, keys = offers_of([site], [detour_m]), random_bits(0, "site", np.arange(len(plugs)))
    return Network(
        length_m,
        time_s,
        length_m,
        0 * length_m,
        np.zeros(len(length_m), bool),
        *offers.values(),
        power_kw,
        plugs,
        np.zeros(len(plugs), np.int32),
        keys,
        1 / np.sqrt(power_kw),
    )


def staying_put(arrive_s, charge_s, site, patience_s):
    """Local drivers who try no other site."""
    columns = np.array(arrive_s, float), np.array(charge_s, "f4"), np.array(site, "i4")
    n_sites = max(site, default=0) + 1
    return LocalDrivers(
        *columns, np.full((n_sites, 1), -1, "i4"), np.full(n_sites, 1.0 * patience_s)
    )


def shard_of(routes, network, **columns):
    """Cars of one model and class, that never rest."""
    n_cars = len(columns["route"])
    cars = Cars(
        trip=np.arange(n_cars, dtype=np.int32),
        has_route=np.ones(n_cars, bool),
        has_own_route=np.zeros(n_cars, bool),
        access=np.zeros(n_cars, np.uint8),
        model=np.zeros(n_cars, np.int32),
        margin_soc=np.zeros(n_cars),
        least_per_kw=np.zeros(n_cars),
        key=random_bits(0, "driver", np.arange(n_cars)),
        **columns,
    )
    rests = Rests(np.zeros(n_cars + 1, np.int64), np.empty(0, REST))
    return Shard(cars, routes, network, rests, float(cars.depart_s.max()))


def random_shard(random, n_cars, most_links, n_choices=1, link_km=(0, 90), detour_km=25):
    """Each car on a line of its own, with sites scattered beside the lines."""
    lengths_m, sites, detours_m, n_sites = [], [], [], 0
    for n_links in random.integers(1, most_links + 1, n_cars):
        length_m = 1000 * random.uniform(*link_km, n_links) * (random.random(n_links) > 0.1)
        ends_m = np.cumsum(length_m)
        n_here = random.integers(n_choices, n_choices + n_links)
        along_m = random.choice(ends_m, n_here) + random.normal(0, 4000, n_here) * random.integers(
            2
        )
        aside_m = 1000 * detour_km * random.random(n_here) ** 3 * (random.random(n_here) > 0.3)
        away_m = np.abs(ends_m[:, None] - along_m) + aside_m
        nearest = np.argsort(away_m, axis=1, kind="stable")[:, :n_choices]
        lengths_m.append(length_m)
        sites.append(nearest + n_sites)
        detours_m.append(np.take_along_axis(away_m, nearest, 1))
        n_sites += n_here

    length_m = np.concatenate(lengths_m)
    network = network_of(
        length_m,
        length_m / 27,
        np.concatenate(sites),
        np.concatenate(detours_m),
        random.choice([20.0, 50.0, 150.0, 350.0], n_sites),
        np.ones(n_sites, np.int32),
    )
    links = np.arange(len(length_m), dtype=np.int32)
    routes = Routes(offsets_of([len(each) for each in lengths_m]), links, np.empty(0, np.float32))
    return shard_of(
        routes,
        network,
        route=np.arange(n_cars, dtype=np.int32),
        depart_s=random.uniform(0, 86400, n_cars),
        range_m=random.uniform(200e3, 400e3, n_cars),
        battery_kwh=random.uniform(40, 120, n_cars),
        start_soc=random.uniform(18, 100, n_cars),
    )


def realistic_shard(random, n_cars, most_links, **settings):
    """A random shard and its rules, with three models in two classes, ferries, gaps and nights."""
    shard = random_shard(random, n_cars, most_links, link_km=(40, 100), detour_km=22)
    cars, network = shard.cars, shard.network
    curve_kw = np.array(
        [np.interp(np.arange(101), [0, 35, 100], [60, peak, 15]) for peak in (250, 90, np.nan)]
    )
    curve_kw[2] = np.nan
    hot_kw = np.array([np.inf, 40, np.inf])
    models = Models(*[None] * 4, np.array([200.0, 90, 55]), None, curve_kw, None, None, hot_kw)
    model = random.integers(3, size=n_cars, dtype=np.int32)
    is_open = np.array([network.detour_m < 20e3, network.pool % 6 > 0])[..., None]
    factor = random.choice([0, 0.8, 1, 1, 1.3], len(network.length_m))
    network = network._replace(
        energy_m=network.length_m * factor,
        is_ferry=factor == 0,
        **offers_of(
            np.where(is_open, network.pool[:, None], -1),
            np.where(is_open, network.detour_m[:, None], np.inf),
        ),
    )
    cars = cars._replace(model=model, access=(model > 0).astype(np.uint8))
    drivers = {"max_drive_h": 2.5, "night": [22, 7], "overnight_charging_percent": 50}
    scenario = scenario_from_dict(settings | {"drivers": drivers | settings.get("drivers", {})})
    rules = rules_of(scenario, models)
    return with_rests(shard._replace(cars=cars, network=network), rules, scenario), rules


def congested_corridor(random, n_cars, n_sites):
    """Cars that set off about every half hour along 400 km, with a few small 50 kW sites."""
    length_m = np.diff(np.linspace(0, 400e3, n_sites + 2) + random.normal(0, 12e3, n_sites + 2))
    site = np.minimum(np.arange(n_sites + 1), n_sites - 1).astype(np.int32)
    detour_m = np.append(random.uniform(200, 6000, n_sites), 1e6)
    plugs = random.choice([1, 1, 2], n_sites).astype(np.int32)
    network = network_of(
        length_m,
        length_m / 27,
        site[:, None],
        detour_m[:, None],
        np.full(n_sites, 50.0),
        plugs,
    )
    links = np.arange(n_sites + 1, dtype=np.int32)
    routes = Routes(np.array([0, n_sites + 1]), links, np.empty(0, np.float32))
    range_mi = random.uniform(150, 350, n_cars)
    return shard_of(
        routes,
        network,
        route=np.zeros(n_cars, np.int32),
        depart_s=random.uniform(0, 1800 * n_cars, n_cars),
        range_m=range_mi * MILE_M,
        battery_kwh=range_mi * random.triangular(0.25, 0.25, 0.75, n_cars),
        start_soc=random.triangular(60, 100, 100, n_cars),
    )


def job_of(shard, rules, scenario=None):
    """On one rank, with like ports at each site."""
    whole_links = WholeLinks.of(np.arange(len(shard.network.length_m), dtype=np.int32))
    return Job(
        World(),
        shard,
        whole_links,
        Pools.plain(shard.network.plugs),
        rules,
        scenario,
        Log(silent=True),
    )


def resolved(shard, **settings):
    """The progress of a shard's rounds, or of its MIP, run to their end without any file."""
    scenario = scenario_from_dict(settings)
    job = job_of(shard, rules_of(scenario), scenario)
    plans = plan_alone(shard, job.rules)[1]
    progress = Progress(plans, plans)
    resolve_congestion(job, progress, checkpoint=None)
    if scenario.solver.method == "mip":
        solve_jointly(job, progress)
    return progress
