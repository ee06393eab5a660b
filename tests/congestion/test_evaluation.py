"""Plans from elsewhere: `evsched evaluate`."""

import numpy as np
import pandas as pd
import pytest

import evsched_mpi
from evsched_mpi.results.reader import Result
from tests.worlds import LINK_M, Study, differences, evsched

HEADER = "trip_id,link_index,station_id,soc_out\n"
RUNS = {
    "the paper's model": lambda study: study.busy_grid(),
    "as printed": lambda study: study.busy_grid(preset="as-printed"),
    "reservations": lambda study: study.busy_grid(congestion={"method": "booked"}),
    "realistic": lambda study: study.mixed_grid(
        preset="realistic",
        demand={"ev_share": 0.9},
        drivers={"max_drive_h": 3, "max_wait_min": 5},
        fleet={"energy_factor": 2.2},
        congestion={"max_iterations": 3},
    ),
}


def evaluated(study, rows, *settings, header=HEADER):
    (study.folder / "plans.csv").write_text(header + rows)
    words = ["--set", *settings] if settings else []
    code, _, errors = evsched("evaluate", study.scenario, study.folder / "plans.csv", *words)
    assert code == 0, errors
    return Result(study.folder / "result-evaluated.h5")


@pytest.mark.parametrize(
    ("name", "table_format"), [*((name, "csv") for name in RUNS), ("realistic", "parquet")]
)
def test_a_runs_own_stops_give_its_result(tmp_path, name, table_format):
    study, again = RUNS[name](Study(tmp_path)), tmp_path / "again.h5"
    result = study.run()
    assert result.summary["wait_usd"] > 0
    assert (result.summary["gave_up_trips"] > 0) == (name == "realistic")
    evsched("export", result.path, tmp_path / "out", "--format", table_format)
    stops = tmp_path / "out" / f"stops.{table_format}"
    code, _, errors = evsched("evaluate", study.scenario, stops, "--output", again)
    assert code == 0, errors
    tables = {dataset.partition("/")[0] for dataset in differences(result.path, again)}
    assert tables <= {"iterations", "prices", "shadow_prices", "summary"}
    for figure in ("wait_usd", "total_usd", "tier3_savings_percent"):
        assert Result(again).summary[figure] == result.summary[figure]


@pytest.mark.parametrize(
    ("rows", "link_index", "shortfall_kwh"),
    [
        ("", 6, 90),
        ("1,4,1,\n", 11, 40),
        ("1,9,2,\n", 6, 40),
        ("1,4,1,60\n1,9,2,\n", 9, 10),
        ("1,4,1,\n1,9,2,69\n", 14, 1),
        ("1,4,2,\n1,9,2,\n", 4, 0),
        ("1,4,1,90\n1,9,2,\n", 4, 0),
        ("1,4,1,\n1,9,2,\n1,15,2,\n", 14, 0),
        ("1,-1,1,\n1,4,1,\n1,9,2,\n", 0, 0),
    ],
)
def test_a_plan_that_cannot_be_driven_says_where(study, rows, link_index, shortfall_kwh):
    """Two cars need both stations, and the second has a sound plan, in reverse order."""
    result = evaluated(study.straight_road(15, [5, 10], n_cars=2), rows + "2,9,2,\n2,4,1,\n")
    first, second = result.vehicles.itertuples()
    assert (first.status, first.failed_link_index) == ("invalid_plan", link_index)
    assert (first.shortfall_kwh, first.n_stops) == (pytest.approx(shortfall_kwh), 0)
    assert (second.status, second.wait_s, second.end_soc) == ("scheduled", 0, pytest.approx(30))
    assert not result.table("links").failed_trips.any()
    assert f"on link {link_index + 1} of its route" in evsched("trip", result.path, 1)[1]
    assert not study.output.exists()


def test_plans_may_charge_less_or_without_need(study):
    study.straight_road(6, [2, 4], n_cars=2)
    stops = pd.DataFrame({"trip_id": [2], "link_index": [1], "station_id": [1], "soc_out": [65]})
    vehicles = evsched_mpi.evaluate(study.scenario, stops, quiet=True).vehicles
    assert vehicles.status.tolist() == ["no_charge_needed", "scheduled"]
    np.testing.assert_allclose(vehicles[["energy_kwh", "end_soc"]], [[0, 20], [5, 25]])


def test_start_times_give_the_order_only_with_reservations(study):
    """Both cars come at 2:05, for an hour on the plug."""
    study.straight_road(8, [5], n_cars=2)
    given = {"rows": "1,4,1,12000\n2,4,1,7500\n", "header": HEADER.replace("soc_out", "start_s")}
    assert evaluated(study, **given).vehicles.wait_s.tolist() == pytest.approx([0, 3600])
    booked = evaluated(study, given["rows"], "congestion.method=booked", header=given["header"])
    assert booked.vehicles.wait_s.tolist() == pytest.approx([3600, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "1,4,1,\n7,4,1,\n", "row 3: trip_id '7' is not a trip of this run"),
        (HEADER + "1,4,9,\n", "row 2, trip_id 1: station_id '9' is not a station"),
        (HEADER + "1,4.5,1,\n", "link_index '4.5' is out of range"),
        (HEADER + "1,4,1,0.8\n", "Write 80, not 0.8"),
        ("trip_id,station_id\n1,1\n", "no column for link_index"),
    ],
)
def test_a_faulty_table_gets_one_message(study, text, cause):
    (study.straight_road(8, [5]).folder / "plans.csv").write_text(text)
    code, _, errors = evsched("evaluate", study.scenario, study.folder / "plans.csv")
    assert (code, cause in errors) == (2, True), errors


def test_ids_may_be_text(study):
    trips = [{"trip_id": "Zoë", "o_node_id": 0, "d_node_id": 2, "start_soc": 30, "range_mi": 250}]
    stations = [{"station_id": "=Aral", "plugs": 1, "x": LINK_M, "y": 1.5e6}]
    points_m = [(LINK_M * node, 1.5e6) for node in range(3)]
    study.write(points_m, [(0, 1, LINK_M), (1, 2, LINK_M)], stations, trips)
    evsched("export", study.run().path, study.folder / "out")
    result = evsched_mpi.evaluate(study.scenario, study.folder / "out/stops.csv", quiet=True)
    assert result.stops[["trip_id", "station_id"]].values.tolist() == [["Zoë", "=Aral"]]
