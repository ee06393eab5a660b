"""The planner against trying everything, and against the paper's own table."""

import math

import numpy as np
import pytest

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.model.inputs import Routes
from evsched_mpi.model.schedule import Status
from evsched_mpi.schedule.locality import renumbered
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.replay import replay
from evsched_mpi.schedule.rules import flat_prices
from evsched_mpi.schedule.stop_costs import pair_draw
from evsched_mpi.schedule.timed_plans import revised, timed_plans_of, timed_proposals
from tests import twins
from tests.worlds import (
    LINK_M,
    job_of,
    network_of,
    offered_at,
    random_shard,
    realistic_shard,
    rules_with,
)

TIME = {"charging_per_hour": 50}
PARTIAL = {"policy": "partial", "step_soc": 20}
SETTINGS = {
    "taper": {"charging": {"curve": "taper"}, "costs": TIME},
    "own curve": {"charging": {"curve": [[30, 0.6], [60, 3], [100, 1]]}, "costs": TIME},
    "mixed power": {"costs": TIME},
    "overhead": {"charging": {"overhead_min": 6}, "costs": TIME},
    "detours free": {"costs": {"detour_per_hour": 0}},
    "reserve": {"charging": {"reserve_soc": 45}},
    "partial, time free": {"charging": PARTIAL},
    "partial": {"charging": PARTIAL, "costs": TIME},
    "all": {
        "charging": PARTIAL | {"curve": "taper", "overhead_min": 3, "reserve_soc": 30},
        "costs": TIME,
    },
}


def costs_usd(shard, rules, plans, penalty_usd=None):
    timetable = replay(shard, rules, plans)
    stop_usd = 2 * timetable.detour_m * rules.detour_s_per_m * rules.detour_usd_per_s
    stop_usd += timetable.sessions["charge_s"] * rules.charging_usd_per_s
    if penalty_usd is not None:
        stop_usd += penalty_usd[timetable.sessions["pool"]]
    return row_sums(plans.offsets, stop_usd)


def assert_equals_brute_force(shard, rules, offered=lambda trip: None):
    verdicts, plans = plan_alone(shard, rules)
    cost_usd, n_stops = costs_usd(shard, rules, plans), np.diff(plans.offsets)
    for car, status in enumerate(verdicts.status):
        trip = twins.trip_of(shard, car)
        options = list(twins.every_plan(trip, rules, offered=offered(trip)))
        assert bool(options) == (status <= Status.no_charge_needed)
        if options:
            least_usd = min(cost for cost, _ in options)
            assert cost_usd[car] == pytest.approx(least_usd, abs=1e-6)
            assert n_stops[car] == min(
                len(stops) for cost, stops in options if cost < least_usd + 1e-9
            )
    assert (n_stops > 1).mean() > 0.03
    assert (verdicts.status == Status.infeasible).any()


def test_exact_plans_are_cheapest_and_then_have_fewest_stops():
    assert_equals_brute_force(random_shard(np.random.default_rng(1), 4000, 11), rules_with())


@pytest.mark.parametrize("name", SETTINGS)
def test_each_setting_equals_brute_force(name):
    shard = random_shard(np.random.default_rng(2), 400, 7, link_km=(20, 100))
    assert_equals_brute_force(shard, rules_with(**SETTINGS[name]))


def test_several_stations_equal_brute_force_over_every_link_end():
    shard = random_shard(np.random.default_rng(3), 400, 6, n_choices=2, link_km=(20, 100))
    assert_equals_brute_force(shard, rules_with())


@pytest.mark.parametrize("name", ["mixed power", "all"])
def test_several_stations_and_time_costs_equal_brute_force_over_the_ends_offered(name):
    shard = random_shard(np.random.default_rng(4), 200, 5, n_choices=2, link_km=(30, 120))
    assert_equals_brute_force(shard, rules_with(**SETTINGS[name]), twins.unbeaten)


@pytest.mark.parametrize("name", ["detours free", "reserve", "partial, time free", "all"])
def test_models_connectors_energy_and_nights_together_equal_brute_force(name):
    shard, rules = realistic_shard(np.random.default_rng(8), 500, 9, **SETTINGS[name])
    assert 0 < shard.rests.nights["charges"].mean() < 1
    assert_equals_brute_force(shard, rules, twins.unbeaten if name == "all" else lambda trip: None)


@pytest.mark.parametrize("name", ["detours free", "reserve", "taper", "all"])
def test_margins_and_tastes_equal_brute_force_and_lose_no_trip(name):
    random = np.random.default_rng(11)
    plain = random_shard(random, 300, 5, n_choices=2, link_km=(20, 110))
    shard = plain._replace(cars=plain.cars._replace(margin_soc=random.uniform(0, 30, 300)))
    drivers = {"margin_soc": [0, 30], "taste_usd": 20}
    rules, network = rules_with(**SETTINGS[name], drivers=drivers), shard.network
    (verdicts, plans), before = plan_alone(shard, rules), plan_alone(plain, rules)[0].status
    can_go = verdicts.status <= Status.no_charge_needed
    assert np.array_equal(can_go, before <= Status.no_charge_needed)
    assert np.array_equal(np.diff(plans.offsets) > 0, verdicts.status == Status.scheduled)
    assert (verdicts.status != before).any() or name == "reserve"

    which = np.flatnonzero(can_go).astype(np.int32)
    found = propose(shard, rules, flat_prices(0.0 * network.plugs), plans, which, False)
    assert not found.gain_usd.any()
    for car, cost_usd in zip(which, found.cost_usd, strict=True):
        trip, key = twins.trip_of(shard, car), shard.cars.key[car]
        with np.errstate(over="ignore"):
            sites = {site for offers in trip.sites for site, *_ in offers}
            dislike_usd = {
                site: 20 * (pair_draw(key, network.site_key[site]) + network.smallness[site])
                for site in sites
            }
        options = twins.every_plan(trip, rules, dislike_usd, twins.unbeaten(trip))
        assert cost_usd == pytest.approx(min(cost for cost, _ in options), abs=1e-5)


def test_with_free_detours_one_far_stop_beats_two_near_ones(study):
    study.straight_road(12, [5, 8], start_soc=95, costs={"detour_per_hour": 0})
    with (study.folder / "stations.csv").open("a") as file:
        file.write(f"3,1,{7 * LINK_M},1501600\n")
    assert study.run().stops.station_id.tolist() == [3]


@pytest.mark.parametrize("n_choices", [1, 2])
def test_plans_under_penalties_equal_brute_force(n_choices):
    random, rules = np.random.default_rng(6), rules_with()
    shard = random_shard(random, 500, 10 // n_choices + 1, n_choices)
    penalty_usd = random.choice([0.0, 10.0, 100.0], len(shard.network.plugs))
    _, plans = plan_alone(shard, rules)
    which = np.flatnonzero(np.diff(plans.offsets)).astype(np.int32)
    found = propose(shard, rules, flat_prices(penalty_usd), plans, which, False)
    proposed = timed_proposals(job_of(shard, rules), which, found.plans)
    better = np.diff(proposed.offsets) > 0
    after = revised(timed_plans_of(job_of(shard, rules), plans), proposed, better)
    after_usd = costs_usd(shard, rules, after.plans, penalty_usd)
    assert all(map(np.array_equal, after, timed_plans_of(job_of(shard, rules), after.plans)))

    assert better.any()
    before_usd = costs_usd(shard, rules, plans, penalty_usd)[which]
    assert found.present_cost_usd == pytest.approx(before_usd, abs=1e-5)
    for car in which:
        options = twins.every_plan(twins.trip_of(shard, car), rules, penalty_usd)
        assert after_usd[car] == pytest.approx(min(cost for cost, _ in options), abs=1e-6)


def test_renumbering_keeps_every_route_and_makes_the_first_one_consecutive():
    random = np.random.default_rng(10)
    shard, _ = realistic_shard(random, 50, 9)
    links = random.integers(len(shard.network.time_s), size=len(shard.routes.links), dtype=np.int32)
    links[:5] = [7, 3, 9, 3, 1]
    after, former = renumbered(shard._replace(routes=shard.routes._replace(links=links.copy())))
    assert after.routes.links[:5].tolist() == [0, 1, 2, 1, 3]
    assert np.array_equal(former[after.routes.links], links)
    assert len(former) == len(set(links))
    for old, new in zip(shard.network[:4], after.network[:4], strict=True):
        assert np.array_equal(new, old[former])
    for access, link in np.ndindex(2, len(former)):
        offers = offered_at(shard.network, access, former[link])
        assert offered_at(after.network, access, link) == offers


def test_the_approximate_search_loses_little_and_reports_true_costs():
    random = np.random.default_rng(9)
    shard = random_shard(random, 300, 150, n_choices=2, link_km=(0, 12))
    rules = rules_with(charging={"policy": "partial", "curve": "taper"}, costs=TIME)
    penalty_usd = random.choice([0.0, 10.0, 1000.0], len(shard.network.plugs))
    _, plans = plan_alone(shard, rules)
    which = np.flatnonzero(np.diff(plans.offsets)).astype(np.int32)
    exact, hasty = (
        propose(shard, rules, flat_prices(penalty_usd), plans, which, is_approximate)
        for is_approximate in (False, True)
    )
    proposed = timed_proposals(job_of(shard, rules), which, hasty.plans)
    after = revised(
        timed_plans_of(job_of(shard, rules), plans), proposed, np.diff(proposed.offsets) > 0
    )
    driven_usd = costs_usd(shard, rules, after.plans, penalty_usd)[which]
    assert hasty.cost_usd == pytest.approx(driven_usd, abs=1e-5)
    assert (hasty.cost_usd >= exact.cost_usd - 1e-6).all()
    gains_usd = [(each.present_cost_usd - each.cost_usd).sum() for each in (hasty, exact)]
    assert 0.98 < gains_usd[0] / gains_usd[1] < 1


@pytest.mark.parametrize(("bucket_soc", "start_above_ceiling"), [(1, False), (1, True), (7, False)])
def test_grid_equals_the_papers_table(bucket_soc, start_above_ceiling):
    solver = {
        "method": "grid",
        "bucket_soc": bucket_soc,
        "start_above_ceiling": start_above_ceiling,
    }
    shard, rules = (
        random_shard(np.random.default_rng(7), 500, 40, link_km=(0, 35)),
        rules_with(solver=solver),
    )
    verdicts, plans = plan_alone(shard, rules)
    cost_usd = costs_usd(shard, rules, plans)
    for car in np.flatnonzero(verdicts.status != Status.no_charge_needed):
        found_usd = cost_usd[car] if verdicts.status[car] == Status.scheduled else math.inf
        assert found_usd == pytest.approx(
            twins.grid_cost(twins.trip_of(shard, car), rules), abs=1e-6
        )
    assert {Status.scheduled, Status.infeasible_on_grid} <= set(verdicts.status)


def test_a_car_takes_the_hour_that_its_own_clock_gives():
    """Waiting two hours at the first site brings the car to the second in its dear hour."""
    shard, rules = random_shard(np.random.default_rng(0), 1, 1), rules_with()
    network = network_of(
        length_m=np.array([150e3, 100e3, 30e3, 100e3]),
        time_s=np.array([1800.0, 600.0, 60.0, 600.0]),
        site=[[0], [1], [2], [2]],
        detour_m=[[0.0], [0.0], [3e3], [103e3]],
        power_kw=np.full(3, 5000.0),
        plugs=np.ones(3, np.int32),
    )
    cars = shard.cars._replace(
        depart_s=np.zeros(1), range_m=np.full(1, 300e3), start_soc=np.full(1, 80.0)
    )
    routes = Routes(np.array([0, 4]), np.arange(4, dtype=np.int32), shard.routes.time_s)
    shard = shard._replace(cars=cars, routes=routes, network=network)
    _, plans = plan_alone(shard, rules)
    assert plans.stops["link_index"].tolist() == [0, 1]

    def replanned(first_wait_s):
        table = np.zeros((2, 200, 2), np.float32)
        table[0, 0, 0], table[1, 2, 0] = first_wait_s, 3600
        rows = np.array([0, 1, -1], np.int32)
        prices = flat_prices(np.zeros(3))._replace(
            row=rows, table=table, periods_per_s=1 / 3600, n_even_periods=48
        )
        return propose(shard, rules, prices, plans, np.zeros(1, np.int32), False).plans.stops

    assert len(replanned(0)) == 0
    assert replanned(7200)["link_index"].tolist() == [0, 2]
