"""Journeys and tariffs against trying everything, on cars that go up and down one road."""

import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pytest

from evsched_mpi.congestion.assessment import assess_plans
from evsched_mpi.model.inputs import Routes
from evsched_mpi.model.schedule import Status, Stays
from evsched_mpi.prepare.tariffs import Tariffs
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.schedule.first_plans import plan_first
from evsched_mpi.schedule.money import paid_usd
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.plans import cars_that_stop
from evsched_mpi.schedule.replay import replay
from evsched_mpi.schedule.rules import flat_prices, rules_of
from evsched_mpi.support.arrays import offsets_of
from tests.twins import EPSILON
from tests.worlds import job_of, network_of, offered_at, shard_of

N_NODES, N_SITES, DAY_S = 12, 10, 86400.0
PARTIAL = {"policy": "partial", "step_soc": 30}


class Drive(NamedTuple):
    """One trip of a journey."""

    links: list
    depart_s: float
    charges_before: bool


def random_journeys(random, n_cars, most_trips, n_choices):
    """Link `n` leads east from node `n`, and link `N_NODES + n` west from it."""
    at_m = np.cumsum(random.uniform(40e3, 100e3, N_NODES))
    site_m = at_m[random.permutation(N_NODES)[:N_SITES]] + random.normal(0, 3e3, N_SITES)
    aside_m = 8e3 * random.random(N_SITES) ** 3
    head = np.concatenate([np.arange(N_NODES) + 1, np.arange(N_NODES) - 1]).clip(0, N_NODES - 1)
    length_m = np.abs(at_m[head] - np.tile(at_m, 2))
    away_m = np.abs(at_m[head, None] - site_m) + aside_m
    site = away_m.argsort(axis=1)[:, :n_choices]
    detour_m = np.take_along_axis(away_m, site, 1)
    offers = np.where(detour_m < 40e3, site, -1), np.where(detour_m < 40e3, detour_m, np.inf)
    power_kw, plugs = random.choice([50.0, 150], N_SITES), np.full(N_SITES, 999, np.int32)
    network = network_of(length_m, length_m / 27, *offers, power_kw, plugs)

    routes, car, number = [], [], []
    for each in range(n_cars):
        node = random.integers(N_NODES)
        for trip in range(random.integers(1, most_trips + 1)):
            end = np.clip(
                node + random.choice([-1, 1]) * random.integers(14 // most_trips + 1),
                0,
                N_NODES - 1,
            )
            routes.append([*range(node, end), *range(N_NODES + node, N_NODES + end, -1)])
            node, car, number = end, [*car, each], [*number, trip]
    links = np.array([link for route in routes for link in route], np.int32)
    number = np.array(number)
    shard = shard_of(
        Routes(offsets_of(list(map(len, routes))), links, np.empty(0, "f4")),
        network._replace(tariff=np.arange(N_SITES, dtype=np.int32)),
        route=np.arange(len(car), dtype=np.int32),
        depart_s=DAY_S * (number + random.random(len(number))) / 2,  # They may overlap.
        range_m=random.uniform(200e3, 400e3, n_cars)[car],
        battery_kwh=random.uniform(40, 120, n_cars)[car],
        start_soc=random.uniform(30, 100, n_cars)[car],
    )
    has_plug = (number > 0) & (random.random(len(car)) < 0.25)
    drawn_s = np.full(len(car), np.nan)
    return shard, Stays(number > 0, shard.cars.depart_s, drawn_s, has_plug, has_plug.copy())


def least_usd(shard, first, drives, rules):
    """The cheapest way to make all these drives, by trying each offer and level at each link."""
    cars, network = shard.cars, shard.network
    per_m, kwh_per_soc = 100 / cars.range_m[first], cars.battery_kwh[first] / 100
    steps = [step for drive in drives for step in (drive, *drive.links)]

    def used_until_a_plug(index):
        end = next((n for n in range(index, len(steps)) if _charges(steps[n])), len(steps))
        links = [step for step in steps[index:end] if not isinstance(step, Drive)]
        return network.energy_m[links].sum() * per_m

    def onward(index, soc, clock_s):
        is_at_an_end = index == len(steps) or (index > 0 and isinstance(steps[index], Drive))
        if soc < (rules.finish_soc if is_at_an_end else rules.floor_soc) - EPSILON:
            return math.inf
        if index == len(steps):
            return 0.0
        if isinstance(step := steps[index], Drive):
            return onward(
                index + 1, 100 if step.charges_before else soc, max(clock_s, step.depart_s)
            )
        soc, clock_s = soc - network.energy_m[step] * per_m, clock_s + network.time_s[step]
        return at_link_end(index + 1, offered_at(network, 0, step), soc, clock_s)

    def at_link_end(index, offers, soc, clock_s):
        best_usd = onward(index, soc, clock_s)
        for number, (site, detour_m) in enumerate(offers):
            away, detour_s = detour_m * per_m, detour_m * rules.detour_s_per_m
            enough = rules.finish_soc + away + used_until_a_plug(index)
            hour = int((clock_s + detour_s) // 3600 % 24)
            price = rules.tariffs["usd_per_kwh"][site, hour] if len(rules.tariffs) else 0
            for level in {min(each, enough + rules.top_up_soc) for each in rules.levels_soc}:
                if rules.floor_soc - EPSILON <= soc - away < level:
                    kwh = (level - soc + away) * kwh_per_soc
                    left_s = clock_s + 2 * detour_s + 3600 * kwh / network.power_kw[site]
                    stop_usd = 2 * detour_s * rules.detour_usd_per_s + price * kwh
                    rest_usd = at_link_end(index, offers[number + 1 :], level - away, left_s)
                    best_usd = min(best_usd, stop_usd + rest_usd)
        return best_usd

    return onward(0, cars.start_soc[first], 0.0)


def _charges(step):
    return isinstance(step, Drive) and step.charges_before


def ours_and_the_least(seed, prices, most_trips, n_cars=60, **charging):
    """By car, with its number of stops. Checks that each journey goes as far as any could."""
    random, scenario = np.random.default_rng(seed), scenario_from_dict({"charging": charging})
    n_choices = 2 if "nearest_stations" in charging else 1
    trips, stays = random_journeys(random, n_cars, most_trips, n_choices)
    tariffs = prices and Tariffs(
        None, prices(random) * np.ones((N_SITES, 24)), np.zeros(N_SITES, bool)
    )
    rules = rules_of(scenario, None, tariffs)
    job, verdicts, plans = plan_first(job_of(deepcopy(trips), rules, scenario), None, stays)

    timetable = replay(job.shard, rules, plans)
    sessions, car = timetable.sessions, np.repeat(np.arange(n_cars), np.diff(plans.offsets))
    stop_usd = 2 * timetable.detour_m * rules.detour_s_per_m * rules.detour_usd_per_s
    if tariffs:
        kwh = (timetable.soc_out - timetable.soc_in) / 100 * job.shard.cars.battery_kwh[car]
        stop_usd += paid_usd(
            kwh, sessions["arrive_s"].copy(), sessions["pool"].copy(), rules.tariffs
        )
    ours_usd, best_usd = np.bincount(car, stop_usd, n_cars), np.zeros(n_cars)
    assert assess_plans(job, plans).costs.total == pytest.approx(ours_usd.sum())
    which, no_prices = cars_that_stop(plans), flat_prices(np.zeros(N_SITES))
    planners_usd = propose(job.shard, rules, no_prices, plans, which, False).present_cost_usd
    is_one_leg = np.bincount(job.journeys.car, stays.charges)[which] == 0
    assert planners_usd[is_one_leg] == pytest.approx(ours_usd[which][is_one_leg], abs=1e-5)

    for car, first in enumerate(job.journeys.offsets[:-1]):
        rows = range(first, job.journeys.offsets[car + 1])
        links = [trips.routes.links[slice(*trips.routes.offsets[n : n + 2])] for n in rows]
        drives = list(map(Drive, links, stays.asked_s[rows], stays.charges[rows]))
        by_length = [least_usd(trips, first, drives[:n], rules) for n in range(1, len(rows) + 1)]
        n_made = int(np.isfinite(by_length).sum())
        not_made = [Status.infeasible, *[Status.earlier_trip_failed] * len(rows)]
        assert verdicts.status[rows][:n_made].max(initial=0) <= Status.no_charge_needed
        assert verdicts.status[rows][n_made:].tolist() == not_made[: len(rows) - n_made]
        best_usd[car] = by_length[n_made - 1] if n_made else 0
    return ours_usd, best_usd, np.diff(plans.offsets)


def by_station(random):
    return random.choice([0, 0.2, 0.3, 0.45, 0.6], (N_SITES, 1))


def by_station_and_hour(random):
    is_peak = (np.arange(24) - random.integers(24, size=(N_SITES, 1))) % 24 < 5
    return random.uniform(0.2, 0.5, (N_SITES, 1)) + 0.25 * is_peak


SETTINGS = {
    "the paper's": {},
    "reserve": {"reserve_soc": 45},
    "partial": PARTIAL,
    "all stations": {"nearest_stations": "all", "reserve_soc": 40},
}


def over_seeds(n_seeds, prices, charging):
    found = (ours_and_the_least(seed, prices, 2 + seed % 3, **charging) for seed in range(n_seeds))
    ours_usd, best_usd, n_stops = map(np.concatenate, zip(*found, strict=True))
    assert (n_stops > 1).mean() > 0.15
    return ours_usd[n_stops > 0], best_usd[n_stops > 0]


@pytest.mark.parametrize("prices", [None, by_station, by_station_and_hour])
@pytest.mark.parametrize("name", SETTINGS)
def test_journeys_and_tariffs_equal_brute_force(name, prices):
    ours_usd, best_usd = over_seeds(12, prices, SETTINGS[name])
    assert ours_usd == pytest.approx(best_usd, abs=1e-5)


def test_prices_that_jump_every_hour_seldom_make_the_search_miss():
    """Dominance ignores the clock, so with prices by the hour it is not exact."""
    ours_usd, best_usd = over_seeds(
        30, lambda random: random.uniform(0.1, 0.9, (N_SITES, 24)), PARTIAL
    )
    assert (ours_usd > best_usd - 1e-5).all()
    assert (ours_usd > best_usd + 1e-5).mean() < 0.02
