import json

import numpy as np
import pytest

from tests.sources.toy import noted, ports_of, read, refusal


def unit(port_count, level="dc_fast", **connectors):
    described = {name: {"port_count": n, "power_kw": kw} for name, (n, kw) in connectors.items()}
    return {"charging_level": level, "port_count": port_count, "connectors": described}


def api_reply(total, *units):
    station = {"id": 1, "ev_dc_fast_num": total, "longitude": -100, "latitude": 40}
    return json.dumps({"fuel_stations": [station | {"ev_charging_units": units}]})


BOTH = {"J1772COMBO": (1, 150), "CHADEMO": (1, 50)}


APART = [(1, 150, "ccs"), (1, 50, "chademo")]


@pytest.mark.parametrize(
    ("reply", "wanted", "groups"),
    [
        (api_reply(2, unit(2, **BOTH)), [], APART),
        (api_reply(2, unit(2, **BOTH)), ["ccs", "chademo"], APART),
        (api_reply(2, unit(2, **BOTH)), ["ccs"], APART[:1]),
        (api_reply(1, unit(1, **BOTH)), ["ccs", "chademo"], [(1, 150, "ccs chademo")]),
        (
            api_reply(2, unit(1, J1772COMBO=(2, 50)), unit(1, TESLA=(1, 250))),
            ["ccs"],
            [(1, 50, "ccs")],
        ),
        (api_reply(None, unit(2, **BOTH), unit(4, "2", J1772=(4, 7))), [], APART),
        (api_reply(5, unit(1, **BOTH), unit(4, J3271=(4, 1200))), [], [(1, 150, "ccs chademo")]),
        (api_reply(1, unit(1, J1772COMBO=(1, 350), J3271=(1, 1200))), [], [(1, 350, "ccs")]),
        (api_reply(2, unit(2, J1772COMBO=(1, 350), J3271=(1, 1200))), [], [(1, 350, "ccs")]),
        (api_reply(1, unit(1, J1772COMBO=(1, 7400))), [], [(1, None, "ccs")]),
    ],
)
def test_a_unit_counts_its_own_ports_for_cars(tmp_path, reply, wanted, groups):
    inputs = read(tmp_path, {"stations.connectors": wanted}, stations=reply)
    assert [group[1:] for group in ports_of(inputs)] == groups


def test_each_cable_keeps_its_power(tmp_path):
    ports = read(tmp_path, stations=api_reply(1, unit(1, **BOTH))).stations.ports
    np.testing.assert_equal(ports.connector_kw, [[150, np.nan, 50, np.nan]])


@pytest.mark.parametrize(("total", "plugs"), [(5, [1, 4]), (1, [1])])
def test_the_stations_own_count_stands_and_the_slowest_ports_make_it_up(tmp_path, total, plugs):
    inputs = read(tmp_path, stations=api_reply(total, unit(2, **BOTH)))
    assert inputs.stations.ports.plugs.tolist() == plugs
    assert inputs.stations.ports.rated_kw[0] == 150
    assert noted(inputs, "the units of 1 station differ from the count")


@pytest.mark.parametrize(
    "table",
    [
        "ID,EV DC Fast Count,Longitude,Latitude,EV CCS Connector Count,EV J3271 Connector Count\n"
        "1,3,-100,40,2,0\n1,3,-100,40,0,1\n2,1,-100,40,0,1\n",
        "ID,EV DC Fast Count,Longitude,Latitude,EV Connector Types\n"
        "1,2,-100,40,J1772COMBO\n2,1,-100,40,J1772 J3271\n",
        "station_id,plugs,longitude,latitude,connectors\n1,2,-100,40,ccs\n2,1,-100,40,mcs\n",
    ],
)
def test_plugs_for_trucks_are_left_out(tmp_path, table):
    inputs = read(tmp_path, stations=table)
    assert (inputs.stations.station_id.tolist(), inputs.stations.plugs.tolist()) == ([1], [2])
    assert noted(inputs, "1 with plugs for trucks only")
    assert read(tmp_path, {"stations.connectors": "mcs"}, stations=table).stations.plugs[-1] == 1


@pytest.mark.parametrize("count", [-1, 1.5, "many"])
def test_an_impossible_port_count_is_refused(tmp_path, count):
    reply = api_reply(1, unit(count, **BOTH))
    assert "is not the API's list of units" in refusal(tmp_path, stations=reply)


def test_as_many_units_as_ports_are_a_port_each(tmp_path):
    two_cables = unit(None, J1772COMBO=(2, 350))
    inputs = read(tmp_path, stations=api_reply(3, two_cables, two_cables, unit(None, **BOTH)))
    assert ports_of(inputs) == [(1, 2, 350, "ccs"), (1, 1, 150, "ccs chademo")]
