"""Plain tables that describe ports: by row, by column and in any unit."""

import pytest

from tests.sources.toy import assert_same, noted, ports_of, read, refusal

HEADER = "station_id,longitude,latitude,plugs"
BOTH = {"stations.level": "both", "fleet.models": "us"}
IRVE = {
    "plugs": "nbre_pdc",
    "longitude": "consolidated_longitude",
    "latitude": "consolidated_latitude",
    "power_kw": "puissance_nominale",
    "name": "nom_station",
}


def irve(*stations):
    """A row for each plug, with its station's total. A station is its plugs' powers."""
    header = "id_station,nom_station,nbre_pdc,id_pdc,puissance_nominale,prise_type_2,"
    header += "prise_type_combo_ccs,condition_acces,consolidated_longitude,consolidated_latitude"
    rows = [
        f"P{n},Aire {n},{len(powers)},E{n}{plug},{kw},{kw > 3000 or kw < 30},{30 < kw < 3000},"
        f"Accès libre,-100,40.{n}"
        for n, powers in enumerate(stations, 1)
        for plug, kw in enumerate(powers)
    ]
    return "\n".join([header, *rows])


def groups(folder, table, settings=BOTH, **columns):
    named = {"stations.columns": columns} if columns else {}
    return ports_of(read(folder, settings | named, stations=table))


@pytest.mark.parametrize(
    ("id_column", "ids"),
    [(None, [1, 2, 3]), ("id_station", ["P1", "P2", "P3"]), ("id_pdc", ["E10", "E20", "E30"])],
)
def test_a_row_for_each_plug_that_repeats_the_total(tmp_path, id_column, ids):
    settings = {"stations.columns": IRVE | ({"station_id": id_column} if id_column else {})}
    table = irve([150] * 8, [300] * 4, [50] * 2)
    inputs = read(tmp_path, settings, stations=table)
    assert (inputs.stations.station_id.tolist(), inputs.stations.plugs.tolist()) == (ids, [8, 4, 2])
    assert noted(inputs, "each row is read as one plug, which makes 3 stations with 14 plugs")
    header, *rows = table.splitlines()
    assert_same(inputs, read(tmp_path, settings, stations="\n".join([header, *rows[::-1]])))
    as_groups = read(tmp_path, settings | {"stations.one_row_per": "group"}, stations=table)
    assert as_groups.stations.plugs.sum() == 84


def test_such_rows_keep_each_plugs_power_connector_and_level(tmp_path):
    listed = {"connectors": ["prise_type_2", "prise_type_combo_ccs"]}
    for columns in (listed, {"j1772": "prise_type_2", "ccs": "prise_type_combo_ccs"}):
        found = groups(tmp_path, irve([300, 50, 300, 22]), **IRVE, **columns)
        assert found == [(-1, 1, 22, "j1772"), (1, 2, 300, "ccs"), (1, 1, 50, "ccs")]


def test_rows_that_may_be_either_are_counted_whole_and_named(tmp_path):
    table = f"{HEADER}\n1,-100,40,2\n2,-100,40,2\n"
    inputs = read(tmp_path, stations=table)
    assert (inputs.stations.plugs.tolist(), noted(inputs, "one_row_per: port")) == ([2, 2], True)
    assert groups(tmp_path, table, {"stations.one_row_per": "port"}) == [(1, 2, None, "")]
    assert "one_row_per: port" in refusal(tmp_path, stations=table.replace("\n2,", "\n1,"))


def test_rows_with_one_id_are_its_groups_of_ports(tmp_path):
    table = f"{HEADER},power_kw\n1,-100,40,2,50\n1,-100,40,2,350\n"
    assert groups(tmp_path, table) == [(1, 2, 350, ""), (1, 2, 50, "")]
    assert "is a duplicate" in refusal(tmp_path, stations=table.replace("40,2,50", "40.1,2,50"))


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("ccs,chademo", "6,1", [(5, None, "ccs"), (1, None, "ccs chademo")]),
        ("ccs,chademo", "5,1", [(5, None, "ccs"), (1, None, "chademo")]),
        ("ccs,chademo", "yes,x", [(6, None, "ccs chademo")]),
        ("ccs,chademo", "1,1", [(6, None, "ccs chademo")]),
        ("ccs,chademo", "WAHR,FALSCH", [(6, None, "ccs")]),
        ("ccs,ccs_kw,j1772,j1772_kw", "4,150,2,11", [(2, 11, "j1772"), (4, 150, "ccs")]),
        ("ccs,j1772,power_kw", "4,2,150", [(2, None, "j1772"), (4, 150, "ccs")]),
        ("connectors,power_kw,chademo_kw", "ccs chademo,350,50", [(6, 350, "ccs chademo")]),
        ("connectors,access", "ccs,Tesla only", [(6, None, "ccs tesla-only")]),
    ],
)
def test_columns_by_connector(tmp_path, columns, cells, expected):
    found = groups(tmp_path, f"{HEADER},{columns}\n1,-100,40,6,{cells}\n")
    assert [group[1:] for group in found] == expected


def test_numbered_columns_are_cables_or_with_their_own_powers_ports(tmp_path):
    table = f"{HEADER},S1,P1,S2,P2\n1,-100,40,2,CCS,150,CHAdeMO,50\n2,-100,40.1,1,CCS,50,,\n"
    assert groups(tmp_path, table, connectors=["S1", "S2"]) == [
        (1, 2, None, "ccs chademo"),
        (2, 1, None, "ccs"),
    ]
    paired = groups(tmp_path, table, connectors=["S1", "S2"], power_kw=["P1", "P2"])
    assert paired == [(1, 1, 150, "ccs"), (1, 1, 50, "chademo"), (2, 1, 50, "ccs")]
    powers = groups(tmp_path, table, power_kw=["P1", "P2"])
    assert powers == [(1, 1, 150, ""), (1, 1, 50, ""), (2, 1, 50, "")]
    uneven = {"stations.columns": {"connectors": ["S1", "S2"], "power_kw": ["P1", "P2", "P2"]}}
    assert "one for each column of connectors" in refusal(tmp_path, uneven, stations=table)


@pytest.mark.parametrize(
    ("cells", "kw", "has_note"),
    [
        (["150", "7400", "3700"], [150, 7.4, 3.7], True),
        (["150000", "22000", "1400"], [150, 22, 1.4], True),
        (["7400 W", "0.35 MW", "22kVA"], [7.4, 350, 22], False),
        (["50; 150", "3.7;22", "50"], [150, 22, 50], False),
        (["2000 kW", "1200", "50"], [2000, 1200, 50], False),
    ],
)
def test_power_in_other_units(tmp_path, cells, kw, has_note):
    rows = [f"{n},-100,40.{n},1,{cell}" for n, cell in enumerate(cells)]
    inputs = read(tmp_path, stations="\n".join([f"{HEADER},power_kw", *rows]))
    assert inputs.stations.ports.rated_kw == pytest.approx(kw)
    assert noted(inputs, "power_kw is read as watts") == has_note


def test_any_field_can_be_mapped_or_set_aside(tmp_path):
    rows = ["1,-100,40,1,2020-01-05,Accès libre,E,-1", "2,-100,40,1,2025-01-05,public,In Betrieb,0"]
    rows += ["3,-100,40,1,2020-01-05,Accès réservé,E,0", "4,-100,40,1,2020-01-05,ask,planned,0"]
    table = "\n".join([f"{HEADER},depuis,acces,statut,level", *rows])
    columns = {"open_date": "depuis", "access": "acces", "status": "statut"}
    settings = {"stations.open_by": "2024-01-01", "stations.columns": columns}
    assert "{level: null}" in refusal(tmp_path, settings, stations=table)
    columns["level"] = None
    inputs = read(tmp_path, settings, stations=table)
    assert inputs.stations.station_id.tolist() == [1]
    assert noted(inputs, "1 not public; 1 planned or unavailable; 1 opened after 2024-01-01")
    assert noted(inputs, "acces has words that are not known (ask)")


def test_a_level_that_the_power_belies_is_refused(tmp_path):
    assert "If it is a floor" in refusal(
        tmp_path, stations=f"{HEADER},level,power_kw\n1,-100,40,2,1,150"
    )


def test_what_a_row_lacks_is_not_made_up_in_silence(tmp_path):
    rows = ["1,-100,40,8,2,0,public", "2,-100,40.1,4,0,0,public", "3,-100,40.2,2,2,0,Not public"]
    inputs = read(tmp_path, stations="\n".join([f"{HEADER},ccs,chademo,access", *rows]))
    assert ports_of(inputs) == [(1, 8, None, "ccs")]
    assert noted(inputs, "fewer cables than plugs in 1 row")
    assert noted(inputs, "1 that say no to every connector; 1 not public")


@pytest.mark.parametrize("named", ["CCS J1772", "DC Tesla Fahrzeugkupplung (Typ 2)"])
def test_a_fast_rating_is_no_level_2_ports(tmp_path, named):
    table = f"{HEADER},connectors,power_kw,level\n1,-100,40,4,{named},150,\n"
    table += "2,-100,40,1,ccs j1772,150,l2"
    assert groups(tmp_path, table, BOTH | {"stations.level": "l2"}) == [(2, 1, None, "j1772")]


def test_watts_with_a_comma_are_ambiguous(tmp_path):
    table = f'{HEADER},power_kw\n1,-100,40,4,"150,000 W"\n'
    assert groups(tmp_path, table, {"stations.decimal": "point"}) == [(1, 4, 150, "")]
    assert "is ambiguous" in refusal(tmp_path, stations=table)


def test_one_id_in_two_places_is_no_station(tmp_path):
    table = (
        irve([150] * 8, [50], [50]).replace("P2,", "Non concerné,").replace("P3,", "Non concerné,")
    )
    columns = IRVE | {"station_id": "id_station"}
    assert "also stands far from here" in refusal(
        tmp_path, {"stations.columns": columns}, stations=table
    )
    assert len(groups(tmp_path, table, **columns | {"station_id": None})) == 3


def test_the_papers_cars_run_a_table_of_one_kind_at_either_level(tmp_path):
    table, slow = f"{HEADER},connectors\n1,-100,40,4,ccs\n", {"stations.level": "l2"}
    assert groups(tmp_path, table, slow) == [(1, 4, None, "ccs")]
    assert groups(tmp_path, table, BOTH | slow) == []
    assert groups(tmp_path, f"{table}2,-100,40.1,1,j1772\n", slow) == [(2, 1, None, "j1772")]


@pytest.mark.parametrize(("column", "cell"), [("nacs", "no"), ("access", "private")])
def test_a_column_that_would_lose_most_stations_is_refused_until_set_aside(tmp_path, column, cell):
    table = f"{HEADER},{column}\n1,-100,40,4,{cell}\n"
    assert f"{{{column}: null}} in stations.columns" in refusal(tmp_path, stations=table)
    assert groups(tmp_path, table, **{column: None}) == [(1, 4, None, "")]
