import itertools

import numpy as np
import pytest

from evsched_mpi.model.schedule import STOP, Plans
from evsched_mpi.schedule.replay import replay
from evsched_mpi.support.arrays import offsets_of
from tests import twins
from tests.worlds import congested_corridor, evsched, resolved, rules_with


def cheapest_of_all(shard, rules):
    """Every combination of every car's plans, each run through SimPy."""
    trips = [twins.trip_of(shard, car) for car in range(len(shard.cars.trip))]
    options = [
        list(twins.every_plan(t, rules, offered=twins.unbeaten(t))) or [(0, [])] for t in trips
    ]
    least_usd = np.inf
    for chosen in sorted(itertools.product(*options), key=lambda c: sum(usd for usd, _ in c)):
        alone_usd = sum(usd for usd, _ in chosen)
        if alone_usd >= least_usd:
            break
        stops = [each for _, each in chosen]
        plans = Plans(
            offsets_of(list(map(len, stops))), np.array(list(itertools.chain(*stops)), STOP)
        )
        wait_s = twins.simulated_waits(replay(shard, rules, plans).sessions, shard.network.plugs)
        least_usd = min(least_usd, alone_usd + wait_s.sum() * rules.wait_usd_per_s)
    return least_usd


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_equals_trying_every_combination(seed):
    timed = {"costs": {"charging_per_hour": 20}, "charging": {"curve": "taper", "overhead_min": 3}}
    settings = timed if seed % 2 else {}
    shard = congested_corridor(np.random.default_rng(seed), n_cars=3 + seed % 2, n_sites=4)
    if seed % 4 == 0:
        shard.cars.depart_s[:] = 0
    progress = resolved(shard, solver={"method": "mip"}, congestion={"method": "none"}, **settings)
    assert progress.kept_usd == pytest.approx(
        cheapest_of_all(shard, rules_with(**settings)), abs=2e-3
    )
    assert progress.lower_bound_usd == pytest.approx(progress.kept_usd, abs=2e-3)


def test_no_heuristic_beats_it(study):
    study.straight_road(11, [3, 4, 5, 6], n_cars=4)
    best = study.run("solver.method=mip", "congestion.method=none").summary
    assert best["total_usd"] < best["uncoordinated_total_usd"]
    for method in ("none", "peak", "hourly"):
        assert (
            best["total_usd"]
            <= study.run(f"congestion.method={method}").summary["total_usd"] + 1e-3
        )


def test_a_large_instance_is_refused(study):
    code, _, errors = evsched(study.busy_grid().scenario, "--set", "solver.method=mip")
    assert (code, "at most 30 trips" in errors) == (2, True)
    study.straight_road(60, range(1, 60), n_cars=30)
    code, _, errors = evsched(study.scenario, "--set", "solver.method=mip")
    assert (code, "binary variables" in errors) == (2, True)


def test_where_waiting_is_free_each_cars_own_plan_is_best():
    shard = congested_corridor(np.random.default_rng(1), 8, 4)
    free = {"costs": {"wait_per_hour": 0}, "congestion": {"method": "peak", "keep": "last"}}
    assert resolved(shard, solver={"method": "mip"}, **free).kept_iteration == 0
