import json
import shutil

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from evsched_mpi import expand
from evsched_mpi.results import blocks
from tests.report.cases import NAMES, named_stations, rewrite
from tests.worlds import Study, evsched


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    return named_stations(tmp_path_factory.mktemp("named"), stations={"synthetic": True})


def export(path, folder):
    code, _, errors = evsched("export", path, folder)
    assert code == 0, errors
    return {table.stem: pd.read_csv(table, engine="pyarrow") for table in folder.glob("*.csv")}


def geojson_in(folder):
    text = (folder / "stations.geojson").read_text(encoding="utf-8")
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_every_number_survives_in_any_size_of_block(tmp_path, monkeypatch):
    result = Study(tmp_path).busy_grid().run()
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 7)
    tables = export(result.path, tmp_path / "out")

    assert len(tables.pop("finances")) == 30
    assert set(tables) == {"vehicles", "stops", "stations", "ports", "load", "iterations", "prices"}
    for name, table in tables.items():
        numbers = result.table(name).select_dtypes("number")
        numbers = numbers.drop(
            columns=["origin_node", "destination_node", "failed_link", "gave_up_station"],
            errors="ignore",
        )
        np.testing.assert_array_equal(table[numbers.columns].astype(numbers.dtypes), numbers)
    assert len(geojson_in(tmp_path / "out")["features"]) == 30


def test_statuses_have_names_and_nodes_their_ids(named, tmp_path):
    path = shutil.copy(named.path, tmp_path / "renamed.h5")
    rewrite(path, nodes__node_id=[f"n{node}" for node in named.table("nodes")["node_id"]])
    vehicles = export(path, tmp_path)["vehicles"]

    assert vehicles["status"].tolist() == ["scheduled"] * 3 + ["infeasible"]
    assert set(vehicles["origin_node_id"] + vehicles["destination_node_id"]) == {"n0n30"}
    # 60% of 100 miles ends in the third 25-mile link.
    assert vehicles["failed_from_node_id"].fillna("").tolist() == ["", "", "", "n2"]
    assert vehicles["failed_to_node_id"].fillna("").tolist() == ["", "", "", "n3"]


def test_text_is_no_formula_and_tables_still_join(named, tmp_path):
    tables = export(named.path, tmp_path)

    assert tables["stations"]["name"].tolist() == [*NAMES[:3], "'=SUM(A1)"]
    assert set(tables["stops"]["trip_id"]) == {"'=a", "'=b", "'=c"}
    assert set(tables["stops"]["trip_id"]) < set(tables["vehicles"]["trip_id"])
    assert set(tables["stops"]["station_id"]) == set(tables["stations"]["station_id"])


def test_geojson_keeps_names_and_has_no_point_where_none_is_known(named, tmp_path):
    path = shutil.copy(named.path, tmp_path / "unplaced.h5")
    rewrite(
        path, stations__longitude=[-94.5, np.nan, 0, 0], stations__latitude=[36.5, np.nan, 0, 0]
    )
    export(path, tmp_path)
    collection = geojson_in(tmp_path)

    assert [each["properties"]["name"] for each in collection["features"]] == NAMES
    assert collection["features"][0]["geometry"] == {"type": "Point", "coordinates": [-94.5, 36.5]}
    assert collection["features"][1]["geometry"] is None
    assert "synthetic stations" in collection["notes"][0]
    assert "synthetic stations" in (tmp_path / "about.txt").read_text()


def test_empty_tables_keep_their_headers(tmp_path):
    tables = export(Study(tmp_path).straight_road(2, []).run().path, tmp_path / "out")

    assert (tables["stops"].shape, tables["stations"].shape) == ((0, 14), (0, 32))
    assert geojson_in(tmp_path / "out")["features"] == []


def test_an_input_of_the_run_is_never_overwritten(named):
    stations = named.path.with_name("stations.csv")
    before = stations.read_bytes()
    code, _, errors = evsched("export", named.path, named.path.parent)

    assert code == 2
    assert "would overwrite an input" in errors
    assert stations.read_bytes() == before
    assert not stations.with_name("vehicles.csv").exists()


@pytest.mark.parametrize("settings", [{}, {"preset": "realistic", "fleet": {"temperature_c": -5}}])
def test_exported_vehicles_are_the_same_cars_under_another_seed(study, settings):
    result = study.busy_grid(**settings).run("congestion.method=none")
    export(result.path, study.folder / "out")
    demand = f"demand.path={study.folder / 'out/vehicles.csv'}"
    again = study.run(demand, "seed=2", "congestion.method=none", output=study.folder / "again.h5")
    car = ["trip_id", "origin_node", "depart_s", "range_m", "battery_kwh", "start_soc", "model"]
    assert again.vehicles[[*car, "margin_soc"]].equals(result.vehicles[[*car, "margin_soc"]])


def test_a_geopackage_has_what_the_geojson_files_have_and_a_studys_sites(study, monkeypatch):
    monkeypatch.setattr("evsched_mpi.report.writing.write_findings", lambda *_: None)
    study.straight_road(11, [1], n_cars=2)
    grown = expand(study.scenario, sites=1, replications=1, quiet=True)
    for kind in ("csv", "gpkg", "gpkg"):
        assert evsched("export", grown.after.path, study.folder / kind, "--format", kind)[0] == 0
    names = {"stations": "stations", "roads": "links", "sites": "sites", "gaps": "gaps"}
    path = study.folder / "gpkg/map.gpkg"
    assert list(pyogrio.list_layers(path)[:, 0]) == list(names)
    for layer, name in names.items():
        features = json.loads((study.folder / f"csv/{name}.geojson").read_text())["features"]
        rows = pyogrio.read_arrow(path, layer)[1].to_pylist()
        assert len(rows) == len(features) > 0
        for row, each in zip(rows, features, strict=True):
            assert shapely.from_wkb(row.pop("geom")) == shapely.geometry.shape(each["geometry"])
            assert row == each["properties"]
    assert pyogrio.read_arrow(path, "sites")[1]["price_usd"].to_pylist() == [620_000]


def test_a_geopackage_may_have_empty_layers(study):
    result = study.straight_road(1, []).run()
    assert evsched("export", result.path, study.folder / "out", "--format", "gpkg")[0] == 0
    assert pyogrio.read_info(study.folder / "out/map.gpkg", "gaps")["features"] == 0


def test_finances_mark_the_stations_outside_the_study_area(study):
    """The road runs east from Oklahoma into Missouri."""
    study.straight_road(9, [1, 6], study_area={"states": ["OK"]}, stations={"synthetic": True})
    finances = export(study.run().path, study.folder / "out")["finances"].set_index("station_id")
    assert finances.in_area[[1, 2]].tolist() == [True, False]


def test_parquet_has_text_as_it_is(named, tmp_path):
    assert evsched("export", named.path, tmp_path, "--format", "parquet")[0] == 0
    assert pd.read_parquet(tmp_path / "stations.parquet").name.equals(named.stations.name)


def test_an_earlier_runs_table_is_not_left_beside_a_later_ones(study):
    lost = study.busy_grid().run("drivers.max_wait_min=1")
    assert len(export(lost.path, study.folder / "out")["unmade_stops"]) > 0
    assert len(export(study.run().path, study.folder / "out")["unmade_stops"]) == 0
