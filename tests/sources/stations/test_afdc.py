import argparse
import json

import numpy as np
import pytest
from pyproj import Transformer

from evsched_mpi.cli import stations as command
from evsched_mpi.support.errors import InputError
from tests.sources.toy import noted, ports_of, read, refusal

DOWNLOAD = """ID,Fuel Type Code,Groups With Access Code,EV DC Fast Count,EV Level2 EVSE Num,\
EV Network,EV Connector Types,Open Date,Longitude,Latitude
1,ELEC,Public - Call ahead,2,1,EVgo Network,CHADEMO J1772 J1772COMBO,1/15/2020,-100,40
2,ELEC,Public,8,,Tesla,TESLA,2023/06/01 00:00:00+00,-100,40
3,ELEC,Public,1,,Non-Networked,CHADEMO,,-100,40
4,ELEC,PLANNED - not yet accessible (Public),4,,Tesla,TESLA,,-100,40
5,ELEC,TEMPORARILY UNAVAILABLE (Public),4,,Tesla,TESLA,,-100,40
6,ELEC,Private - Government only,4,,Tesla,TESLA,,-100,40
7,CNG,Public,,,,,,-100,40
8,ELEC,Public,1,,Tesla,TESLA,43000,0,0
"""
UNITS = """ID,EV DC Fast Count,EV Level2 EVSE Num,Longitude,Latitude,\
EV CCS Connector Count,EV CCS Power Output (kW),EV CHAdeMO Connector Count,\
EV CHAdeMO Power Output (kW),EV J3400 Connector Count,EV J3400 Power Output (kW)
1,2,1,-100,40,1,150,1,50,0,
1,2,1,-100,40,0,,0,,1,250
1,2,1,-100,40,0,,0,,1,11
"""
STATION = {"id": 1, "ev_dc_fast_num": 2, "ev_level2_evse_num": 1}


def census(capsys, *words):
    command.add_arguments(parser := argparse.ArgumentParser())
    command.main(parser.parse_args([*map(str, words), "--json"]))
    return json.loads(capsys.readouterr().out)


def api_reply():
    def unit(level, **powers):
        connectors = {name: {"port_count": 1, "power_kw": kw} for name, kw in powers.items()}
        return {"charging_level": level, "connectors": connectors}

    units = [
        unit("dc_fast", J1772COMBO=150, CHADEMO=50),
        unit("dc_fast", TESLA=250),
        unit("2", TESLA=11),
    ]
    station = STATION | {"longitude": -100, "latitude": 40, "ev_charging_units": units}
    return json.dumps({"total_results": 3, "fuel_stations": [station]})


@pytest.mark.parametrize(
    ("filters", "ids"),
    [
        ({}, [1, 2, 3]),
        ({"level": "l2"}, [1]),
        ({"level": "both"}, [-1, 1, 2, 3]),
        ({"connectors": "CCS,nacs"}, [1, 2]),
        ({"connectors": "j1772"}, []),
        ({"networks": "evgo"}, [1]),
        ({"open_by": "2023-05-31"}, [1]),
        ({"open_by": "2023-06-01"}, [1, 2]),
    ],
)
def test_open_public_stations_are_filtered(tmp_path, filters, ids):
    inputs = read(tmp_path, {"stations": filters}, stations=DOWNLOAD)
    assert inputs.stations.station_id.tolist() == ids
    assert "Alternative Fuels Data Center" in inputs.sources["stations"].credit


@pytest.mark.parametrize(
    ("filters", "cause"),
    [({"connectors": "usb"}, "is no connector"), ({"networks": "Tesler"}, "Tesla")],
)
def test_a_misspelt_filter_is_refused(tmp_path, filters, cause):
    assert cause in refusal(tmp_path, {"stations": filters}, stations=DOWNLOAD)


@pytest.mark.parametrize("file", [UNITS, UNITS.replace("ID,", "Row,"), api_reply()])
@pytest.mark.parametrize(
    ("filters", "groups"),
    [
        ({}, [(1, 1, 250, "nacs"), (1, 1, 150, "ccs chademo")]),
        ({"level": "l2"}, [(1, 1, 11, "nacs")]),
        ({"connectors": "ccs,chademo"}, [(1, 1, 150, "ccs chademo")]),
        ({"connectors": "chademo"}, [(1, 1, 50, "ccs chademo")]),
    ],
)
def test_a_port_with_two_connectors_is_one_plug(tmp_path, file, filters, groups):
    assert ports_of(read(tmp_path, {"stations": filters}, stations=file)) == groups


def test_a_paged_reply_is_noted(tmp_path):
    assert noted(read(tmp_path, stations=api_reply()), "holds 1 of 3 results")


def test_web_mercator_needs_a_declared_crs(tmp_path):
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(-100, 40)
    feature = {"attributes": STATION, "geometry": {"x": x, "y": y}}
    reply = json.dumps({"spatialReference": {"wkid": 102100}, "features": [feature]})
    table = f"X,Y,ID,EV_DC_FAST\n{x},{y},1,2\n"
    assert "Set stations.crs" in refusal(tmp_path, stations=table)
    for inputs in (
        read(tmp_path, stations=reply),
        read(tmp_path, {"stations.crs": 3857}, stations=table),
    ):
        np.testing.assert_allclose(inputs.stations.latitude, [40])


def test_the_command_accounts_for_every_station(tmp_path, capsys):
    (tmp_path / "afdc.csv").write_text(DOWNLOAD)
    counts = census(capsys, tmp_path / "afdc.csv")
    assert (counts["stations"], counts["plugs"]) == (3, 11)
    assert counts["left_out"] == {
        "of other fuels": 1,
        "planned or unavailable": 2,
        "not public": 1,
        "with coordinates of zero": 1,
    }


@pytest.mark.parametrize(
    ("file", "options", "stations", "plugs"),
    [
        ("afdc/ga-units-2026.csv", "--level dcfc", 535, 2215),
        ("afdc/ga-units-2026.csv", "--level l2", 1873, 5243),
        ("afdc/ma-all-fuels-2025.csv", "--level dcfc", 466, 1627),
        ("afdc/ma-all-fuels-2025.csv", "--level l2", 3585, 8465),
        ("afdc/nj-api-2025.csv", "--level dcfc", 395, 1919),
        ("afdc/nj-api-2025.csv", "--level l2", 1360, 3520),
        ("afdc/sd-arcgis-2022.csv", "--level dcfc", 16, 70),
        ("afdc/sd-arcgis-2022.csv", "--level l2", 44, 94),
        ("afdc/or-2022.geojson", "--level dcfc", 179, 479),
        ("afdc/or-2022.geojson", "--level l2", 750, 1576),
        ("afdc/co-api-2018.json", "--level dcfc", 1, 1),
        ("afdc/co-api-2018.json", "--level l2", 9, 29),
        ("us/stations-afdc-2022.csv", "", 5754, 21695),
        ("us/stations-afdc-2022.csv", "--exclude-states AK,HI,PR", 5705, 21596),
        ("us/stations-dcfc-standin.csv", "", 14260, 68362),
        ("us/stations-l2-standin.csv", "--level l2", 64477, 169385),
    ],
)
def test_real_downloads_give_their_counts(shared_data, capsys, file, options, stations, plugs):
    counts = census(capsys, shared_data / file, *options.split())
    assert (counts["stations"], counts["plugs"]) == (stations, plugs)


def test_real_downloads_give_their_power_and_their_faults(shared_data, capsys):
    folder = shared_data / "afdc"
    assert census(capsys, folder / "ga-units-2026.csv")["power_kw"]["median"] == 250
    assert "10 of 18" in census(capsys, folder / "co-api-2018.json")["warnings"][0]
    with pytest.raises(InputError, match="no column for coordinates"):
        census(capsys, folder / "ca-no-coordinates-2021.csv")
