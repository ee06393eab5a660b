import pytest

from tests.sources.toy import noted, read, refusal

HEADER = "station_id,plugs,longitude,latitude"


@pytest.mark.parametrize("table", [HEADER, "[]", '{"features": []}', '{"fuel_stations": []}'])
def test_no_stations_is_valid(tmp_path, table):
    assert len(read(tmp_path, stations=table).stations.plugs) == 0


def test_stations_at_one_point_stay_apart_and_land_on_their_node(tmp_path):
    inputs = read(tmp_path, stations=f"{HEADER}\n10,4,-100.0,40.1\n9,2,-100.0,40.1\n")
    assert inputs.stations.station_id.tolist() == [9, 10]
    assert inputs.stations.plugs.tolist() == [2, 4]
    assert set(inputs.stations.y_m) == {inputs.roads.y_m[1]}


def test_misplaced_stations_are_counted(tmp_path):
    rows = ["1,1,-100,40", "2,1,0,0", "3,1,40,-100", "4,1,-90,40", "5,1,500,500", "6,0,-100,40"]
    inputs = read(tmp_path, stations="\n".join([HEADER, *rows]))
    assert inputs.stations.station_id.tolist() == [1, 4]
    for words in (
        "of zero",
        "swapped",
        "1 far from any road",
        "no place on Earth",
        "no DC fast plug",
    ):
        assert noted(inputs, words)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,1,40,-100", "1 with longitude and latitude swapped"),
        ("1,1,-100,40\n2,2,-100,40\nTotal,3,-200,80", "'Total' adds up the other rows"),
        ("1,1,,40", "has no coordinates"),
        ("1,1.5,-100,40", "Give a whole number"),
        ("1,1,-100,40\n1,2,-100,40", "row 3: station_id '1' is a duplicate"),
    ],
)
def test_a_faulty_station_is_refused(tmp_path, rows, cause):
    assert cause in refusal(tmp_path, stations=f"{HEADER}\n{rows}")


@pytest.mark.parametrize(("name", "ids"), [("7", [-7, 7]), ("a", ["a", "a-l2"])])
def test_a_station_of_both_levels_has_two_ids(tmp_path, name, ids):
    table = f"{HEADER},level\n{name},1,-100,40,DCFC\n{name},5,-100,40,Level 2\n"
    stations = read(tmp_path, {"stations.level": "both"}, stations=table).stations
    assert stations.station_id.tolist() == ids
    assert stations.plugs[stations.is_level2].tolist() == [5]
    assert read(tmp_path, stations=table).stations.plugs.tolist() == [1]


def test_what_is_not_used_is_noted(tmp_path):
    table = f"{HEADER},power_kw,state,owner\n1,1,-100,40,150,NE,x\n2,1,-100,40,,Alaska,x\n"
    inputs = read(tmp_path, stations=table)
    assert inputs.stations.ports.rated_kw.tolist() == [150]
    for words in ("stations.mixed_power", "1 in AK, HI", "columns not read: owner"):
        assert noted(inputs, words)
    assert not noted(read(tmp_path, {"stations.mixed_power": True}, stations=table), "power")


def test_distance_from_the_roads_is_judged_after_cutting(tmp_path):
    files = {
        "node": "node_id,x_coord,y_coord,zone_id\n1,0,0,10\n2,3,0,30\n",
        "link": "from_node_id,to_node_id,length,free_speed\n1,2,334,90\n",
        "stations": f"{HEADER}\n1,1,1.5,0\n2,1,0,0\n3,1,0,3\n",
    }
    assert noted(read(tmp_path, **files), "2 far from any road")
    inputs = read(tmp_path, {"roads.max_link_km": 10}, **files)
    assert noted(inputs, "1 far from any road")
    assert inputs.stations.station_id.tolist() == [1, 2, 3]
