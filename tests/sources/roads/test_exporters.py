"""Small synthetic networks, in the shapes that exporters write."""

import pytest

from tests.sources.roads.line import LINK_HEADER, minutes, read_line
from tests.sources.toy import links_of, noted, read

MODES = "use,persons_per_vehicle,pce,description,mode_id\ncar,1,1,,c\ntransit,1,1,,t\nwalk,1,1,,w\n"
UNITS = {"roads": {"length_unit": "km", "speed_unit": "km/h", "default_speed": 30}}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("7,1,2,0,60,60,\n7,2,1,1,60,30,", [60, 120]),
        ("7,1,2,0,60,60,\n7.0,2.0,1,1,60,30,", [60, 120]),
        ("7,1,2,0,60,60,\n7,2,1,0,60,30,", [60, 120]),
        ("7,1,2,0,60,60,\n7,2,1,1,60,30,walk", [60]),
        ("7,1,2,0,60,60,\n8,2,1,1,60,30,", [60, 60, 120]),
    ],
)
def test_a_return_row_replaces_the_way_back_of_its_two_way_link(tmp_path, rows, expected):
    roads = read_line(tmp_path, [0, 60], [], link=f"{LINK_HEADER},allowed_uses\n{rows}").roads
    assert (roads.time_s / 60).tolist() == pytest.approx(expected)
    assert minutes(roads, 1, 2) == 60


def test_aequilibrae(tmp_path):
    """Each direction has a row, a loop too. Speeds may be blank or 0. Zones are centroids."""
    nodes = """node_id,x_coord,y_coord,is_centroid,modes,node_type
1,-100.0,40.0,1,c,centroid
2,-100.0,40.2,1,c,centroid
10,-100.0,40.1,0,ct,
"""
    links = """link_id,from_node_id,to_node_id,directed,length,allowed_uses,dir_flag,free_speed
1,1,10,0,12,c,1,60
2,10,2,0,12,tc,1,0.0
3,10,10,0,1,cwt,1,
4,1,2,1,24,t,1,50
1,10,1,1,12,c,-1,40
2,2,10,1,12,tc,-1,
3,10,10,1,1,cwt,-1,
"""
    demand = "o_zone_id,d_zone_id,volume\n1,2,5\n"
    files = {"node": nodes, "link": links, "use_definition": MODES, "demand": demand}
    inputs = read(tmp_path, UNITS, config=None, **files)
    assert links_of(inputs.roads) == [(1, 10), (2, 10), (10, 1), (10, 2), (10, 10), (10, 10)]
    assert (inputs.roads.time_s / 60).tolist() == pytest.approx([12, 24, 18, 24, 2, 2])
    assert inputs.roads.is_centroid.tolist() == [True, True, False]
    assert noted(inputs, "1 had a speed of 0")


def test_osm2gmns_by_way_of_a_shapefile(tmp_path):
    """link_type_name is cut to the name of the numeric link_type, and railways have no uses."""
    links = """link_id,from_node_,to_node_id,length,free_speed,link_type_,link_type,allowed_us
1,1,2,12000,60,primary,3,auto;bike
2,2,3,12000,60,primary,3,auto
3,1,3,24000,,railway,30,
"""
    inputs = read(tmp_path, {"roads.length_unit": "metre"}, link=links)
    assert links_of(inputs.roads) == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("columns", "cells", "factor"),
    [
        ("facility_type", "FERRY", 0),
        ("link_type_name,lanes", "car_ferry,0", 0),
        ("highway,route", "primary,ferry", 0),
        ("facility_type,energy_factor", "ferry,0.1", 0.1),
        ("energy_factor", "1.3", 1.3),
        ("ferry", "true", 0),
        ("facility_type,ferry", "ferry,no", 1),
    ],
)
def test_a_link_has_its_own_energy_factor_or_that_of_a_ferry(tmp_path, columns, cells, factor):
    inputs = read_line(tmp_path, [0, 30, 200], ["1,2,0,30,60", f"2,3,0,170,20,{cells}"], columns)
    roads = inputs.roads
    assert roads.is_ferry.tolist() == [False, False, factor == 0, factor == 0]
    assert (roads.energy_factor * ~roads.is_ferry).tolist() == [1, 1, factor, factor]


def test_the_road_to_a_ferry_is_a_road(tmp_path):
    inputs = read_line(tmp_path, [0, 30], ["1,2,0,30,60,ferry_access"], "facility_type")
    assert not inputs.roads.is_ferry.any()


def test_cutting_keeps_factors_and_centroids_and_leaves_ferries_whole(tmp_path):
    links = ["1,2,1,30,60,,1.5", "2,3,1,170,20,ferry,"]
    roads = read_line(
        tmp_path,
        [0, 30, 200],
        links,
        "facility_type,energy_factor",
        "node_type",
        {1: "centroid"},
        settings={"roads.max_link_km": 25},
    ).roads
    assert roads.energy_factor[:2].tolist() == [1.5, 1.5]
    assert roads.is_ferry.tolist() == [False, False, True]
    assert roads.is_centroid.tolist() == [True, False, False, False]
