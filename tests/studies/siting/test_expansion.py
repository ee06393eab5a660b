import pandas as pd
import pytest

from evsched_mpi import expand, open_result
from evsched_mpi.studies.siting.batches import batches_of
from tests.launching import PROGRAM, mpirun
from tests.worlds import evsched


def expanded(study, *words):
    code, _, errors = evsched("expand", study.scenario, "--replications", 1, *words)
    assert code == 0, errors
    return study.folder / "result-expanded"


@pytest.mark.parametrize(("n_plugs", "n_batches"), [(1, 4), (7, 3), (2000, 4), (50, 1)])
def test_batches_add_up(n_plugs, n_batches):
    batches = batches_of(n_plugs, n_batches, 0.1)
    assert sum(batch.plugs for batch in batches) == n_plugs
    assert sum(batch.most_at_new_sites for batch in batches) == round(n_plugs / 10)


def test_a_plug_goes_where_cars_wait_and_its_benefit_is_the_wait_saved(study):
    """Waits of 0, 1 and 2 hours become 0, 0 and 1 with a second plug."""
    folder = expanded(study.straight_road(9, [9, 5], n_cars=3), "--plugs", 1)
    addition = pd.read_csv(folder / "additions.csv").iloc[0]
    assert (addition.station_id, addition.plugs_added, addition.wait_saved_h) == (2, 1, 2)
    assert addition.yearly_benefit_usd == round(2 * 50 * 364 / 30)
    assert addition.yearly_cost_usd == round(50_000 * (1 / 12 + 0.08))
    assert open_result(folder / "after.h5").vehicles.wait_s.tolist() == [0, 0, 3600]


def test_sites_open_where_trips_fail_even_with_no_stations(study):
    folder = expanded(study.straight_road(9, []), "--plugs", 1)
    assert open_result(folder / "before.h5").vehicles.status[0] == "infeasible"
    assert open_result(folder / "after.h5").stops.link_index.tolist() == [5]


@pytest.mark.mpi
def test_the_station_file_gives_the_after_result_on_any_ranks(study):
    study.busy_grid(n_stations=12)
    folder = expanded(study, "--plugs", 20, "--site-share", 0.3)
    before, after = (open_result(folder / name).summary for name in ("before.h5", "after.h5"))
    assert after["plugs"] == before["plugs"] + 20
    assert after["feasible_trips"] > before["feasible_trips"]
    assert after["wait_usd"] < before["wait_usd"]
    assert study.run(f"stations.path={folder / 'stations.csv'}").summary == after
    opened = pd.read_csv(folder / "additions.csv").query("new_site")
    assert (opened.wait_saved_h.max(), opened.failed_trips_nearby.min() > 0) == (0, True)

    words = (
        "--plugs",
        20,
        "--site-share",
        0.3,
        "--replications",
        1,
        "--output",
        study.folder / "two",
    )
    assert mpirun(2, *PROGRAM, "expand", study.scenario, *words)[0] == 0
    assert (study.folder / "two/additions.csv").read_bytes() == (
        folder / "additions.csv"
    ).read_bytes()


def test_names_stay_text_and_an_input_is_never_overwritten(study):
    study.straight_road(9, [5], n_cars=2)
    stations = study.folder / "stations.csv"
    pd.read_csv(stations).assign(name="=SUM(A1)").to_csv(stations, index=False)
    assert pd.read_csv(expanded(study, "--plugs", 1) / "additions.csv").name[0] == "'=SUM(A1)"
    code, _, errors = evsched("expand", study.scenario, "--plugs", 1, "--output", study.folder)
    assert (code, "overwrite an input" in errors) == (2, True)


def test_awkward_ids_survive_the_batches(study):
    study.straight_road(9, [5], n_cars=4)
    stations = study.folder / "stations.csv"
    pd.read_csv(stations).assign(station_id="-a").to_csv(stations, index=False)
    after = open_result(expanded(study, "--plugs", 2) / "after.h5").stations
    assert (after.station_id.tolist(), after.plugs.tolist()) == (["-a"], [3])


def test_no_site_opens_where_it_cannot_help(study):
    """The car fails on its first link, before any place where it may stop."""
    folder = expanded(study.straight_road(3, [2], start_soc=25), "--plugs", 2, "--site-share", 1)
    assert not pd.read_csv(folder / "additions.csv").new_site.any()


def test_plugs_stop_when_nobody_waits(study):
    folder = expanded(study.straight_road(9, [5], n_cars=3), "--plugs", 25)
    assert pd.read_csv(folder / "additions.csv").plugs_added.tolist() == [2]
    assert open_result(folder / "after.h5").vehicles.wait_s.tolist() == [0, 0, 0]


def test_plugs_go_where_drivers_give_up(study):
    study.straight_road(9, [5], n_cars=2, drivers={"max_wait_min": 30})
    folder = expanded(study, "--plugs", 25)
    additions = pd.read_csv(folder / "additions.csv")
    assert additions.plugs_added.tolist() == [1]
    assert additions.yearly_benefit_usd.tolist() == [round(200 * 364 / 30)]
    assert open_result(folder / "after.h5").vehicles.status.tolist() == ["scheduled"] * 2


def test_a_plug_goes_to_the_ports_that_are_queued_for_and_all_ports_come_back(study):
    groups = [
        {"plugs": 5, "power_kw": "2000 kW", "connectors": "ccs tesla-only"},
        {"plugs": 1, "power_kw": 150, "connectors": "ccs chademo", "chademo_kw": 50},
    ]
    study.straight_road(8, [4], n_cars=3).with_ports(lambda _: groups, {"Leaf": "chademo"})
    grown = expand(study.scenario, plugs=2, quiet=True)
    again = study.run(f"stations.path={grown.report.with_name('stations.csv')}")
    kept = ["station_id", "rated_kw", "connectors", "ccs_kw", "chademo_kw", "tesla_only"]
    for result in (grown.after, again):
        pd.testing.assert_frame_equal(result.ports[kept], grown.before.ports[kept])
        assert (result.ports.plugs.tolist(), result.vehicles.wait_s.sum()) == ([5, 3], 0)
    assert grown.additions[["plugs_added", "plugs"]].values.tolist() == [[2, 8]]


QUEUE_RULES = {
    "plain": {},
    "waits not carried": {"congestion": {"carry_waits": False}},
    "local drivers": {"stations": {"local_use_percent": 40}},
    "residents": {"stations": {"local_sessions_per_ev": 900}},
    "patience": {"drivers": {"max_wait_min": 45}},
    "rests": {"drivers": {"max_drive_h": 2}},
    "uptime": {"stations": {"uptime_percent": 60}},
    "neighbours": {"stations": {"merge_m": 5_000}},
    "mixed ports": {"costs": {"charging_per_hour": 50}},
}


@pytest.mark.parametrize("rule", QUEUE_RULES)
def test_plugs_save_what_they_promise_under_each_rule_of_the_queues(study, rule):
    settings = QUEUE_RULES[rule] | {
        "congestion": {"method": "none"} | QUEUE_RULES[rule].get("congestion", {})
    }
    (study.mixed_grid if rule == "mixed ports" else study.busy_grid)(**settings)
    folder = expanded(study, "--plugs", 6, "--batches", 2, "--site-share", 0)
    additions = pd.read_csv(folder / "additions.csv")
    before, after = (open_result(folder / name) for name in ("before.h5", "after.h5"))
    saved_h = (before.vehicles.wait_s.sum() - after.vehicles.wait_s.sum()) / 3600
    won_back = before.summary["gave_up_trips"] - after.summary["gave_up_trips"]
    assert (additions.wait_saved_h.sum(), additions.trips_won.sum()) == pytest.approx(
        (saved_h, won_back)
    )
    assert additions.plugs_added.sum() == 6
    assert additions.yearly_benefit_usd.sum() > 0
    assert (before.summary["local_sessions"] > 0) == (rule in ("local drivers", "residents"))


def test_the_plug_chosen_is_the_one_that_saves_most_in_a_full_run(study):
    settings = {
        "congestion": {"method": "none", "carry_waits": False},
        "stations": {"local_use_percent": 40},
    }
    study.busy_grid(n_stations=8, **settings)
    stations, waits_h = pd.read_csv(study.folder / "stations.csv"), []
    for row in range(len(stations)):
        more = stations.assign(plugs=stations.plugs + (stations.index == row))
        more.to_csv(path := study.folder / "tried.csv", index=False)
        waits_h.append(study.run(f"stations.path={path}").vehicles.wait_s.sum())
    after = open_result(expanded(study, "--plugs", 1, "--site-share", 0) / "after.h5")
    assert (after.vehicles.wait_s.sum(), len(set(waits_h)) > 4) == (min(waits_h), True)
