"""Rerouted trips against a search over every node and charge of the whole network."""

import math

import numpy as np
import pytest

from evsched_mpi.model.graph import graph_of
from evsched_mpi.model.inputs import Roads, Routes
from evsched_mpi.model.schedule import Status
from evsched_mpi.parallel.world import World
from evsched_mpi.routing.doorsteps import with_doorsteps
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.rerouting.diversions import reroute, road_map_of
from evsched_mpi.routing.rerouting.islands import QUERY, islands_of, may_arrive
from evsched_mpi.scenario.schema import RoutingSettings
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.pruning import screen
from evsched_mpi.schedule.replay import replay
from evsched_mpi.support.arrays import offsets_of
from tests import twins
from tests.worlds import CAR, LINK_M, network_of, rules_with, shard_of

SIDE, N_CARS = 6, 60


def rerouted(shard, rules, road_map, settings):
    first = screen(shard, rules)
    return reroute(World(), shard, rules, first, road_map, settings), first


def random_world(random, at_origin=False, one_way=0.1):
    """A square of roads with some missing. Energy is in whole km, to spare the twin."""
    pairs = [(n, n + 1) for n in range(SIDE**2) if (n + 1) % SIDE]
    pairs = np.array(pairs + [(n, n + SIDE) for n in range(SIDE**2 - SIDE)], np.int32)
    pairs = pairs[random.random(len(pairs)) < 0.85]
    kept = random.random(2 * len(pairs)) >= one_way
    tail, head = np.vstack([pairs, pairs[:, ::-1]])[kept].T.copy()
    length_m = np.tile(random.integers(5, 30, len(pairs)), 2)[kept] * 1000.0
    energy_m = length_m * np.tile(random.choice([0, 1, 1, 1, 1, 1, 2], len(pairs)), 2)[kept]
    time_s = length_m / random.uniform(15, 35, len(tail))
    places_m = 8000.0 * np.array(np.divmod(np.arange(SIDE**2), SIDE))  # Some links are shorter.
    roads = Roads(np.arange(SIDE**2), *places_m, *places_m, tail, head, length_m, time_s)
    detour_m = 1000 * random.choice([0, 0, 3, 12, *[np.inf] * 8], SIDE**2)

    ends = np.append(head, np.arange(SIDE**2 * at_origin))
    length_m, time_s, energy_m = (
        np.pad(a, (0, len(ends) - len(head))) for a in (length_m, time_s, energy_m)
    )
    site, ones = np.where(detour_m < np.inf, range(SIDE**2), -1), np.ones(SIDE**2, np.int32)
    network = network_of(
        length_m, time_s, site[ends, None], detour_m[ends, None], 50.0 * ones, ones
    )
    road_map = road_map_of(roads)
    trips = np.array(
        sorted(random.choice(SIDE**2, 2, replace=False).tolist() for _ in range(N_CARS)), np.int32
    )
    lengths, links = fastest_paths(road_map.hierarchy, *trips.T.copy())
    routes = Routes(offsets_of(lengths), links, np.empty(0, np.float32))
    shard = shard_of(
        with_doorsteps(routes, tail) if at_origin else routes,
        network._replace(energy_m=energy_m),
        route=np.arange(N_CARS, dtype=np.int32),
        depart_s=np.zeros(N_CARS),
        range_m=random.choice([50e3, 100e3], N_CARS),
        battery_kwh=np.full(N_CARS, 20.0),
        start_soc=random.choice([20.0, 50, 80, 100], N_CARS),
    )
    shard.cars.has_route[:] = lengths > 0
    return shard, road_map, trips, detour_m, list(zip(tail, head, time_s, energy_m, strict=False))


def charges_m(shard, car, rules):
    socs = shard.cars.start_soc[car], rules.ceiling_soc, rules.finish_soc
    return [round((soc - rules.floor_soc) * shard.cars.range_m[car] / 100) for soc in socs]


@pytest.mark.parametrize(("at_origin", "reserve_soc"), [(False, 0), (True, 0), (False, 40)])
def test_each_trip_takes_the_quickest_route_that_it_can_drive(at_origin, reserve_soc):
    random, rules = np.random.default_rng(1), rules_with(charging={"reserve_soc": reserve_soc})
    n_rerouted = n_impossible = 0
    for _ in range(12):
        shard, road_map, trips, detour_m, links = random_world(random, at_origin)
        moved, first = rerouted(shard, rules, road_map, RoutingSettings())
        verdicts, plans = plan_alone(moved, rules)
        replay(moved, rules, plans)
        for car in range(N_CARS):
            quickest_s = twins.quickest_drivable_s(
                links, detour_m, *trips[car], *charges_m(shard, car, rules), at_origin
            )
            is_made = verdicts.status[car] <= Status.no_charge_needed
            assert (verdicts.drive_s[car] if is_made else math.inf) == pytest.approx(quickest_s)
        n_rerouted += first.rerouted.sum()
        n_impossible += (verdicts.status == Status.infeasible).sum()
    assert min(n_rerouted, n_impossible) > 50


def test_the_limit_drops_routes_that_are_too_long_and_keeps_the_quickest_where_it_fits():
    random, rules, n_dropped, n_kept = np.random.default_rng(2), rules_with(), 0, 0
    for _ in range(20):
        shard, road_map, *_ = random_world(random)
        (free, first), (limited, _) = (
            rerouted(shard, rules, road_map, RoutingSettings(max_extra_percent=limit))
            for limit in (None, 30)
        )
        free, limited = (plan_alone(each, rules)[0] for each in (free, limited))
        most_m = 1.3 * first.distance_m[first.rerouted] + 1e-3
        assert (limited.distance_m[first.rerouted] <= most_m).all()
        fits = np.flatnonzero(first.rerouted)[free.distance_m[first.rerouted] <= most_m]
        assert limited.drive_s[fits] == pytest.approx(free.drive_s[fits])
        n_kept, n_dropped = n_kept + len(fits), n_dropped + first.rerouted.sum() - len(fits)
    assert min(n_kept, n_dropped) > 30


def test_on_two_way_roads_the_quick_test_is_exact():
    random, rules = np.random.default_rng(3), rules_with(charging={"reserve_soc": 30})
    for _ in range(10):
        shard, roads, trips, detour_m, links = random_world(random, at_origin=True, one_way=0)
        rows = [(*trips[car], *charges_m(shard, car, rules)) for car in range(N_CARS)]
        ends = roads.from_node, roads.to_node
        graphs = [graph_of(*each, shard.network.energy_m, SIDE**2) for each in (ends, ends[::-1])]
        queries = np.array([(*row, 0) for row in rows], QUERY)
        found = may_arrive(*graphs, islands_of(*graphs, detour_m), queries)
        assert found.tolist() == [
            twins.quickest_drivable_s(links, detour_m, *row, True) < math.inf for row in rows
        ]


def test_a_route_of_the_users_own_is_kept_unless_asked(study):
    points_m = [(0, 0), (8 * LINK_M, 0), (4 * LINK_M, 2.6 * LINK_M)]
    links = [(0, 1, 8 * LINK_M), (0, 2, 4.8 * LINK_M), (2, 1, 4.8 * LINK_M)]
    trip = CAR | {"o_node_id": 0, "d_node_id": 1, "start_soc": 80, "node_sequence": "0;1"}
    station = {"plugs": 1, "x": points_m[2][0], "y": points_m[2][1]}
    study.write(points_m, links, [station], [trip], routing={"reroute": True})
    assert study.run().vehicles.status[0] == "infeasible"
    assert study.run("routing.reroute_own_routes=true").vehicles.rerouted[0]
