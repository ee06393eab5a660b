import json

import pytest

from tests.sources.toy import noted, ports_of, read

CCS, OUTPUT = "socket:type2_combo", "socket:type2_combo:output"
PUBLIC = {"capacity": "4", CCS: "4", OUTPUT: "150 kW"}
PRIVATE = {"capacity": "2", "access": "private", OUTPUT: "50kW"}
POINT = {"type": "Point", "coordinates": [-100, 40.1]}
SQUARE = {"type": "Polygon", "coordinates": [[[-101, 40], [-99, 40], [-99, 40.2], [-101, 40]]]}


def geojson(*stations):
    features = [
        {
            "properties": {"@id": f"node/{n}", "amenity": "charging_station"} | tags,
            "geometry": shape,
        }
        for n, (tags, shape) in enumerate(stations, 1)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize("columns", [None, {"plugs": "capacity", "power_kw": OUTPUT}])
@pytest.mark.parametrize(
    ("tags", "shape", "expected"),
    [
        ({"capacity": "6", "level": "1", OUTPUT: "150 kW"}, POINT, (6, 150, "ccs")),
        ({"capacity": "6", "level": "-1", OUTPUT: "150 kW"}, POINT, (6, 150, "ccs")),
        ({"capacity": "12", OUTPUT: "250 kW"}, SQUARE, (12, 250, "ccs")),
        ({CCS: "2"}, json.loads(json.dumps(SQUARE), parse_int=str), (2, None, "ccs")),
        ({CCS: "2"}, POINT, (2, None, "ccs")),
        ({"capacity": "many", CCS: "yes", OUTPUT: "50 kW;175000 W"}, POINT, (1, 175, "ccs")),
    ],
)
def test_floors_areas_and_missing_tags(tmp_path, columns, tags, shape, expected):
    file = geojson((PUBLIC, POINT), (PRIVATE, POINT), (tags, shape))
    inputs = read(tmp_path, {"stations.columns": columns}, stations=file)
    assert ports_of(inputs) == [("node/1", 4, 150, "ccs"), ("node/3", *expected)]
    assert inputs.stations.latitude == pytest.approx([40.1, 40.1])
    assert noted(inputs, "1 not public")
    assert noted(inputs, "1 tag with no clear number, such as many") == ("many" in tags.values())
    assert "OpenStreetMap" in inputs.sources["stations"].credit


def test_sockets_tell_ports_and_levels_and_what_is_not_for_cars_is_counted(tmp_path):
    triple = {
        "capacity": "2",
        CCS: "1",
        OUTPUT: "50 kW",
        "socket:chademo": "1",
        "socket:type2": "1",
    }
    stations = [
        triple,
        {"socket:tesla_destination": "3"},
        {"capacity": "2", "charging_station:output": "11 kW"},
        {"socket:schuko": "4"},
        PUBLIC | {"motorcar": "no"},
        PUBLIC | {"amenity": "fuel"},
    ]
    file = geojson(*((tags, POINT) for tags in stations))
    inputs = read(tmp_path, {"stations.level": "both"}, stations=file)
    assert ports_of(inputs) == [
        ("node/1", 1, 50, "ccs chademo"),
        ("node/1-l2", 1, None, "j1772"),
        ("node/2", 3, None, "nacs"),
        ("node/3", 2, 11, ""),
    ]
    assert inputs.stations.is_level2.tolist() == [False, True, True, True]
    assert noted(inputs, "2 that are no charging station for cars; 1 with no car's socket")


def test_a_reply_of_the_overpass_api(tmp_path):
    tags, place = PUBLIC | {"amenity": "charging_station"}, {"lat": 40.1, "lon": -100}
    node, way = {"type": "node", "id": 7, "tags": tags}, {"type": "way", "id": 7, "tags": tags}
    corner = {"type": "node", "id": 8} | place
    reply = json.dumps({"elements": [node | place, way | {"center": place}, corner]})
    assert ports_of(read(tmp_path, stations=reply)) == [
        ("node/7", 4, 150, "ccs"),
        ("way/7", 4, 150, "ccs"),
    ]


def test_the_disused_and_the_unplaced_are_left_out(tmp_path):
    rows = ["1,40,-100,4,50 kW;350 kW,", "2,,,4,,", "3,40,-100,4,,charging_station"]
    table = "\n".join([f"@id,@lat,@lon,{CCS},{OUTPUT},disused:amenity", *rows])
    inputs = read(tmp_path, stations=table)
    assert ports_of(inputs) == [(1, 4, 350, "ccs")]
    assert noted(inputs, "1 that are no charging station for cars; 1 with no position")
    assert noted(inputs, "each socket gets the greatest")
