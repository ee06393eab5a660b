"""`charging.nearest_stations: all`, and drivers who do not all make for one site."""

import numpy as np
import pytest

from evsched_mpi.model.inputs import Roads
from evsched_mpi.routing.offers import Nearest, neighbours_of, worth_offering
from tests.worlds import CAR, LINK_M


def at_one_exit(study, sites, n_cars, headway_s, side_road_m=0):
    """Half way along 300 miles. A site is (metres from the road, plugs, kW)."""
    points_m = [(LINK_M * node, 1.5e6) for node in range(13)] + [(6 * LINK_M, 1.5e6 + side_road_m)]
    links = [(node, node + 1, LINK_M) for node in range(12)] + [(6, 13, side_road_m)]
    if not side_road_m:
        del points_m[-1], links[-1]
    stations = [
        {"x": 6 * LINK_M, "y": 1.5e6 + away_m, "plugs": plugs, "power_kw": kw}
        for away_m, plugs, kw in sites
    ]
    trip = CAR | {"o_node_id": 0, "d_node_id": 12, "start_soc": 100}
    trips = [trip | {"depart_s": 28_800 + headway_s * number} for number in range(n_cars)]
    stations_keys = {"uptime_percent": 100, "local_use_percent": 0}
    return study.write(
        points_m, links, stations, trips, preset="realistic", stations=stations_keys,
        fleet={"models": None}, demand={"days": 1},
    )  # fmt: skip


@pytest.mark.parametrize(
    ("sites", "side_road_m"),
    [
        ([(160, 1, 25), (320, 1, 50), (480, 12, 350)], 0),
        ([*((150 * number, 1, 25) for number in range(1, 21)), (9000, 12, 350)], 10_000),
    ],
)
def test_a_large_site_is_found_behind_small_ones(study, sites, side_road_m):
    result = at_one_exit(study, sites, 20, 300, side_road_m).run()
    assert set(result.vehicles.status) == {"scheduled"}
    assert result.stations.sessions.iloc[-1] >= 18
    assert study.run("charging.nearest_stations=2").summary["gave_up_trips"] > 5


def test_three_equal_sites_at_one_exit_share_its_cars(study):
    at_one_exit(study, [(away_m, 12, 150) for away_m in (160, 320, 480)], 200, 400)
    sessions = study.run().stations.sessions
    assert (sessions / sessions.sum()).between(0.15, 0.55).all()
    assert study.run("drivers.taste_usd=0").stations.sessions.tolist()[1:] == [0, 0]


def test_neighbouring_sites_draw_cars_about_as_their_plugs_do(study):
    at_one_exit(study, [(-200, 4, 150), (200, 12, 150)], 400, 1000)
    small, large = study.run("congestion.method=none").stations.sessions
    assert large / small == pytest.approx(3, rel=0.25)


def test_the_offers_equal_the_rule_read_aloud():
    random, nodes = np.random.default_rng(1), np.arange(150, dtype=np.int32)
    tail = np.concatenate([nodes[1:], nodes[:-1], random.choice(nodes[:75], 20)])
    head = np.concatenate([nodes[:-1], nodes[1:], random.choice(nodes[75:], 20)])
    roads = Roads(nodes, *[1.0 * nodes] * 4, tail, head, 1.0 * tail, 1.0 * tail)
    away_m = np.abs(700.0 * nodes[:, None] - random.uniform(0, 1e5, 60)) + random.uniform(
        0, 5e3, 60
    )
    away_m[away_m > 12e3] = np.inf
    power_kw, plugs = random.choice([50.0, 250, 350], 60), random.integers(1, 17, 60, np.int32)
    pool = np.where(np.sort(away_m) < np.inf, np.argsort(away_m), -1).astype(np.int32)

    is_origin = random.random(150) < 0.8
    is_offered = worth_offering(
        neighbours_of(roads), Nearest(pool, np.sort(away_m)), power_kw, plugs, is_origin
    )
    for node, choice in np.argwhere(pool >= 0):
        site, neighbours = pool[node, choice], list({*head[tail == node], *tail[head == node]})
        is_sure = choice == 0 or away_m[node, site] <= away_m[neighbours, site].min()
        rivals = (away_m[node] < away_m[node, site] - 1000) & (power_kw >= 0.7 * power_kw[site])
        is_good = is_sure or rivals.sum() < 3 or plugs[rivals].sum() < 24
        passing = is_sure or (is_good and len(neighbours) != 2)
        assert is_offered[:, node, choice].tolist() == [passing, is_good and is_origin[node]]
    assert set(pool[is_offered[0]]) == set(range(60))
    assert is_offered[0, is_origin].sum() < is_offered[1].sum() < (pool[is_origin] >= 0).sum()
