import numpy as np
import pytest
from pyproj import Transformer

from tests.sources.toy import LINKS, NODES, links_of, noted, read, refusal

HEADER = "from_node_id,to_node_id,directed,length,free_speed"
PLANE_STATION = "station_id,plugs,x,y\n1,1,{},{}\n"


def config(length="km", speed="kph", crs="4326"):
    return f"long_length,speed,crs\n{length},{speed},{crs}\n"


def nodes_at(x, y):
    rows = zip((1, 2, 3), x, y, (10, "", 30), strict=True)
    return "node_id,x_coord,y_coord,zone_id\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)


def test_links_are_one_way_and_in_si_units(tmp_path):
    links = f"{HEADER}\n1,2,TRUE,12,60\n1,2,1,12,120\n2,3,0,0,60\n"
    roads = read(tmp_path, link=links).roads
    assert links_of(roads) == [(1, 2), (1, 2), (2, 3), (3, 2)]
    assert roads.length_m.tolist() == [12_000, 12_000, 0, 0]
    assert roads.time_s.tolist() == pytest.approx([360, 720, 0, 0])


def test_the_scenario_stands_in_for_config(tmp_path):
    message = refusal(tmp_path, config=None)
    assert "roads.length_unit" in message
    assert "roads.speed_unit" in message
    inputs = read(tmp_path, {"roads": {"length_unit": "km", "speed_unit": "m/s"}}, config=None)
    assert inputs.roads.time_s[0] == 200
    assert noted(inputs, "longitude and latitude")


def test_a_blank_direction_is_one_way_unless_told(tmp_path):
    links = LINKS.replace("false", "")
    inputs = read(tmp_path, link=links)
    assert links_of(inputs.roads) == [(1, 2), (2, 3)]
    assert noted(inputs, "read as one-way")
    assert len(read(tmp_path, {"roads.two_way": True}, link=links).roads.length_m) == 4


def test_links_closed_to_cars_are_counted_out(tmp_path):
    rows = [
        '1,2,1,12,60,"bike, Auto",',
        "2,3,1,12,60,traffic,",
        "3,2,1,12,0,walk;bike,",
        "2,1,1,12,9,,0",
    ]
    links = "\n".join([f"{HEADER},allowed_uses,lanes", *rows])
    groups = 'use_group,uses\ntraffic,"bus, private"\nprivate,sov\n'
    inputs = read(tmp_path, link=links, use_group=groups)
    assert links_of(inputs.roads) == [(1, 2), (2, 3)]
    assert noted(inputs, "1 link closed to cars")
    assert noted(inputs, "1 link with 0 lanes")


def test_blank_lengths_and_speeds_are_never_zero(tmp_path):
    links = LINKS.replace("12,60", ",")
    assert "link_id a: free_speed is missing" in refusal(tmp_path, link=links)
    inputs = read(tmp_path, {"roads.default_speed": 36}, link=links)
    assert inputs.roads.time_s[0] == pytest.approx(1110.4, abs=0.1)
    assert noted(inputs, "1 link with no length")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"link": LINKS.replace("120", "0")}, "link_id b: free_speed '0' is zero"),
        ({"link": LINKS.replace("12,60", "-12,60")}, "link_id a: length '-12' is out of range"),
        ({"link": LINKS.replace("2,3", "2,03")}, "to_node_id '03' is not in the node table"),
        ({"link": LINKS.replace("false", "both")}, "is not true or false"),
        ({"link": HEADER}, "no links, only a header"),
        ({"node": NODES.splitlines()[0]}, "no nodes, only a header"),
        ({"link": None}, "no link.csv here"),
        ({"node": NODES + "2,-99,40,\n"}, "node_id '2' is a duplicate"),
        ({"node": NODES.replace("x_coord,y_coord", "y_coord,x_coord")}, "swap x and y"),
        ({"config": config(crs="99999999")}, "no known map CRS"),
        ({"config": config(length="furlong")}, "'furlong' is no such unit"),
        ({"config": config(length="mile")}, "set roads.length_unit: km"),
        ({"link": LINKS.replace(",12,", ",7,")}, "set roads.length_unit: mile"),
        ({"link": LINKS.replace(",12,", ",12000,")}, "set roads.length_unit: metre"),
    ],
)
def test_a_faulty_network_is_refused_with_its_cause(tmp_path, files, cause):
    assert cause in refusal(tmp_path, **files)


@pytest.mark.parametrize("length_km", [9, 15, 22])
def test_rough_lengths_pass_in_a_small_network(tmp_path, length_km):
    roads = read(tmp_path, link=LINKS.replace(",12,", f",{length_km},")).roads
    assert roads.length_m[0] == 1000 * length_km


def test_a_unit_in_the_scenario_settles_the_lengths(tmp_path):
    inputs = read(tmp_path, {"roads.length_unit": "mile"})
    assert inputs.roads.length_m[0] == 12 * 1609.344
    assert noted(inputs, "times the straight line")


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        (4326, -100, 40),
        (4326, 180, -17),
        (4326, 25, 65),
        (3857, 25, 65),
        (3735, -84, 40),
        (27700, -1, 52),
    ],
)
def test_any_crs_gives_true_metres_and_a_station_lands_on_its_node(
    tmp_path, crs, longitude, latitude
):
    transformer = Transformer.from_crs(4326, crs, always_xy=True)
    x, y = transformer.transform([longitude] * 3, [latitude, latitude + 0.1, latitude + 0.2])
    files = {"node": nodes_at(x, y), "stations": PLANE_STATION.format(x[1], y[1])}
    inputs = read(tmp_path, config=config(crs=crs), **files)
    roads, stations = inputs.roads, inputs.stations
    assert np.hypot(np.diff(roads.x_m), np.diff(roads.y_m)) == pytest.approx(11_110, rel=0.015)
    assert roads.latitude[0] == pytest.approx(latitude)
    assert (stations.x_m[0], stations.y_m[0]) == (roads.x_m[1], roads.y_m[1])


def test_us_roads_are_in_the_albers_projection(tmp_path):
    roads = read(tmp_path).roads
    expected = Transformer.from_crs(4269, 5070, always_xy=True).transform(-100, 40)
    assert (roads.x_m[0], roads.y_m[0]) == expected


@pytest.mark.parametrize(("step", "crs"), [(12, ""), (12_000, ""), (12, "km")])
def test_plain_coordinates_take_their_unit_from_the_lengths(tmp_path, step, crs):
    files = {"node": nodes_at([0, step, 2 * step], [0, 0, 0]), "config": config(crs=crs)}
    inputs = read(tmp_path, stations=PLANE_STATION.format(0, 0), **files)
    assert inputs.roads.x_m.tolist() == [0, 12_000, 24_000]
    assert np.isnan(inputs.stations.longitude).tolist() == [True]
    assert "Set roads.crs" in refusal(tmp_path, **files)


@pytest.mark.parametrize(
    ("zone", "kinds", "centre"),
    [(9, ("", "", ""), 2), (1, ("", "", ""), 1), (1, ("", "", "centroid"), 3)],
)
def test_a_zone_of_many_nodes_is_placed_at_its_centroid(tmp_path, zone, kinds, centre):
    rows = "".join(f"{n + 1},-100,40.{n},{zone},{kind}\n" for n, kind in enumerate(kinds))
    nodes = "node_id,x_coord,y_coord,zone_id,node_type\n" + rows
    inputs = read(tmp_path, node=nodes, demand=f"o_zone_id,d_zone_id,volume\n{zone},{zone},1")
    assert inputs.roads.node_id[inputs.demand.origin].tolist() == [centre]
