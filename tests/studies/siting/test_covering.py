"""The covering model against a twin that tries every choice of sites with the planner's screen."""

import itertools

import numpy as np
import pytest

from evsched_mpi.model.inputs import Routes
from evsched_mpi.model.schedule import REST, Cars, Network, Rests, Shard, Status
from evsched_mpi.parallel.world import World
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.schedule.pruning import prune
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.schedule.screening import classify, with_status
from evsched_mpi.studies.siting.covering import choice
from evsched_mpi.studies.siting.covering.model import restricted
from evsched_mpi.studies.siting.covering.needs import Offers, cover_of
from evsched_mpi.studies.siting.covering.relaxation import relax
from evsched_mpi.studies.siting.limits import Limits
from evsched_mpi.support.arrays import offsets_of
from tests.worlds import offers_of

N_NODES, N_CANDIDATES, N_ROUTES, N_CARS = 30, 9, 12, 60
RULES = rules_of(
    scenario_from_dict({"charging": {"min_soc": 25, "max_soc": 75, "reserve_soc": 50}})
)


def random_case(seed):
    """Link `n` ends at node `n`. Lengths are whole, so many cars arrive with nothing to spare."""
    random = np.random.default_rng(seed)
    lengths = random.integers(5, 22, N_ROUTES)
    walks = [np.cumsum(random.choice([1, 1, 1, 2, -1], n)) + random.integers(30) for n in lengths]
    links = (np.concatenate(walks) % N_NODES).astype(np.int32)
    routes = Routes(offsets_of(lengths), links, np.empty(0, "f4"))
    energy_m = random.integers(0, 6, N_NODES).astype(float)
    to_station_m = random.choice([0, 2, 6, *[np.inf] * 12], (2, N_NODES, 1))
    network = Network(
        energy_m, energy_m + 1, energy_m, np.zeros(N_NODES), np.zeros(N_NODES, bool),
        *offers_of(np.zeros((2, N_NODES, 1)), to_station_m).values(),
        np.ones(1), np.ones(1, np.int32), np.zeros(1, np.int32), np.zeros(1, np.uint64),
        np.zeros(1),
    )  # fmt: skip

    route = np.sort(random.integers(N_ROUTES, size=N_CARS)).astype(np.int32)
    cars = Cars(
        np.arange(N_CARS, dtype=np.int32), route, np.ones(N_CARS, bool), np.zeros(N_CARS, bool),
        random.integers(2, size=N_CARS).astype(np.uint8), np.zeros(N_CARS, np.uint8),
        np.zeros(N_CARS), random.choice([24.0, 32, 40], N_CARS), np.ones(N_CARS),
        random.choice([50.0, 75, 100], N_CARS), *np.zeros((2, N_CARS)), np.zeros(N_CARS, np.uint64),
    )  # fmt: skip
    rests = random.random(N_CARS) < 0.3
    nights = np.zeros(rests.sum(), REST)
    route_m = np.add.reduceat(energy_m[links], routes.offsets[:-1])
    nights["position_m"], nights["charges"] = route_m[route[rests]] // 2, True
    shard = Shard(cars, routes, network, Rests(offsets_of(rests), nights), 0.0)

    away_m = random.choice([0, 0, 1, 4, *[np.inf] * 24], (N_NODES, N_CANDIDATES))
    node, candidate = np.isfinite(away_m).nonzero()
    offers = Offers(
        offsets_of(np.bincount(node, minlength=N_NODES)), candidate.astype(np.int32),
        away_m[node, candidate], np.arange(N_NODES, dtype=np.int32), N_CANDIDATES,
    )  # fmt: skip
    return shard, offers, away_m


def n_failing(shard, away_m, sites):
    nearest_m = away_m[:, list(sites)].min(axis=1, initial=np.inf)
    network = shard.network._replace(
        detour_m=np.minimum(shard.network.detour_m, np.tile(nearest_m, 2))
    )
    shard = shard._replace(network=network)
    verdicts = classify(shard, RULES)
    prune(shard, RULES, with_status(verdicts, Status.scheduled), verdicts)
    return len(with_status(verdicts, Status.infeasible))


@pytest.mark.parametrize("seed", range(25))
def test_the_choice_is_the_best_of_all_and_its_bound_holds(seed, monkeypatch):
    shard, offers, away_m = random_case(seed)
    n_sites, today = 1 + seed % 4, n_failing(shard, away_m, [])
    cover = cover_of(World(), shard, RULES, offers, n_sites)
    gains = {
        sites: today - n_failing(shard, away_m, sites)
        for sites in itertools.combinations(range(N_CANDIDATES), n_sites)
    }
    assert gains == {sites: restricted(cover, np.array(sites)).weight.sum() for sites in gains}
    best, limits = max(gains.values()), Limits.of(n_sites, np.ones(N_CANDIDATES), None)
    assert 0 < best <= relax(cover, n_sites, 0).bound + 1e-6

    steps, bound = choice.choose(cover, limits)
    sites, trips = zip(*steps, strict=True)
    assert (sum(trips), bound, trips[-1] > 0) == (best, best, True)
    for count in range(1, len(sites) + 1):
        assert today - n_failing(shard, away_m, sites[:count]) == sum(trips[:count])

    monkeypatch.setattr(choice, "_MOST_ENTRIES", 0)  # As if it were too large for HiGHS.
    steps, bound = choice.choose(cover, limits)
    assert today - n_failing(shard, away_m, dict(steps)) == sum(dict(steps).values()) == best
    assert bound >= best


@pytest.mark.parametrize("seed", range(10))
def test_the_choice_within_a_budget_is_the_best_of_all(seed):
    shard, offers, _ = random_case(seed)
    limits = Limits.of(4, np.random.default_rng(seed).uniform(1, 10, N_CANDIDATES), 12)
    cover = cover_of(World(), shard, RULES, offers, limits.n_sites)
    sets = (each for n in range(1, 5) for each in itertools.combinations(range(N_CANDIDATES), n))
    best = max(
        restricted(cover, np.array(each)).weight.sum() for each in sets if limits.allow(each)
    )
    steps, bound = choice.choose(cover, limits)
    assert (limits.allow(dict(steps)), sum(dict(steps).values()), bound) == (True, best, best)
