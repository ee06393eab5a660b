import shutil

import pytest

from evsched_mpi.support.errors import InputError
from tests.sources.polaris.model import execute, point_blob

PLUGS = "EV_Charging_Station_Plugs"


def test_public_stations_are_read_by_level(saved, model):
    fast = saved.stations()
    assert fast.station_id.tolist() == model.stations.id.tolist()
    assert fast.plugs.tolist() == model.stations.plugs.tolist()
    assert fast.x_m.tolist() == model.stations.x.tolist()
    assert saved.noted("left out 41 private or for freight")
    slow = saved.stations(stations={"level": "l2"})
    assert (slow.plugs.tolist(), set(slow.ports.rated_kw)) == ([4] * 5, {7})


def test_rows_of_one_level_add_up(saved, model):
    execute(
        saved.supply,
        "INSERT INTO EV_Charging_Station_Plug_Types VALUES (4, 150000, 'Electric');"
        f"INSERT INTO {PLUGS} VALUES (1, 3, 10), (1, 4, 100), (8, 4, 0)",
    )
    stations = saved.stations()
    assert stations.plugs[0] == model.stations.plugs.iloc[0] + 110
    assert stations.ports.rated_kw[:3].tolist() == [150, 50, 50]
    assert stations.ports.plugs[:2].tolist() == [100, model.stations.plugs.iloc[0] + 10]


def test_plug_types_can_be_given_another_power(saved):
    stations = saved.stations(polaris={"plug_kw": {2: 120, 3: 1}})
    assert (stations.plugs.tolist(), set(stations.ports.rated_kw)) == ([4] * 5, {120})
    assert saved.noted("18 of type 1 (1 kW), 20 of type 2 (120 kW)")
    with pytest.raises(InputError, match=r"names type 9.*Use one of: 1, 2, 3"):
        saved.stations(polaris={"plug_kw": {9: 50}})


def test_the_older_table_has_a_public_flag_and_only_its_geometry_counts(saved):
    blob = point_blob(-399_000, 1_800_500).hex()
    execute(
        saved.supply,
        "DROP TABLE EV_Charging_Stations;"
        "CREATE TABLE ev_charging_stations (ID, Longitude, Latitude, Public_Flag, geo);"
        f"INSERT INTO ev_charging_stations VALUES (2, 9, 9, 1, x'{blob}'), (1, 9, 9, 0, x'{blob}');"
        f"DELETE FROM {PLUGS} WHERE station_id > 2",
    )
    stations = saved.stations()
    assert (stations.station_id.tolist(), stations.x_m.tolist()) == ([2], [-399_000])


def test_stations_of_another_model_are_reprojected(saved):
    other = shutil.copy(saved.supply, saved.folder / "Other-Supply.sqlite")
    execute(
        other,
        "UPDATE geometry_columns SET srid = 32614;"
        "UPDATE EV_Charging_Stations SET X = 500000, Y = 4330000",
    )
    assert saved.stations(stations={"path": other.name}).longitude == pytest.approx(-99)


def test_a_station_is_in_the_state_of_its_location(saved):
    execute(saved.supply, "UPDATE EV_Charging_Stations SET location = 60 WHERE ID = 1")
    assert saved.stations(exclude_states=["MO"]).station_id[0] == 8


def test_a_model_may_have_no_chargers(saved):
    execute(saved.supply, f"DELETE FROM {PLUGS}; DELETE FROM EV_Charging_Stations")
    assert len(saved.stations().station_id) == 0


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("999, 3, 1", "station_id 999: no such station"),
        ("8, 9, 1", "station_id 8: its plug_type has no power"),
        ("8, 3, NULL", "station_id 8: plug_count is not a count"),
        ("8, 3, -1", "station_id 8: plug_count is not a count"),
        ("8, 3, 1e12", "over 100,000 plugs"),
    ],
)
def test_faulty_plugs_are_refused_by_name(saved, row, message):
    execute(saved.supply, f"INSERT INTO {PLUGS} VALUES ({row})")
    with pytest.raises(InputError, match=message):
        saved.stations()


def test_afdc_filters_are_refused(saved):
    with pytest.raises(InputError, match=r"Remove stations\.connectors"):
        saved.stations(stations={"connectors": ["CCS"]})


def test_beside_station_type_the_public_flag_holds_the_data(saved, model):
    execute(
        saved.supply,
        "ALTER TABLE EV_Charging_Stations ADD Public_Flag;"
        "UPDATE EV_Charging_Stations SET Public_Flag = (Station_Type = 0), Station_Type = 1;"
        "UPDATE EV_Charging_Stations SET Public_Flag = NULL, Station_Type = 0 WHERE ID = 1",
    )
    assert saved.stations().station_id.tolist() == model.stations.id.tolist()


@pytest.mark.parametrize(
    ("value", "message"),
    [(1, "private or for freight. Set Station_Type to 0"), (7, "station_type is not 0, 1 or 2")],
)
def test_a_model_with_no_public_station_is_refused(saved, value, message):
    execute(saved.supply, f"UPDATE EV_Charging_Stations SET Station_Type = {value}")
    with pytest.raises(InputError, match=message):
        saved.stations()
