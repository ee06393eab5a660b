"""`demand.add`: a user's trips on top of the rest."""

import json

import numpy as np
import pandas as pd
import pytest

from evsched_mpi.prepare.added import _after
from tests.worlds import LINK_M, evsched

DRAWN = ["trip_id", "origin_node", "destination_node", "depart_s", "range_m", "start_soc"]
SKI = "trip_id,o_node_id,d_node_id,depart_s\n1,0,8,3600\n2,8,0,7200\n"


def adding(study, *tables):
    paths = [study.folder / f"more-{number}.csv" for number in range(len(tables))]
    for path, table in zip(paths, tables, strict=True):
        path.write_text(table)
    return f"demand.add=[{', '.join(map(str, paths))}]"


@pytest.mark.parametrize(
    ("prepare", "setting"),
    [
        (lambda study: study, "demand.ev_share=0.5"),
        (lambda study: study, "demand.scale=3.5"),
        (lambda study: study.in_journeys(), "seed=2"),
        (lambda study: study.as_flows(), "demand.scale=0.7"),
        (lambda study: study.as_flows(), "demand.return_trips=true"),
    ],
)
def test_the_other_trips_stay_as_they_were(study, prepare, setting):
    prepare(study.busy_grid(n_trips=60, congestion={"method": "none"}))
    before = study.run(setting).vehicles
    journey = "trip_id,vehicle_id,o_node_id,d_node_id\na,x,0,2\nb,x,2,0\nc,y,0,1\n"
    after = study.run(setting, adding(study, SKI, journey)).vehicles
    old, new = after[: len(before)], after[len(before) :]
    pd.testing.assert_frame_equal(old[DRAWN[:3]], before[DRAWN[:3]])
    np.testing.assert_array_equal(old.range_m, before.range_m)
    assert old.vehicle_id.tolist() == before.vehicle_id.tolist()
    assert new.destination_node.tolist() == [8, 0, 2, 0, 1]
    assert (new.depart_s[:2].tolist(), new.cars_a_day.tolist()) == ([3600, 7200], [1] * 5)
    assert after.trip_id.is_monotonic_increasing
    assert after.trip_id.is_unique
    assert after.vehicle_id.nunique() == before.vehicle_id.nunique() + 4
    assert new.start_soc.iloc[3] == new.end_soc.iloc[2]


def test_added_flows_are_whole_ev_trips_that_never_take_the_petrol_car(study):
    study.busy_grid(n_trips=200, preset="realistic", drivers={"delay_halving_h": 0.01})
    more = adding(study, "o_node_id,d_node_id,volume\n0,80,40\n")
    settings = "demand={ev_share: 0.5, scale: 0.9, day_factors: [2]}", more
    status = study.run(*settings).vehicles.status
    assert (status[:-40] == "took_petrol").sum() > 10
    assert (status[-40:] == "scheduled").sum() > 10
    assert "took_petrol" not in status[-40:].tolist()
    assert "do not apply to these trips" in evsched("check", study.scenario, "--set", *settings)[1]


def test_a_comparison_knows_the_trips_that_were_there_before(study):
    study.busy_grid(n_trips=60, congestion={"method": "none"})
    words = "--set", adding(study, SKI), "--replications", 1, "--json"
    changes = json.loads(evsched("compare", study.scenario, *words)[1])
    stopping_h = changes["same_trips_stopping_h"]
    assert (changes["trips"]["change"], stopping_h["change"]) == (2, 0)
    assert stopping_h["before"] > 1


def test_an_export_does_not_overwrite_the_added_trips(study):
    (path := study.folder / "vehicles.csv").write_text(SKI)
    result = study.busy_grid(n_trips=5).run(f"demand.add={path}")
    code, _, errors = evsched("export", result.path, study.folder)
    assert (code, "vehicles.csv" in errors, path.read_text()) == (2, True, SKI)


def test_own_routes_of_both_files_are_kept(study):
    study.busy_grid(n_trips=1)
    (study.folder / "trips.csv").write_text("trip_id,node_sequence\n1,0;1;0;1\n")
    result = study.run(adding(study, "trip_id,node_sequence\n5,0;1;2;1;0;9\n"))
    assert result.vehicles.trip_id.tolist() == [1, 5]
    assert (result.vehicles.distance_m // (1.2 * LINK_M)).tolist() == [2, 4]
    assert result.inputs["added"]["name"] == "more-0.csv"


@pytest.mark.parametrize(
    ("taken", "own", "expected"),
    [
        ([1, 442], [500, 600], [500, 600]),
        ([1, 442], [17, 18], [1017, 1018]),
        ([1, 442], ["a", "b", "a"], [1001, 1002, 1001]),
        ([2**62], [5, 9], [2**62 + 1, 2**62 + 2]),
        (["a", "m"], ["s1", "s2"], ["s1", "s2"]),
        (["a", "z"], ["s1"], ["z+s1"]),
        (["z"], [*range(10)], [f"z+{n:02}" for n in range(1, 11)]),
    ],
)
def test_added_ids_come_after_the_others(taken, own, expected):
    assert _after(np.array(taken), np.array(own)).tolist() == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [("trip_id,o_node_id,d_node_id\n1,0,999\n", "more-0.csv, row 2"),
     ("o_node_id,d_node_id,volume\n0,1,0.1\n", "add up to 0.1")],
)  # fmt: skip
def test_a_faulty_file_is_named(study, table, message):
    study.busy_grid(n_trips=5)
    code, _, errors = evsched("check", study.scenario, "--set", adding(study, table))
    assert (code, message in errors) == (2, True)
