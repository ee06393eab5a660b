"""Several files, and the built-in stations around a study area."""

import json

import numpy as np
import pytest

from evsched_mpi.model.inputs import Connector
from evsched_mpi.sources.reading import input_files
from evsched_mpi.sources.stations.reading import read_file
from tests.sources.toy import noted, read, refusal, scenario_of

HEADER = "station_id,plugs,longitude,latitude"
ATLANTA, MACON, BIRMINGHAM = "-84.39,33.75", "-83.63,32.84", "-86.8,33.52"
ROADS = {
    "node": f"node_id,x_coord,y_coord,zone_id\n1,{BIRMINGHAM},10\n2,{ATLANTA},\n3,{MACON},30\n",
    "link": "from_node_id,to_node_id,length,free_speed\n1,2,240,100\n2,3,135,100\n",
}


def table(*rows, header=HEADER):
    return "\n".join([header, *rows])


def read_two(folder, earlier, later, settings=None):
    paths = {"stations.path": [folder / "stations.csv", folder / "later.csv"]}
    return read(folder, paths | (settings or {}), stations=earlier, later=later, **ROADS)


def plugs_by_id(inputs):
    stations = inputs.stations
    return dict(zip(stations.station_id.tolist(), stations.plugs.tolist(), strict=True))


@pytest.mark.parametrize(
    ("earlier_id", "later_id", "expected"),
    [
        (1, 30, {1: 1, 30: 9}),
        (30, 30, {130: 1, 30: 9}),
        (1, "a", {"1": 1, "a": 9}),
        ("a", "a", {"a-earlier": 1, "a": 9}),
    ],
)
def test_a_later_file_replaces_its_states(tmp_path, earlier_id, later_id, expected):
    earlier = table(f"{earlier_id},1,{BIRMINGHAM}", f"2,2,{MACON}")
    inputs = read_two(tmp_path, earlier, table(f"{later_id},9,{ATLANTA}"))
    assert plugs_by_id(inputs) == expected
    assert sorted(inputs.stations.state) == [b"AL", b"GA"]
    assert noted(inputs, "later.csv covers GA. Its 1 station")
    assert inputs.sources["stations"].name == "stations.csv + later.csv"


def test_a_stray_station_replaces_only_itself(tmp_path):
    earlier = table(*(f"{number},1,{BIRMINGHAM}" for number in range(20)))
    later = table(f"3,9,{BIRMINGHAM}", *(f"{number},2,{ATLANTA}" for number in range(100, 160)))
    plugs = plugs_by_id(read_two(tmp_path, earlier, later))
    assert (len(plugs), plugs[2], plugs[3]) == (80, 1, 9)


def test_named_columns_may_be_those_of_one_file(tmp_path):
    earlier, later = table(f"1,1,{BIRMINGHAM}"), table(f"2,9,{ATLANTA}", header="id,n,lon,lat")
    inputs = read_two(tmp_path, earlier, later, {"stations.columns": {"plugs": "n"}})
    assert plugs_by_id(inputs) == {1: 1, 2: 9}
    paths = [tmp_path / "stations.csv", tmp_path / "later.csv"]
    misspelt = {"stations.path": paths, "stations.columns": {"plugs": "m"}}
    assert "Correct stations.columns" in refusal(tmp_path, misspelt)
    assert set(paths) <= set(input_files(scenario_of(misspelt)))


def test_built_in_stations_stand_in_outside_a_study_area(tmp_path):
    own = table(f"1,9,{ATLANTA}")
    assert len(read(tmp_path, stations=own, **ROADS).stations.plugs) == 1
    inputs = read(tmp_path, {"study_area.states": "GA"}, stations=own, **ROADS)
    stations = inputs.stations
    assert stations.station_id[stations.state == b"GA"].tolist() == [1]
    assert set(stations.state) == {b"AL", b"GA"}
    assert len(set(stations.station_id)) == len(stations.plugs)
    assert noted(inputs, f"stand in: {len(stations.plugs) - 1} synthetic stations")
    assert inputs.sources["stations"].synthetic
    assert inputs.sources["stations"].name.startswith("stations.csv + built-in")


@pytest.mark.parametrize(("others", "fills_georgia"), [([], True), ([f"2,1,{MACON}"], False)])
def test_stand_ins_start_where_the_stations_stop_at_a_polygon(tmp_path, others, fills_georgia):
    ring = [[-85, 33], [-84, 33], [-84, 34], [-85, 34], [-85, 33]]
    (area := tmp_path / "area.json").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]})
    )
    own = table(f"1,9,{ATLANTA}", *others)
    stations = read(tmp_path, {"study_area.path": area}, stations=own, **ROADS).stations
    is_inside = (abs(stations.longitude + 84.5) < 0.5) & (abs(stations.latitude - 33.5) < 0.5)
    assert stations.station_id[is_inside].tolist() == [1]
    assert (np.count_nonzero(stations.state == b"GA") > 2) == fills_georgia


def test_nothing_stands_in_abroad_or_within_the_area(tmp_path):
    abroad = "node_id,x_coord,y_coord,zone_id\n1,10,50,10\n2,10,50.1,\n3,10,50.2,30\n"
    inputs = read(tmp_path, {"study_area.states": "GA"}, node=abroad, stations=table("1,1,10,50"))
    assert not inputs.sources["stations"].synthetic
    own = table(f"1,9,{ATLANTA}")
    inputs = read(tmp_path, {"study_area.states": "GA,AL"}, stations=own, **ROADS)
    assert plugs_by_id(inputs) == {1: 9}
    assert noted(inputs, "none in AL")


def test_todays_equipment_goes_on_the_same_sites():
    paper, today = (
        read_file(scenario_of({"stations": {"model": model, "level": "both"}}), []).listing.rows
        for model in ("paper", "today")
    )
    same = ["station_id", "plugs", "x", "y"]
    assert today[same].equals(paper[same])
    assert not paper["connectors"].any()
    fast = today[today["level"] == "dcfc"]
    assert fast["connectors"].all()
    tesla = fast[fast["connectors"] == int(Connector.nacs)]
    assert tesla["plugs"].sum() / fast["plugs"].sum() == pytest.approx(0.52, abs=0.04)
    assert tesla["tesla_only"].mean() == pytest.approx(0.3, abs=0.03)
    assert tesla["plugs"].min() >= 4


@pytest.mark.parametrize(("code", "x", "y"), [("ON", -79.4, 43.7), ("WA", 115.9, -32)])
def test_stations_abroad_are_only_added(tmp_path, code, x, y):
    earlier, later = (
        table(f"{n},{n},{x},{y + n / 50},{code}", header=f"{HEADER},state") for n in (1, 2)
    )
    paths = {"stations.path": [tmp_path / "stations.csv", tmp_path / "later.csv"]}
    node = f"node_id,x_coord,y_coord,zone_id\n1,{x},{y},10\n2,{x},{y + 0.1},\n3,{x},{y + 0.2},30\n"
    inputs = read(tmp_path, paths, stations=earlier, later=later, node=node)
    assert plugs_by_id(inputs) == {1: 1, 2: 2}
    assert noted(inputs, "covers no US state")
