"""Where zones and coordinates meet the roads, and which nodes are centroids."""

import pytest

from evsched_mpi.support.errors import InputError
from tests.sources.roads.line import ends_of, minutes, read_line
from tests.sources.toy import noted

MILES = [0, 1, 100, 200]
ROAD = ["1,2,0,1,60", "2,3,0,99,60", "3,4,0,100,60"]
FLOW = "o_zone_id,d_zone_id,volume\n1,2,1\n"


@pytest.mark.parametrize(
    "zones",
    [
        "zone_id,x_coord,y_coord\n1,0,0\n2,200,0\n",
        "zone_id,centroid_x,centroid_y\n2,200,0\n1,0,0\n",
        "id,long,lat\n1,0,0\n2,200,0\n",
        "zone_id,easting,northing\n1,0,0\n2,200,0\n",
        "zone_id,node_id\n1,1\n2,4\n",
        "zone_id,centroid\n1,1\n2,4\n",
        "zone_id,centroid\n1,POINT (0 0)\n2,POINT (200 0)\n",
        'zone_id,boundary\n1,"POLYGON ((-1 -1, 1 -1, 0 2, -1 -1))"\n'
        '2,"MULTIPOLYGON (((190 -1, 210 -1, 200 2, 190 -1)))"\n',
        'zone_id,geometry\n1,POINT (0 0)\n2,"{""type"": ""Point"", ""coordinates"": [200, 0]}"\n',
    ],
)
def test_a_zone_lies_where_the_zone_table_puts_it(tmp_path, zones):
    inputs = read_line(tmp_path, MILES, ROAD, zone=zones, demand=FLOW)
    assert minutes(inputs.roads, *ends_of(inputs)) == 200


@pytest.mark.parametrize("second", ["2,", "2,POINT (900 0)", "2,POLYGON ((1", "3,POINT (1 0)"])
def test_a_zone_with_no_place_is_not_taken_for_the_node_of_its_number(tmp_path, second):
    zones = f"zone_id,boundary\n1,POINT (0 0)\n{second}\n"
    with pytest.raises(InputError, match="'2' is no node's zone_id"):
        read_line(tmp_path, MILES, ROAD, zone=zones, demand=FLOW)


def test_a_position_chooses_among_a_zones_own_nodes(tmp_path):
    files = {"zone": "zone_id,x_coord,y_coord\n1,0,0\n2,190,0\n", "demand": FLOW}
    inputs = read_line(tmp_path, MILES, ROAD, "", "zone_id", {2: 2, 3: 2, 4: 2}, **files)
    assert ends_of(inputs) == [1, 4]


@pytest.mark.parametrize(
    "stray",
    [
        ["1,3,1,0.05,30"],
        ["3,1,1,0.05,30"],
        ["1,4,1,0.05,30", "3,4,0,0.05,30"],
        ["3,4,0,0.05,30"],
    ],
    ids=["no way out", "no way in", "a trap", "a fragment"],
)
def test_trip_ends_snap_to_where_one_can_come_and_go(tmp_path, stray):
    demand = "o_x,o_y,d_x,d_y,volume\n-0.05,0,60,0,1\n"
    inputs = read_line(tmp_path, [0, 60, -0.05, -0.1], ["1,2,0,60,60", *stray], demand=demand)
    assert ends_of(inputs) == [1, 2]


@pytest.mark.parametrize("road", [["3,4,0,20,60"], ["3,4,1,20,60"], ["2,3,1,10,60", "3,4,0,20,60"]])
def test_an_island_or_a_one_way_corridor_keeps_its_own_trips(tmp_path, road):
    demand = "o_x,o_y,d_x,d_y,volume\n510,0,530,0,1\n"
    inputs = read_line(tmp_path, [0, 500, 510, 530], ["1,2,0,500,60", *road], demand=demand)
    assert ends_of(inputs) == [3, 4]


def town(folder, node_columns, node_cells, connector=""):
    """From 1 to 2 is 122 minutes by the road from 4 to 5, and 62 by way of node 3."""
    links = [f"{ends},0,{length},60,{connector}" for ends, length in [("1,4", 1), ("5,2", 1)]]
    links += [f"4,3,0,30,60,{connector}", f"3,5,0,30,60,{connector}", "4,5,0,60,30,"]
    return read_line(folder, [0, 62, 31, 1, 61], links, "facility_type", node_columns, node_cells)


@pytest.mark.parametrize(
    ("columns", "cells", "connector", "expected"),
    [
        ("node_type", {3: "Centroid"}, "", 122),
        ("is_centroid", {3: 1, 4: 0}, "", 122),
        ("zone_id", {1: 1, 2: 2, 3: 3}, "", 122),
        ("zone_id", {1: 1, 2: 2, 3: 3, 4: 0, 5: 0}, "", 122),
        ("", {}, "centroid_connector", 122),
        ("zone_id", {3: 77}, "connector", 122),
        ("", {}, "connector", 62),
        ("node_type", {3: "non-centroid"}, "", 62),
        ("zone_id,is_centroid", {n: f"{n},0" for n in (1, 2, 3)}, "", 62),
        ("zone_id,is_centroid", {3: "77,0"}, "connector", 62),
        ("zone_id", {1: 71, 2: 72, 3: 73}, "", 62),
        ("zone_id", {1: 1, 3: 3, 5: 5}, "", 62),
        ("zone_id", {n: n for n in range(1, 6)}, "", 62),
    ],
)
def test_routes_avoid_centroids_but_not_junctions(tmp_path, columns, cells, connector, expected):
    assert minutes(town(tmp_path, columns, cells, connector).roads, 1, 2) == expected


def test_a_centroid_is_passed_if_there_is_no_other_way(tmp_path):
    inputs = read_line(tmp_path, MILES, ROAD, "", "node_type", {3: "centroid"})
    assert minutes(inputs.roads, 1, 4) == 200


def test_where_every_node_is_a_centroid_the_fastest_way_wins(tmp_path):
    """As in Sioux Falls. Passing as few as possible would take the slow link."""
    links = [f"{n},{n + 1},0,10,60" for n in range(1, 8)] + ["1,8,0,70,10"]
    marks = dict.fromkeys(range(1, 9), "centroid")
    inputs = read_line(tmp_path, range(0, 80, 10), links, "", "node_type", marks)
    assert minutes(inputs.roads, 1, 8) == 70
    assert noted(inputs, "8 centroids taken as junctions")


def test_only_a_connector_may_have_an_unreal_speed(tmp_path):
    links = ["1,2,0,1,600", *ROAD[1:]]
    inputs = read_line(tmp_path, MILES, links, "", "node_type", {1: "centroid"})
    assert minutes(inputs.roads, 1, 2) == 0.1
    with pytest.raises(InputError, match="free_speed '600' is out of range"):
        read_line(tmp_path, MILES, links)


@pytest.mark.parametrize(
    ("zones", "fault"),
    [
        ("zone_id,boundary\n1,POINT (0 0)\n1,POINT (1 0)\n2,POINT (200 0)\n", "is a duplicate"),
        ("name,geometry\na,POINT (0 0)\n", "no column for zone_id"),
        ("zone_id,x\n1,0\n2,200\n", "no column for y_coord"),
    ],
)
def test_faulty_positions_matter_only_to_zones_that_need_them(tmp_path, zones, fault):
    inputs = read_line(tmp_path, MILES, ROAD, "", "zone_id", {1: 1, 4: 2}, zone=zones, demand=FLOW)
    assert ends_of(inputs) == [1, 4]
    assert noted(inputs, fault)
    with pytest.raises(InputError, match=fault):
        read_line(tmp_path, MILES, ROAD, zone=zones, demand=FLOW)


@pytest.mark.parametrize(("second_mile", "end"), [(200, 4), (-30, 2)])
def test_a_zone_takes_the_centroid_of_its_number_only_if_that_is_near(tmp_path, second_mile, end):
    files = {"zone": f"zone_id,x_coord,y_coord\n1,0,0\n2,{second_mile},0\n", "demand": FLOW}
    inputs = read_line(tmp_path, MILES, ROAD, "", "node_type", {2: "centroid"}, **files)
    assert ends_of(inputs) == [1, end]


@pytest.mark.parametrize(
    "stubs",
    [["1,3,1,0.05,30", "4,2,1,0.05,30"], ["1,5,1,0.02,30", "5,3,1,0.03,30", "4,2,1,0.05,30"]],
)
def test_stubs_are_avoided_on_a_one_way_road_too(tmp_path, stubs):
    demand = "o_x,o_y,d_x,d_y,volume\n-0.05,0,60.05,0,1\n"
    miles = [0, 60, -0.05, 60.05, -0.02]
    assert ends_of(read_line(tmp_path, miles, ["1,2,1,60,60", *stubs], demand=demand)) == [1, 2]


@pytest.mark.parametrize(("tip", "is_noted"), [(60.05, False), (90, True)])
def test_a_long_move_off_a_one_way_spur_is_told(tmp_path, tip, is_noted):
    links, demand = (
        ["1,2,0,60,60", f"2,3,1,{tip - 60},60"],
        f"o_x,o_y,d_x,d_y,volume\n0,0,{tip},0,1",
    )
    inputs = read_line(tmp_path, [0, 60, tip], links, demand=demand)
    assert ends_of(inputs) == [1, 2]
    assert noted(inputs, "moved 1 place over 5 km") == is_noted


@pytest.mark.parametrize(
    ("zones", "cells"),
    [
        ("zone_id,x_coord,y_coord\n1,0,0\n2,200,0\n", {1: 1, 2: 2}),
        ("zone_id,x_coord,y_coord,node_id\n1,0,0,1\n2,200,0,2\n", {}),
        ("zone_id,node_id\n1,1\n2,4\n", {1: 1, 2: 2}),
    ],
)
def test_a_zone_in_two_places_is_noted(tmp_path, zones, cells):
    inputs = read_line(tmp_path, MILES, ROAD, "", "zone_id", cells, zone=zones, demand=FLOW)
    assert noted(inputs, "node.csv and zone.csv disagree on 1 zone")
    assert noted(inputs, "Zone 2 is at node 2, 199 mi from")
    zones = "zone_id,x_coord,y_coord\n1,0,30\n2,2,0\n"
    inputs = read_line(tmp_path, MILES, ROAD, "", "zone_id", cells, zone=zones, demand=FLOW)
    assert not noted(inputs, "disagree")
