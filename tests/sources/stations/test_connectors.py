import numpy as np
import pytest

from evsched_mpi.model.inputs import Connector
from evsched_mpi.sources.stations.reading import read_file
from tests.sources.toy import noted, read, refusal, scenario_of

CCS, NACS, CHADEMO, J1772, TESLA_ONLY = map(int, Connector)
HEADER = "station_id,plugs,longitude,latitude"
MODELS = {"fleet.models": "us"}
SUPERCHARGERS = """ID,EV DC Fast Count,EV Network,Access Days Time,Open Date,Longitude,Latitude,\
EV CCS Connector Count,EV J3400 Connector Count,EV J3400 Power Output (kW)
1,1,Tesla,24 hours daily,2023-01-01,-100,40,0,1,150
2,1,Tesla,24 hours daily,2015-01-01,-100,40,0,1,250
3,1,Tesla,24 hours daily. Open to Teslas only.,2023-01-01,-100,40,0,1,250
4,1,Tesla,24 hours daily. NACS partner enabled.,2015-01-01,-100,40,0,1,150
5,1,Tesla,,12/31/2019,-100,40,0,1,
6,1,Tesla,,2020-01-01,-100,40,0,1,
7,1,Tesla,,2015-01-01,-100,40,1,1,150
8,1,IONNA,,2015-01-01,-100,40,0,1,150
"""


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("ccs chademo", CCS | CHADEMO),
        ("CCS1; NACS", CCS | NACS),
        ("tesla-only", TESLA_ONLY),
        ("Tesla Only", TESLA_ONLY),
        ("CHADEMO J1772 J1772COMBO", CCS | CHADEMO),
        ("DC Kupplung Combo / AC Steckdose Typ 2", CCS),
        ("", 0),
    ],
)
def test_a_plain_table_names_connectors(tmp_path, text, bits):
    inputs = read(tmp_path, MODELS, stations=f"{HEADER},connectors\n1,2,-100,40,{text}\n")
    assert inputs.stations.connectors.tolist() == [bits]


def test_an_unknown_connector_is_refused_only_where_it_matters(tmp_path):
    table = f"{HEADER},connectors\n1,2,-100,40,tesla-onyl\n"
    assert "row 2, station_id 1: connectors" in refusal(tmp_path, MODELS, stations=table)
    assert read(tmp_path, stations=table).stations.plugs.tolist() == [2]


def test_a_plain_table_is_filtered(tmp_path):
    rows = ["1,2,-100,40,ccs,EVgo", "2,2,-100,40,tesla-only,Tesla", "3,2,-100,40,nacs,Tesla"]
    table = "\n".join([f"{HEADER},connectors,network", *rows])
    for filters, ids in (
        ({"connectors": "nacs"}, [2, 3]),
        ({"connectors": "tesla-only"}, [2]),
        ({"connectors": "ccs,tesla-only", "networks": "evgo"}, [1]),
    ):
        stations = read(tmp_path, {"stations": filters}, stations=table).stations
        assert stations.station_id.tolist() == ids


def test_superchargers_are_told_by_their_hours_then_their_power_then_their_age(tmp_path):
    inputs = read(tmp_path, MODELS, stations=SUPERCHARGERS)
    expected = [TESLA_ONLY, NACS, TESLA_ONLY, NACS, TESLA_ONLY, NACS, CCS | NACS, NACS]
    assert inputs.stations.connectors.tolist() == expected
    assert noted(inputs, "who may use 4 Superchargers")
    assert noted(inputs, "before 2020 (2 of them)")
    closed = read(tmp_path, {"stations.connectors": "tesla-only"}, stations=SUPERCHARGERS)
    assert closed.stations.station_id.tolist() == [1, 3, 5]


def test_each_level_has_its_own_connectors(tmp_path):
    table = (
        "ID,EV DC Fast Count,EV Level2 EVSE Num,EV Connector Types,Longitude,Latitude\n"
        "1,2,1,CHADEMO J1772 J1772COMBO,-100,40\n"
    )
    stations = read(tmp_path, {"stations.level": "both"}, stations=table).stations
    assert stations.connectors.tolist() == [J1772, CCS | CHADEMO]


@pytest.mark.parametrize("header", [HEADER, "ID,EV DC Fast Count,Longitude,Latitude"])
def test_local_use_is_read(tmp_path, header):
    table = f"{header},local_use_percent\n2,2,-100,40,25%\n1,2,-100,40,\n"
    np.testing.assert_equal(read(tmp_path, stations=table).stations.local_use_percent, [np.nan, 25])
    assert "from 0 to 100" in refusal(tmp_path, stations=table.replace("25%", "125"))
    assert noted(read(tmp_path, stations=table.replace("25%", "0.25")), "If they are fractions")


@pytest.mark.parametrize(
    ("file", "count"), [("us/stations-2026-composite.csv", 912), ("afdc/ga-units-2026.csv", 16)]
)
def test_real_files_give_their_tesla_only_sites(shared_data, file, count):
    scenario = scenario_of({"stations.path": shared_data / file, "exclude_states": []}, MODELS)
    assert (read_file(scenario, []).listing.rows["connectors"] == TESLA_ONLY).sum() == count
