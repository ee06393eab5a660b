import itertools

import numpy as np
import pandas as pd
import pytest
import yaml

from evsched_mpi import open_result
from tests.launching import PROGRAM, mpirun
from tests.worlds import LINK_M, MILE_M, evsched

ON_ROUTE = {"max_detour_mi": 0}


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """It takes longer than all the rest, and test_expansion.py looks at it."""
    monkeypatch.setattr("evsched_mpi.report.write_report", lambda *_: None)


def expanded(scenario, *words):
    folder = scenario.parent / "expanded"
    code, printed, errors = evsched("expand", scenario, "--output", folder, *words)
    assert code == 0, errors
    return folder, pd.read_csv(folder / "additions.csv"), printed


def trips_of(folder, name="after"):
    return open_result(folder / f"{name}.h5").vehicles


def is_made(trips):
    return trips.status.isin(["scheduled", "no_charge_needed"])


@pytest.mark.parametrize(
    ("n_sites", "percent"),
    {1: 30.54, 5: 67.08, 10: 87.98, 15: 95.01, 20: 98.41, 25: 99.79, 30: 100}.items(),
)
def test_the_published_optima_of_california(shared_data, tmp_path, n_sites, percent):
    """Arslan, Karaşan, Mahjoub and Yaman, Transportation Science 53 (2019), Table 5."""
    data = shared_data / "california-339"
    (tmp_path / "none.csv").write_text("station_id,plugs,x,y\n")
    settings = {
        "roads": {"path": str(data), "length_unit": "km"},
        "stations": {"path": "none.csv"},
        "demand": {"path": str(data / "demand.csv")},
        "fleet": {"range_mi": [100_000 / MILE_M] * 2, "start_soc": [50, 50]},
        "charging": {"min_soc": 0, "max_soc": 100, "reserve_soc": 50, "at_origin": True} | ON_ROUTE,
        "congestion": {"method": "none"},
    }
    (tmp_path / "california.yaml").write_text(yaml.safe_dump(settings))
    folder, additions, printed = expanded(tmp_path / "california.yaml", "--sites", n_sites)
    made = is_made(trips_of(folder))
    assert 100 * made.mean() == pytest.approx(percent, abs=0.05)
    assert additions.trips_gained.sum() == made.sum()
    assert "so this is the best" in printed


def test_a_gap_that_needs_two_sites_gets_both_and_no_more(study):
    """The car goes 6 links between charges, and the road has 18."""
    study.straight_road(18, [], n_cars=3, charging=ON_ROUTE)
    folder, additions, printed = expanded(study.scenario, "--sites", 5, "--site-plugs", 3)
    assert sorted(additions.x / LINK_M) == pytest.approx([6, 12])
    assert additions.plugs.tolist() == [3, 3]
    assert additions.yearly_benefit_usd.isna().all()
    assert pd.read_csv(folder / "curve.csv").trips_gained.tolist() == [0, 3]
    assert is_made(trips_of(folder)).all()
    assert "Stopped at 2 sites" in printed

    folder, additions, printed = expanded(study.scenario, "--sites", 1)
    assert (len(additions), is_made(trips_of(folder)).any()) == (0, False)
    assert "No site is chosen" in printed


@pytest.mark.parametrize("detours", ["straight", "road"])
def test_own_candidates_against_a_full_run_for_every_pair(study, detours):
    charging = {"detours": detours, "at_origin": True, "reserve_soc": 30, "max_detour_mi": 30}
    study.busy_grid(n_trips=150, n_stations=3, charging=charging, congestion={"method": "none"})
    random = np.random.default_rng(1)
    places = pd.DataFrame(random.uniform(1, 7, (5, 2)) * LINK_M + [0, 1.5e6], columns=["x", "y"])
    places.assign(name=list("abcde")).to_csv(study.folder / "places.csv", index=False)
    words = ("--sites", 2, "--candidates", study.folder / "places.csv")
    folder, additions, _ = expanded(study.scenario, *words)

    today, made = pd.read_csv(study.folder / "stations.csv"), {}
    for pair in itertools.combinations(range(5), 2):
        more = places.iloc[list(pair)].assign(station_id=[4, 5], plugs=4)
        pd.concat([today, more]).to_csv(study.folder / "tried.csv", index=False)
        trips = study.run(f"stations.path={study.folder / 'tried.csv'}").vehicles
        made["".join("abcde"[row] for row in pair)] = is_made(trips).sum()
    assert len(set(made.values())) > 3
    assert made["".join(sorted(additions.name))] == max(made.values())
    promised = is_made(trips_of(folder, "before")).sum() + additions.trips_gained.sum()
    assert promised == is_made(trips_of(folder)).sum() == max(made.values())


def test_trips_that_go_round_count_and_ranks_do_not(study):
    settings = {"routing": {"reroute": True}, "charging": {"max_detour_mi": 5}}
    study.busy_grid(n_stations=12, **settings)
    words = ("--sites", 40, "--plugs", 3, "--batches", 1)
    folder, additions, _ = expanded(study.scenario, *words)
    before, after = trips_of(folder, "before"), trips_of(folder)
    assert before.rerouted.sum() > after.rerouted.sum()
    assert additions.trips_gained.sum() == (before.failed_link >= 0).sum()
    assert (after.failed_link < 0).all()
    assert set(additions.chosen_for.dropna()) == {"trips", "time (estimate)"}

    two = study.folder / "two"
    assert mpirun(2, *PROGRAM, "expand", study.scenario, *words, "--output", two)[0] == 0
    for name in ("additions.csv", "curve.csv", "stations.csv"):
        assert (two / name).read_bytes() == (folder / name).read_bytes()


def test_sites_win_back_trips_given_up_and_then_save_detours(study):
    """Three cars come to one plug at once. Its station is 1 km off the road."""
    study.straight_road(9, [5], n_cars=3, drivers={"max_wait_min": 30})
    stations = pd.read_csv(study.folder / "stations.csv")
    stations.assign(y=stations.y + 1000).to_csv(study.folder / "stations.csv", index=False)
    folder, additions, printed = expanded(study.scenario, "--sites", 3)
    assert (trips_of(folder, "before").status == "gave_up").sum() == 2
    assert additions[["chosen_for", "trips_won_back"]].values.tolist() == [
        ["given up (estimate)", 2]
    ]
    assert additions.time_saved_h[0] == pytest.approx(2000 / MILE_M / 40)
    assert additions.yearly_benefit_usd[0] == round((2 * 200 + 70 * 2000 / MILE_M / 40) * 364 / 30)
    assert is_made(trips_of(folder)).all()
    assert "all these are estimates" in printed


def test_the_new_stations_keep_all_that_the_run_used(study):
    (study.folder / "cars.csv").write_text(
        "model,share,battery_kwh,wh_per_mi,max_kw,connectors\n"
        "a,1,60,300,150,ccs\nb,1,70,280,200,nacs tesla-only\nc,1,40,300,50,chademo\n"
    )
    study.busy_grid(preset="realistic", fleet={"models": "cars.csv"}, demand={"ev_share": 1})
    path = study.folder / "stations.csv"
    stations = pd.read_csv(path)
    stations["connectors"] = np.resize(["ccs", "tesla-only", "ccs chademo", "", "nacs"], 30)
    stations["local_use_percent"] = np.resize([np.nan, 30, 0], 30)
    stations.assign(state="TX").rename(columns={"plugs": "n"}).to_csv(path, index=False)
    words = ["--set", "stations.columns={plugs: n}", "stations.power_kw=100"]
    folder, additions, _ = expanded(study.scenario, "--sites", 2, *words)

    before, after = (open_result(folder / name) for name in ("before.h5", "after.h5"))
    used = ["station_id", "plugs", "working_plugs", "power_kw", "connectors", "state"]
    assert after.stations[used][:30].values.tolist() == before.stations[used].values.tolist()
    assert (after.stations.local_utilisation[:30] == 0).equals(
        before.stations.local_utilisation == 0
    )
    assert after.stations[30:][["power_kw", "connectors"]].values.tolist() == [[150, ""]] * 2
    old, new = (result.scenario["stations"] for result in (before, after))
    assert {key for key in old if old[key] != new[key]} == {"path", "columns", "one_row_per"}
    assert additions.name.tolist() == [f"New site near {town}" for town in additions.town]


def test_new_sites_lie_in_the_study_area(study):
    """The road runs east from Oklahoma into Missouri. Any of nodes 3 to 6 would do."""
    study.straight_road(9, [], study_area={"states": ["MO"]})
    (study.folder / "stations.csv").write_text("station_id,plugs,x,y,state\n1,1,0,1.5e6,OK\n")
    words = ("--set", "charging.max_detour_mi=0.1")
    _, additions, _ = expanded(study.scenario, "--sites", 1, *words)
    assert additions.town.str[-2:].tolist() == ["MO"]


def test_stand_ins_stay_stand_ins(study):
    study.straight_road(9, [], study_area={"states": ["OK"]}, charging={"max_detour_mi": 0.1})
    (study.folder / "stations.csv").write_text("station_id,plugs,x,y,state\n1,1,0,1.5e6,OK\n")
    folder, additions, _ = expanded(study.scenario, "--sites", 1)
    assert pd.read_csv(folder / "stations.csv").station_id.tolist() == [1, *additions.station_id]
    before, after = (open_result(folder / name) for name in ("before.h5", "after.h5"))
    assert before.summary["stand_ins_outside"]
    assert after.summary["stand_ins_outside"]
    old, new = (each.stations.set_index("station_id")[["x_m", "plugs"]] for each in (before, after))
    assert (len(additions), new.drop(additions.station_id).round().equals(old.round())) == (1, True)
    assert study.run(f"stations.path={folder / 'stations.csv'}").summary == after.summary


def test_estimated_sites_are_distinct_places_with_distinct_names(study):
    """More cars give up than three sites of one plug could take."""
    study.straight_road(9, [5], n_cars=60, drivers={"max_wait_min": 30}, demand={"days": 1})
    places = pd.DataFrame({"x": 5 * LINK_M + np.array([-1600, -1500, 1600]), "y": 1.5e6})
    places.to_csv(path := study.folder / "places.csv", index=False)
    _, additions, _ = expanded(
        study.scenario, "--sites", 3, "--site-plugs", 1, "--candidates", path
    )
    assert len(additions) == 2
    assert np.ptp(additions.longitude) == pytest.approx(3150 / 89_400, rel=0.05)
    assert additions.name.is_unique


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\nsomewhere\n", "no column for positions"),
        ("node_id\n3\n77\n", "is no node of the roads"),
        ("x,y\n", "has no candidates"),
        ("x,y\n5,\n", "without a position"),
        ("latitude,longitude\n-96,36\n", "no place on Earth"),
        ("longitude,latitude\n10,50\n", "every candidate is over 50 km"),
    ],
)
def test_bad_candidates_are_refused_before_any_run(study, text, message):
    study.straight_road(9, [])
    (study.folder / "places.csv").write_text(text)
    words = ("--sites", 1, "--candidates", study.folder / "places.csv")
    code, _, errors = evsched("expand", study.scenario, *words)
    assert (code, message in errors) == (2, True), errors
    assert not (study.folder / "result-expanded/before.h5").exists()


@pytest.mark.parametrize("words", [(), ("--plugs", 1, "--candidates", "places.csv")])
def test_sites_are_asked_for(study, words):
    code, _, errors = evsched("expand", study.straight_road(9, []).scenario, *words)
    assert (code, "--sites" in errors) == (2, True)
