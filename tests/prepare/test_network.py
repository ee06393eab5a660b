import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evsched_mpi.model.inputs import Roads
from evsched_mpi.model.schedule import Pools
from evsched_mpi.prepare.energy import consumption_factor, ground_of, link_energy_m
from evsched_mpi.prepare.network import build_network
from evsched_mpi.prepare.sites import Sites
from evsched_mpi.prepare.tariffs import Tariffs
from evsched_mpi.routing.turnoffs import ABREAST_M
from evsched_mpi.scenario import scenario_from_dict
from tests.worlds import MILE_M, offered_at


def network_with(roads, places, is_open, **charging):
    rows = np.arange(places.shape[1], dtype=np.int32)
    pools = Pools.plain(rows)._replace(power_kw=np.ones((len(rows), 1)))
    pool, tariffs = np.where(is_open, rows, -1), Tariffs(0 * rows, None, None)
    sites = Sites(*places, rows, pool, pools, rows, None, None, 1.0 * is_open, tariffs)
    scenario, is_origin = scenario_from_dict({"charging": charging}), np.ones(len(roads.x_m), bool)
    return build_network(roads, sites, roads.x_m, is_origin, scenario)


@pytest.mark.parametrize("n_nearest", [1, 3])
def test_nearest_sites_equal_measuring_them_all(n_nearest):
    random = np.random.default_rng(1)
    (x_m, y_m), places = (random.integers(300, size=(2, count)) * 1.0 for count in (500, 80))
    rows = np.arange(500, dtype=np.int32)
    roads = Roads(rows, x_m, y_m, x_m, y_m, rows, rows[::-1], x_m, x_m)
    is_open = np.array(
        [np.ones(80), random.random(80) < 0.5, np.arange(80) == 7, np.zeros(80)], bool
    )
    network = network_with(roads, places, is_open, nearest_stations=n_nearest)
    for access, usable in enumerate(is_open):
        away_m = (np.abs(x_m[:, None] - places[0]) + np.abs(y_m[:, None] - places[1]))[::-1]
        away_m[:, ~usable] = np.inf
        site, away_m = np.argsort(away_m, kind="stable"), np.sort(away_m)
        for link in rows:
            pairs = list(zip(site[link], away_m[link], strict=True))[: min(n_nearest, usable.sum())]
            assert offered_at(network, access, link) == pairs


@pytest.mark.parametrize(("n_sites", "two_way"), [(40, True), (10, False)])
def test_detours_by_road_equal_a_search_from_every_site(n_sites, two_way):
    random = np.random.default_rng(2)
    (x_m, y_m), places = (random.uniform(0, 3e4, (2, count)) for count in (200, n_sites))
    pairs = np.unique(np.sort(random.integers(200, size=(500, 2))), axis=0)
    pairs = np.unique(np.vstack([pairs, np.arange(199)[:, None] + [0, 1]]), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int32)
    length_m = random.uniform(1e3, 9e3, len(pairs))
    back_m = length_m if two_way else length_m * random.uniform(0.3, 3, len(pairs))
    (tail, head), length_m = (
        np.vstack([pairs, pairs[:, ::-1]]).T.copy(),
        np.append(length_m, back_m),
    )
    roads = Roads(np.arange(200), x_m, y_m, x_m, y_m, tail, head, length_m, length_m)
    settings = {"detours": "road", "nearest_stations": 2, "max_detour_mi": 5}
    network = network_with(roads, places, np.ones((1, n_sites), bool), **settings)

    spur_m = np.hypot(x_m[:, None] - places[0], y_m[:, None] - places[1])
    between_m = dijkstra(csr_array((length_m, (tail, head)), (200, 200)))
    mean_m, longer_m = (between_m + between_m.T) / 2, np.maximum(between_m, between_m.T)
    away_m = np.maximum(mean_m, longer_m - ABREAST_M)[:, spur_m.argmin(axis=0)] + spur_m.min(axis=0)
    away_m = np.where(away_m <= 5 * MILE_M, away_m, np.inf)[head]
    site, away_m = np.argsort(away_m)[:, :2], np.sort(away_m)[:, :2]
    is_offered = away_m < np.inf
    assert np.array_equal(np.diff(network.offers[0]), is_offered.sum(axis=1).clip(min=1))
    assert network.detour_m[network.pool >= 0] == pytest.approx(away_m[is_offered])
    assert np.array_equal(network.pool[network.pool >= 0], site[is_offered])
    assert 0.1 < is_offered.mean() < 0.99


def test_energy_follows_speed_weather_and_the_links_own_factor():
    mph = np.array([70.0, 55, 75, 10, 40, 70])
    nodes, factors = np.arange(6), np.array([1, 1, 1, 1, 1, 0.5])
    roads = Roads(*[nodes] * 7, np.full(6, MILE_M), 3600 / mph, factors)
    fleet = scenario_from_dict({"fleet": {"speed_matters": True}}).fleet
    factor = link_energy_m(ground_of(roads, fleet), fleet) / MILE_M
    assert (factor[0], factor[3], factor[5]) == pytest.approx((1, factor[4], 0.5))
    assert 1 / 0.77 < factor[2] / factor[1] < 1 / 0.68
    for settings, expected in [({}, 1), ({"temperature_c": 0, "energy_factor": 2}, 2.46)]:
        assert consumption_factor(scenario_from_dict({"fleet": settings}).fleet) == expected
