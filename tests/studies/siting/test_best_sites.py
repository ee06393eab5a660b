import itertools

import numpy as np
import pandas as pd
import pytest
import yaml

from evsched_mpi import gaps, open_result
from evsched_mpi.preflight import read_everything
from evsched_mpi.prepare.area import area_of
from evsched_mpi.studies.siting.candidates import road_candidates
from evsched_mpi.studies.siting.request import Request
from tests.launching import PROGRAM, mpirun
from tests.studies.gaps.test_gaps import AT_SEA_M
from tests.worlds import CAR, LINK_M, MILE_M, evsched

ON_ROUTE = {"max_detour_mi": 0}


def expanded(scenario, *words):
    folder = scenario.parent / "expanded"
    code, printed, errors = evsched(
        "expand", scenario, "--output", folder, "--replications", 1, *words
    )
    assert code == 0, errors
    return folder, pd.read_csv(folder / "additions.csv"), printed


def trips_of(folder, name="after"):
    return open_result(folder / f"{name}.h5").vehicles


def is_made(trips):
    return trips.status.isin(["scheduled", "no_charge_needed"])


@pytest.mark.national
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
    assert additions.yearly_benefit_usd.sum() == 3 * 200 * 364 / 30
    assert additions.yearly_cost_usd[0] == round(420_000 / 12 + 150_000 * (1 / 12 + 0.08))
    assert "they are not worth building" in printed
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


@pytest.mark.mpi
def test_trips_that_go_round_count_and_ranks_do_not(study):
    settings = {"routing": {"reroute": True}, "charging": {"max_detour_mi": 5}}
    study.busy_grid(n_stations=12, **settings)
    words = ("--sites", 40, "--plugs", 3, "--batches", 1)
    folder, additions, _ = expanded(study.scenario, *words)
    before, after = trips_of(folder, "before"), trips_of(folder)
    assert before.rerouted.sum() > after.rerouted.sum()
    assert additions.trips_gained.sum() == (before.failed_link >= 0).sum()
    assert (after.failed_link < 0).all()
    assert set(additions.chosen_for.dropna()) == {"trips", "trips and time", "queues"}

    two = study.folder / "two"
    words += ("--replications", 1, "--output", two)
    assert mpirun(2, *PROGRAM, "expand", study.scenario, *words)[0] == 0
    for name in ("additions.csv", "curve.csv", "stations.csv"):
        assert (two / name).read_bytes() == (folder / name).read_bytes()


def test_a_site_beside_a_queue_is_offered_as_more_plugs_there(study):
    """Three cars come to one plug at once."""
    study.straight_road(9, [5], n_cars=3, drivers={"max_wait_min": 30})
    folder, additions, printed = expanded(study.scenario, "--sites", 3)
    columns = ["station_id", "new_site", "plugs_added", "trips_won", "price_usd"]
    assert additions[columns].values.tolist() == [[1, False, 2, 2, 100_000]]
    assert additions.yearly_benefit_usd[0] == round(2 * 200 * 364 / 30)
    assert (is_made(trips_of(folder, "before")).sum(), is_made(trips_of(folder)).sum()) == (1, 3)
    assert "2 more plugs at 1 existing station" in printed


def test_a_site_at_a_station_that_the_car_cannot_use_is_more_ports_there(study):
    """Only node 6 serves: the car goes 6 links between charges, and the road has 12."""
    study.straight_road(12, [6], n_cars=5, drivers={"max_wait_min": 0})
    study.with_ports(lambda _: [{"connectors": "tesla-only", "power_kw": 250}], {"Bolt": "ccs"})
    folder, additions, _ = expanded(study.scenario, "--sites", 1, "--plugs", 9)
    columns = ["station_id", "new_site", "plugs_added", "price_usd"]
    assert additions[columns].values.tolist() == [[1, False, 5, 670_000]]
    ports = open_result(folder / "after.h5").ports
    assert ports[["plugs", "sessions"]].values.tolist() == [[1, 0], [5, 5]]


def far_station(study, n_cars, **settings):
    """Cars set off an hour apart. They need one stop, and its station is 10 miles off the road."""
    study.straight_road(9, [5], start_soc=90, n_cars=n_cars, **settings)
    for name, change in {
        "stations": lambda table: table.assign(y=table.y + 10 * MILE_M, plugs=50),
        "trips": lambda table: table.assign(depart_s=3600 * table.index),
    }.items():
        change(pd.read_csv(path := study.folder / f"{name}.csv")).to_csv(path, index=False)
    return study


def test_a_site_promises_the_detours_that_it_saves(study):
    folder, additions, printed = expanded(far_station(study, 6).scenario, "--sites", 3)
    assert additions[["new_site", "trips_won"]].values.tolist() == [[True, 0]]
    assert additions.time_saved_h[0] == pytest.approx(6 * 20 / 40)
    assert trips_of(folder).detour_s.sum() == pytest.approx(0, abs=0.01)
    assert "it is not worth building" in printed


def test_a_site_wins_drivers_from_the_petrol_car(study):
    settings = {"drivers": {"delay_halving_h": 1}, "demand": {"ev_share": 0.999999, "days": 200}}
    far_station(
        study, 4000, costs={"charging_per_hour": 50}, stations={"power_kw": 150}, **settings
    )
    folder, additions, _ = expanded(study.scenario, "--sites", 1)
    before, after = trips_of(folder, "before"), trips_of(folder)
    probabilities = [0.5 ** (each.expected_delay_s / 3600) for each in (before, after)]
    assert additions.trips_won[0] == pytest.approx(
        (probabilities[1] - probabilities[0]).sum(), rel=0.01
    )
    assert is_made(after).sum() - is_made(before).sum() == pytest.approx(
        additions.trips_won[0], rel=0.1
    )


def test_sites_for_gaps_close_as_much_as_any_could(study):
    """Ten trips drive the first 100 miles, and two of them 100 more."""
    study.straight_road(8, [], cut=2, n_cars=10, start_soc=100)
    trips = pd.read_csv(path := study.folder / "trips.csv")
    trips.assign(range_mi=900, d_node_id=[8] * 8 + [16] * 2).to_csv(path, index=False)
    folder, additions, printed = expanded(study.scenario, "--sites", 2, "--aim", "gaps")
    before, after = (gaps(folder / f"{name}.h5").trip_miles.sum() for name in ("before", "after"))

    starts_mi = np.arange(150) + 0.5
    weight = np.where(starts_mi < 75, 10, 2)

    def closed(places_mi):
        beyond_mi = np.array(places_mi)[:, None] - starts_mi
        return weight @ ((beyond_mi >= 0) & (beyond_mi <= 50)).any(axis=0)

    built_m = open_result(folder / "after.h5").stations.x_m
    best = max(map(closed, itertools.combinations(12.5 * np.arange(17), 2)))
    assert closed(built_m.round() / MILE_M) == additions.trip_miles_closed.sum() == best
    assert before - after == pytest.approx(best, rel=0.01)
    assert "so this is the best" in printed


@pytest.mark.parametrize(
    ("budget", "expected"),
    [("100k", [(False, 2)]), ("$620,000", [(True, 4)]), ("0.7M", [(True, 4), (False, 1)])],
)
def test_a_budget_buys_sites_and_plugs_at_their_prices(study, budget, expected):
    """Three cars queue on the way to node 9, and two fail on the way to node 16."""
    study.straight_road(16, [5], n_cars=5, charging=ON_ROUTE)
    trips = pd.read_csv(path := study.folder / "trips.csv")
    trips.assign(d_node_id=[9, 9, 9, 16, 16], depart_s=[0, 0, 0, 5e4, 9e4]).to_csv(
        path, index=False
    )
    _, additions, _ = expanded(study.scenario, "--budget", budget)
    assert list(zip(additions.new_site, additions.plugs_added, strict=True)) == expected
    assert additions.price_usd.tolist() == [420_000 * new + 50_000 * n for new, n in expected]


def test_a_budget_goes_to_plugs_where_those_gain_more(study):
    study.straight_road(16, [5], n_cars=31, charging=ON_ROUTE)
    trips = pd.read_csv(path := study.folder / "trips.csv")
    trips.assign(d_node_id=[9] * 30 + [16]).to_csv(path, index=False)
    _, additions, _ = expanded(study.scenario, "--budget", 650_000)
    assert additions[["new_site", "plugs_added"]].values.tolist() == [[False, 13]]
    assert expanded(study.scenario, "--sites", 1)[1].new_site.tolist() == [True]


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
    folder, additions, _ = expanded(study.scenario, "--sites", 2, "--plugs", 0, *words)

    before, after = (open_result(folder / name) for name in ("before.h5", "after.h5"))
    used = ["station_id", "plugs", "working_plugs", "power_kw", "connectors", "state"]
    assert after.stations[used][:30].values.tolist() == before.stations[used].values.tolist()
    assert (after.stations.local_utilisation[:30] == 0).equals(
        before.stations.local_utilisation == 0
    )
    assert after.stations[30:][["power_kw", "connectors"]].values.tolist() == [[150, ""]] * 2
    old, new = (result.scenario["stations"] for result in (before, after))
    assert {key for key in old if old[key] != new[key]} == {"path", "columns", "one_row_per"}
    assert additions.name.tolist() == [f"New site {place}" for place in additions.place]
    assert additions.place.tolist() == [
        "7 miles east of Miller, MO",
        "7 miles northeast of Moran, KS",
    ]
    assert additions.county.tolist() == ["Lawrence County", "Bourbon County"]


def test_new_sites_lie_in_the_study_area(study):
    """The road runs east from Oklahoma into Missouri. With no area, the site is in Missouri."""
    study.straight_road(9, [], study_area={"states": ["OK"]})
    (study.folder / "stations.csv").write_text("station_id,plugs,x,y,state\n1,1,0,1.5e6,OK\n")
    words = ("--set", "charging.max_detour_mi=0.1")
    _, additions, _ = expanded(study.scenario, "--sites", 1, *words)
    assert additions.town.str[-2:].tolist() == ["OK"]


def test_a_junction_is_preferred_unless_it_closes_much_less(study):
    """The road has a node at each of its 100 miles. Only one at mile 50 closes all its gap."""
    for junction, expected in (
        (54, ("New site at node 54", "junction")),
        (65, ("New site at node 50", "roadside")),
    ):
        points_m = [(AT_SEA_M + MILE_M * node, 0) for node in range(101)]
        points_m.append((points_m[junction][0], 9e3))
        links = [(node, node + 1, MILE_M) for node in range(100)] + [(junction, 101, 9e3)]
        study.write(points_m, links, [], [CAR | {"o_node_id": 0, "d_node_id": 100}] * 10)
        _, additions, _ = expanded(study.scenario, "--sites", 1, "--aim", "gaps")
        assert (additions.name[0], additions.setting[0]) == expected


def test_no_site_lies_on_the_open_road_at_the_border(study):
    """The road runs east from Oklahoma into Missouri, with a node every mile."""
    study.straight_road(7, [], cut=25, n_cars=3, study_area={"states": ["OK"]})
    scenario, inputs = read_everything(study.scenario, [])
    found = road_candidates(Request(sites=1), scenario, inputs)
    last_inside = np.flatnonzero(area_of(inputs, scenario.study_area).has_node).max()
    assert last_inside - found.node.max() in (2, 3)
    assert {"town", "roadside"} <= set(found.setting)


def test_more_plugs_never_sell_less_than_nothing(study):
    """A site on the road takes four cars from a station off it, where two others still queue."""
    far_station(study, 6, charging={"max_detour_mi": 11})
    stations = pd.read_csv(path := study.folder / "stations.csv")
    stations.assign(plugs=1).to_csv(path, index=False)
    trips = pd.read_csv(path := study.folder / "trips.csv")
    trips.assign(
        depart_s=[0, 0, 1e5, 2e5, 3e5, 4e5],
        o_node_id=[3, 3, 0, 0, 0, 0],
        start_soc=[47] * 2 + [90] * 4,
    ).to_csv(path, index=False)
    pd.DataFrame({"node_id": [3], "plugs": 4}).to_csv(path := study.folder / "places.csv")
    folder, additions, printed = expanded(study.scenario, "--budget", "670k", "--candidates", path)
    before, after = (
        open_result(folder / name).stations.energy_kwh for name in ("before.h5", "after.h5")
    )
    assert (additions.new_site.tolist(), after[0] < before[0]) == ([True, False], True)
    assert (additions.yearly_kwh[1], np.isnan(additions.payback_years[1])) == (0, True)
    lost_mwh, sold_mwh = (
        round(364 / 30_000 * kwh) for kwh in (before.sum() - after.sum(), after[1])
    )
    assert (
        f"sell {sold_mwh} MWh a year, all taken from other stations, which lose {lost_mwh} "
        in printed
    )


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


def test_own_candidates_limit_which_stations_grow(study):
    study.straight_road(9, [5], n_cars=3)
    for away_m, n_added in ((1_500, 2), (30_000, 0)):
        pd.DataFrame({"x": [5 * LINK_M], "y": 1.5e6 + away_m}).to_csv(
            path := study.folder / "places.csv", index=False
        )
        _, additions, _ = expanded(study.scenario, "--sites", 1, "--candidates", path)
        assert (additions.plugs_added.sum(), additions.new_site.any()) == (n_added, False)


def test_closed_stations_stay_closed_and_keep_their_ids(study):
    study.straight_road(9, [2, 5], stations={"closed": [2]}, charging=ON_ROUTE)
    folder, additions, _ = expanded(study.scenario, "--sites", 1)
    assert additions.station_id.tolist() == [3]
    assert open_result(folder / "after.h5").stations.station_id.tolist() == [1, 3]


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


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "--sites N"),
        (("--plugs", 1, "--candidates", "places.csv"), "--candidates is for new sites"),
        (("--plugs", 1, "--aim", "gaps"), "--aim gaps is for new sites"),
        (("--sites", 1, "--aim", "gaps", "--site-plugs", 2), "closes no gap"),
        (("--sites", 1, "--aim", "gap"), "Did you mean gaps?"),
        (("--budget", "10,5M"), "Give dollars"),
        (("--budget", "0M"), "from 1"),
        (("--budget", 10), "economics.plug_price"),
        (("--sites", 1, "--replications", 0), "from 1 to 1,000"),
    ],
)
def test_a_request_must_make_sense(study, words, message):
    code, _, errors = evsched("expand", study.straight_road(9, []).scenario, *words)
    assert (code, message in errors) == (2, True), errors


def test_a_site_promises_the_longer_road_that_it_saves(study):
    """200 miles with no station, or 240 with one half way."""
    points_m = [(50 * MILE_M * node, 1.5e6) for node in range(5)] + [(100 * MILE_M, 1.6e6)]
    links = [(node, node + 1, 50 * MILE_M) for node in range(4)] + [
        (end, 5, 120 * MILE_M) for end in (0, 4)
    ]
    trip = CAR | {"o_node_id": 0, "d_node_id": 4, "start_soc": 80}
    station = {"plugs": 9, "x": 100 * MILE_M, "y": 1.6e6}
    study.write(points_m, links, [station], [trip] * 3, routing={"reroute": True})
    _, additions, _ = expanded(study.scenario, "--sites", 1, "--replications", 2)
    assert additions[["trips_gained", "trips_won"]].values.tolist() == [[3, 0]]
    assert additions.time_saved_h[0] == pytest.approx(3 * 40 / 60)
