import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import evsched_mpi
from evsched_mpi.results.layout import COLUMNS
from tests.worlds import differences, evsched


def test_h5py_alone_reads_it(study):
    study.busy_grid(demand={"synthetic": True}).run()
    with h5py.File(study.output) as file:
        assert {name: set(group) for name, group in file.items()} == {
            n: set(c) for n, c in COLUMNS.items()
        }
        for group in file.values():
            assert len({dataset.shape for dataset in group.values()}) == 1
            assert all(d.attrs["units"] and d.attrs["description"] for d in group.values())
        statuses = h5py.check_enum_dtype(file["vehicles/status"].dtype)
        assert (statuses["scheduled"], statuses["no_charge_needed"]) == (0, 1)
        assert json.loads(file.attrs["scenario"])["charging"]["min_soc"] == 20
        inputs = json.loads(file.attrs["inputs"])
        assert [inputs[kind]["synthetic"] for kind in ("roads", "demand")] == [False, True]
        assert (file.attrs["format_version"], file.attrs["ranks"]) == (1, 1)
    assert not list(study.folder.glob(".*"))


def test_the_tables_agree_with_one_another(study):
    result = study.busy_grid(n_trips=1500).run("congestion.method=none")
    trips, stations = result.vehicles.set_index("trip_id"), result.stations.set_index("station_id")
    stops = result.stops.eval("wait_s = start_s - arrive_s").eval("charge_s = end_s - start_s")
    assert trips.index.tolist() == list(range(1, 1501))
    assert stops.equals(stops.sort_values(["trip_id", "link_index"]))
    by_trip = stops.groupby("trip_id").sum().reindex(trips.index, fill_value=0)
    for column in ("wait_s", "charge_s", "energy_kwh"):
        assert trips[column].to_numpy() == pytest.approx(by_trip[column].to_numpy())
    by_station = stops.groupby("station_id").sum().reindex(stations.index, fill_value=0)
    assert stations.total_wait_s.to_numpy() == pytest.approx(by_station.wait_s.to_numpy())
    utilisation = by_station.charge_s / stations.plugs / 86_400
    assert stations.utilisation.to_numpy() == pytest.approx(utilisation.to_numpy())
    assert result.summary["overloaded_stations"] == (utilisation > 1).sum() > 0
    assert result.summary["worst_stations"][0]["station_id"] == by_station.wait_s.idxmax()
    for station_id, here in stops.groupby("station_id"):
        starts, ends = here.start_s.to_numpy()[:, None], here.end_s.to_numpy()
        assert ((starts >= starts.T) & (starts < ends)).sum(axis=1).max() <= stations.plugs[
            station_id
        ]


def test_the_rows_do_not_depend_on_the_size_of_a_block(study, monkeypatch):
    whole = study.busy_grid().run(output=study.folder / "whole.h5")
    monkeypatch.setattr("evsched_mpi.results.trip_tables._BLOCK_TRIPS", 7)
    result = study.run()
    assert result.vehicles.equals(whole.vehicles)
    assert result.stops.equals(whole.stops)


def test_text_ids_stay_text(study):
    study.straight_road(9, [5], n_cars=2)
    for name, text in (("trips.csv", "007"), ("stations.csv", "Zürich")):
        path = study.folder / name
        path.write_text(path.read_text().replace("\n1,", f"\n{text},"), encoding="utf-8")
    stops = study.run().stops
    assert stops[["trip_id", "station_id"]].to_numpy().tolist() == [
        ["007", "Zürich"],
        ["2", "Zürich"],
    ]
    assert "to station Zürich" in evsched("trip", study.output, "007")[1]


def test_the_python_api_gives_the_commands_result(study):
    study.busy_grid().run("stations.power_kw=150", "fleet.range_mi=[200, 300]")
    settings = {"stations.power_kw": 150, "fleet": {"range_mi": np.array([200, 300])}}
    result = evsched_mpi.run(study.scenario, settings, output=study.folder / "api.h5", quiet=True)
    assert differences(result.path, study.output) == []
    assert evsched_mpi.open_result(study.output).stops.equals(result.stops)
    with pytest.raises(evsched_mpi.InputError, match="power_kw"):
        evsched_mpi.run(study.scenario, {"stations.power": 1})


def test_a_result_of_format_1_still_opens():
    """The file is the worked queue of three cars. It is never written again."""
    path = Path(__file__).parent / "format-1.h5"
    result = evsched_mpi.open_result(path)
    assert result.vehicles.wait_s.tolist() == [0, 3600, 7200]
    assert result.stops.station_id.tolist() == [1, 2] * 3
    assert "Feasible trips" in evsched("summary", path)[1]
    assert "120.0 min" in evsched("trip", path, 3)[1].replace("2.0 h", "120.0 min")


def test_a_missing_table_is_a_missing_key_and_a_plain_message():
    result = evsched_mpi.open_result(Path(__file__).parent / "format-1.h5")
    with pytest.raises(KeyError, match=r"no table prices\. It has .*vehicles\.$") as raised:
        result.table("prices")
    assert isinstance(raised.value, evsched_mpi.InputError)


def test_a_newer_format_is_refused(study):
    study.straight_road(3, [1]).run()
    with h5py.File(study.output, "r+") as file:
        file.attrs["format_version"] = 99
    code, _, errors = evsched("summary", study.output)
    assert (code, "Upgrade evsched" in errors) == (2, True)
