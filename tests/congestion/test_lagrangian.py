"""The lower bound that counts the queues, and the methods `dual` and `booked`."""

import itertools

import numpy as np
import pytest

from evsched_mpi.congestion.lagrangian.ascent import find_shadow_prices
from evsched_mpi.congestion.lagrangian.bound import lower_bound_usd
from evsched_mpi.model.schedule import ShadowPrices
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.schedule.plans import cars_that_stop, plan_alone
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.schedule.subproblem import respond
from evsched_mpi.schedule.timed_plans import timed_plans_of
from tests import twins
from tests.worlds import CAR, LINK_M, congested_corridor, evsched, job_of, random_shard, rules_with

RULES = [
    {},
    {"costs": {"detour_per_hour": 5}},
    {"costs": {"charging_per_hour": 20}, "charging": {"curve": "taper", "reserve_soc": 30}},
]


def random_prices(random, n_pools):
    """Mostly falling, but some rise, and some are 0."""
    knots_s = 3600 * np.cumsum([0, *random.uniform(2, 30, 6)])
    usd_per_s = random.exponential(0.1, (n_pools, 7)) * np.linspace(1, 0, 7) ** 2
    return ShadowPrices(knots_s, usd_per_s * (random.random((n_pools, 1)) < 0.8))


@pytest.mark.parametrize("settings", RULES)
def test_no_plan_with_any_waits_costs_less_than_a_cars_bound(settings):
    random, rules = np.random.default_rng(1), rules_with(**settings)
    shard = random_shard(random, 120, 7, link_km=(30, 110))
    shadow = random_prices(random, len(shard.network.plugs))
    which = cars_that_stop(plan_alone(shard, rules)[1])
    found = respond(shard, rules, shadow, which, is_bound=True)
    least_usd = np.array([twins.least_priced_cost(shard, car, rules, shadow) for car in which])
    assert (found.cost_usd <= least_usd + 1e-4).all()
    assert found.cost_usd.sum() > 0.6 * least_usd.sum()
    assert 0 < np.count_nonzero(found.turn_s) < len(which)


@pytest.mark.parametrize("is_bound", [True, False])
def test_the_load_is_the_slope_of_the_cost(is_bound):
    random, rules = np.random.default_rng(2), rules_with()
    shard = random_shard(random, 200, 12)
    shadow, other = (random_prices(random, len(shard.network.plugs)) for _ in range(2))
    which = cars_that_stop(plan_alone(shard, rules)[1])
    shadow.usd_per_s[:, :-1] += random.uniform(0, 0.01, shadow.usd_per_s[:, :-1].shape)
    nudged = shadow._replace(usd_per_s=shadow.usd_per_s + 1e-4 * other.usd_per_s)
    before, after = (respond(shard, rules, at, which, is_bound=is_bound) for at in (shadow, nudged))
    expected_usd = 1e-4 * (other.usd_per_s * before.load_ms).sum() / 1000
    assert (after.cost_usd - before.cost_usd).sum() == pytest.approx(expected_usd, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_below_the_best_schedule_with_free_starts(seed):
    random, scenario = np.random.default_rng(seed), scenario_from_dict(RULES[seed % 3])
    shard = congested_corridor(random, 4, 2)
    shard.cars.depart_s[:] /= 100
    shard.cars.range_m[:], shard.network.plugs[:] = random.uniform(450e3, 520e3, 4), 1
    shard.cars.start_soc[:], shard.network.power_kw[:] = random.uniform(70, 85, 4), 3
    job = job_of(shard, rules_of(scenario), scenario)
    plans = plan_alone(shard, job.rules)[1]
    shadow = find_shadow_prices(job, timed_plans_of(job, plans))
    bound_usd = lower_bound_usd(job, plans, shadow)
    best_usd = twins.best_joint_cost(shard, job.rules)
    assert bound_usd <= best_usd
    assert shadow.usd_per_s.any()


def one_plug(study, departures_s, n_links=8, wh_per_mi=(400,), **settings):
    """Each car charges once, for an hour at 50 kW if it uses 400 Wh a mile."""
    points_m = [(LINK_M * node, 1.5e6) for node in range(n_links + 1)]
    trips = [
        CAR | {"o_node_id": 0, "d_node_id": n_links, "start_soc": 80}
        | {"depart_s": depart_s, "wh_per_mi": use}
        for depart_s, use in zip(departures_s, itertools.cycle(wh_per_mi))
    ]  # fmt: skip
    links = [(node, node + 1, LINK_M) for node in range(n_links)]
    stations = [{"plugs": 1, "x": 5 * LINK_M, "y": 1.5e6}]
    return study.write(points_m, links, stations, trips, **settings)


@pytest.mark.parametrize(
    ("departures_s", "power_kw"),
    [
        (np.zeros(300), 50),
        (np.zeros(200), 350),
        (np.zeros(200), 5),
        (np.arange(400) * 1200, 50),
        (np.repeat([3, 20], 200) * 86400, 350),
        (np.repeat(np.arange(5), 100) * 86400 * 6 + np.arange(500) * 30, 50),
    ],
)
def test_the_bound_is_most_of_the_optimum_for_like_cars_at_one_plug(study, departures_s, power_kw):
    """First come, first served is optimal here."""
    one_plug(study, departures_s, stations={"power_kw": power_kw})
    summary = study.run("congestion.method=none", "congestion.bound=true").summary
    assert 0.85 * summary["total_usd"] < summary["lower_bound_usd"] <= summary["total_usd"]


def test_reservations_serve_the_short_sessions_first(study):
    one_plug(study, np.zeros(200), wh_per_mi=[720, 256], congestion={"bound": True})
    dual = study.run("congestion.method=dual", output=study.folder / "dual.h5")
    booked = study.run("congestion.method=booked").summary
    hours = np.tile([1.8, 0.64], 100)
    in_order_usd, best_usd = (50 * (each.cumsum() - each).sum() for each in (hours, np.sort(hours)))
    assert [dual.summary["total_usd"], booked["total_usd"]] == pytest.approx(
        [in_order_usd, best_usd]
    )
    assert 0.8 * best_usd < booked["lower_bound_usd"] <= best_usd


def test_a_booked_schedule_fits_the_plugs_and_the_batteries(study):
    result = study.busy_grid(n_trips=1500).run("congestion={method: booked, bound: true}")
    assert twins.faults_of_result(result) == []
    by_arrival = result.stops.sort_values("arrive_s", kind="stable").groupby("station_id")
    assert (by_arrival.start_s.diff() < 0).any()
    assert result.iterations.has_reservations.tolist()[:3] == [False, True, False]
    summary, hourly = result.summary, study.run(output=study.folder / "hourly.h5").summary
    assert hourly["lower_bound_usd"] < summary["lower_bound_usd"] <= summary["total_usd"]
    assert summary["total_usd"] < hourly["total_usd"]
    assert summary["wait_usd"] == pytest.approx(result.vehicles.wait_s.sum() * 50 / 3600)


@pytest.mark.parametrize("setting", ["congestion.method=hourly", "preset=as-printed"])
def test_the_bound_leaves_the_schedule_alone(study, setting):
    plain = study.busy_grid(n_trips=1500, fleet={"start_soc": [40, 80]}).run(
        setting, output=study.folder / "plain.h5"
    )
    bounded = study.run(setting, "congestion.bound=true")
    assert bounded.stops.equals(plain.stops)
    costs = plain.summary["lower_bound_usd"], bounded.summary["lower_bound_usd"]
    assert costs[0] < costs[1] < plain.summary["total_usd"]
    named = [
        "set congestion.bound" in evsched("summary", each.path)[1] for each in (plain, bounded)
    ]
    assert named == [True, False]


def test_shadow_prices_say_that_they_ignore_local_drivers(study):
    one_plug(study, np.zeros(20), congestion={"method": "dual"})
    outputs = [
        evsched(study.scenario, "--set", f"stations.local_use_percent={percent}")[1]
        for percent in (0, 30)
    ]
    assert ["ignore local drivers" in each for each in outputs] == [False, True]


@pytest.mark.parametrize("setting", ["congestion.method=booked", "solver.method=mip"])
def test_a_column_of_local_drivers_is_refused_by_methods_that_have_none(study, setting):
    stations = [{"plugs": 1, "x": LINK_M, "y": 1.5e6, "local_use_percent": 10}]
    trips = [CAR | {"o_node_id": 0, "d_node_id": 1}]
    study.write([(0, 1.5e6), (LINK_M, 1.5e6)], [(0, 1, LINK_M)], stations, trips)
    code, _, errors = evsched(study.scenario, "--set", setting)
    assert (code, f"{setting.replace('=', ' ')} knows no local drivers" in errors) == (2, True)


def test_a_rule_without_a_proof_keeps_the_simple_bound_and_says_why(study):
    result = study.busy_grid().run("drivers.max_wait_min=30", "congestion.bound=true")
    assert result.summary["lower_bound_usd"] == result.iterations.detour_usd[0]
    assert "with drivers.max_wait_min, a driver may give up" in evsched("summary", result.path)[1]
