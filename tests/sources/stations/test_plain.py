from evsched_mpi.model.inputs import Connector
from tests.sources.toy import assert_same, noted, read, refusal

TITLE = "Ladesäulenregister;;\nStand: 01.08.2026;;\n"
HEADER = "Breitengrad;Längengrad;Anzahl Ladepunkte;P1 [kW];Art;Steckertypen1"
ROWS = [
    "40,1;-99,9;4;150,5;Schnellladeeinrichtung;DC Fahrzeugkupplung Typ Combo 2 (CCS)",
    "40,1;-100,1;2;50;Schnellladeeinrichtung;DC CHAdeMO",
    "40,1;-100,1;2;50;Schnellladeeinrichtung;DC CHAdeMO",
    "40,2;-100,0;2;22;Normalladeeinrichtung;AC Typ 2 Steckdose",
]
COLUMNS = {
    "latitude": "Breitengrad",
    "longitude": "Längengrad",
    "plugs": "Anzahl Ladepunkte",
    "power_kw": "P1 [kW]",
}


def register(rows=ROWS):
    return (TITLE + "\n".join([HEADER, *rows])).encode("cp1252")


def test_a_register_with_its_own_headers_and_no_ids_is_read(tmp_path):
    inputs = read(tmp_path, {"stations.columns": COLUMNS}, stations=register())
    assert inputs.stations.station_id.tolist() == [1, 2, 3, 4]
    assert inputs.stations.longitude.tolist() == [-100.1, -100.1, -100, -99.9]
    assert inputs.stations.ports.rated_kw.tolist() == [50, 50, 22, 150.5]
    assert noted(inputs, "1 of 22 kW or less count as DC fast")
    shuffled = read(tmp_path, {"stations.columns": COLUMNS}, stations=register(ROWS[::-1]))
    assert_same(inputs, shuffled)


def test_a_register_tells_levels_and_connectors(tmp_path):
    columns = COLUMNS | {"level": "Art", "connectors": "Steckertypen1"}
    inputs = read(
        tmp_path, {"stations.columns": columns, "fleet.models": "us"}, stations=register()
    )
    assert inputs.stations.ports.connectors.tolist() == [Connector.chademo] * 2 + [Connector.ccs]


def test_columns_that_are_not_found_are_refused(tmp_path):
    assert "stations.columns" in refusal(tmp_path, stations=register())
    misspelt = {"stations.columns": COLUMNS | {"power_kw": "P9"}}
    assert "power_kw named 'P9'" in refusal(tmp_path, misspelt, stations=register())


def test_named_coordinates_win_over_others(tmp_path):
    table = "plugs,longitude,latitude,east,north\n1,5,5,-100,40\n"
    inputs = read(tmp_path, {"stations.columns": {"x": "east", "y": "north"}}, stations=table)
    assert inputs.stations.longitude.tolist() == [-100]
