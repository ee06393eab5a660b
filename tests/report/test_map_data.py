import re
import shutil

import numpy as np
from scipy.spatial import KDTree

from evsched_mpi.report import map_data
from evsched_mpi.report.geography import STATION_CLASSES, simplified
from evsched_mpi.report.run import read_run
from tests.report.cases import rewrite
from tests.worlds import evsched


def test_a_simplified_road_stays_joined_and_in_place():
    points_m = np.random.default_rng(0).normal(30, 100, (5000, 2)).cumsum(axis=0)
    lines_m = np.hstack([points_m[:-1], points_m[1:]])
    both_ways_m = np.vstack([lines_m, np.roll(lines_m, 2, axis=1)])

    assert len(simplified(both_ways_m, 10_000)) == len(lines_m)
    coarse_m = simplified(both_ways_m, 200)
    corners_m = np.unique(coarse_m.reshape(-1, 2), axis=0)
    assert 50 < len(coarse_m) <= 200
    assert len(corners_m) <= len(coarse_m) + 1
    assert KDTree(corners_m).query(points_m)[0].max() < 0.02 * np.ptp(points_m)


def test_local_drivers_count_on_the_map_and_in_the_summary(study):
    result = study.straight_road(2, [1], stations={"local_use_percent": 90}).run(
        "drivers.max_wait_min=5"
    )
    (station_class,) = read_run(result.path, "").stations.station_class
    assert list(STATION_CLASSES)[station_class] == "local drivers only"
    assert result.summary["local_turned_away"] > 0
    assert re.search("turn local drivers away +1\n", evsched("summary", result.path)[1])


def test_runs_share_their_layers(busy):
    geography = read_run(busy.path, "").geography

    assert (
        map_data.pack_maps([geography] * 3)["layers"] == map_data.pack_maps([geography])["layers"]
    )


def test_a_map_over_its_budget_leaves_stations_off_and_counts_them(busy, monkeypatch):
    geography = read_run(busy.path, "").geography
    whole = map_data.pack_maps([geography])
    budget = sum(map(len, whole["layers"])) - 800
    monkeypatch.setattr(map_data, "BUDGET_BYTES", budget)
    cut = map_data.pack_maps([geography])

    assert sum(map(len, cut["layers"])) <= budget
    assert whole["runs"][0]["stationsLeftOff"] == 0 < cut["runs"][0]["stationsLeftOff"] < 30


def test_the_map_opens_on_the_study_area_and_tells_its_two_kinds_of_shortfall(named, tmp_path):
    path = shutil.copy(named.path, tmp_path / "area.h5")
    nodes, links = named.table("nodes"), named.table("links")
    in_area = nodes["node_id"].between(10, 20)
    west_end = links[["from_node", "to_node"]].min(axis="columns")
    rewrite(
        path,
        nodes__in_area=in_area,
        links__failed_trips=1 * west_end.isin([2, 12]),
        links__rerouted_trips=3 * west_end.isin([14, 15]),
    )
    geography = read_run(path, "").geography

    west, _, east, _ = geography.view_m
    assert ((west < (x := geography.plane.place(nodes)[:, 0])) & (x < east) == in_area).all()
    assert geography.shortfalls["failed"][:, 4].tolist() == [2]
    assert geography.shortfalls["rerouted"][:, 4].tolist() == [6, 6]
    assert {"OK", "TN"} < set(geography.backdrop.borders)
