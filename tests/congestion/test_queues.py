import itertools
import math

import numpy as np
import pytest

from evsched_mpi.congestion.events import run_events
from evsched_mpi.congestion.occupancy import measure_overflow
from evsched_mpi.congestion.queues import run_queues
from evsched_mpi.model.schedule import SESSION, LocalDrivers, Pools
from evsched_mpi.parallel.world import World
from tests import twins

# The spread of departures, the longest session, and the step that all times are multiples of.
CASES = {
    "light": (400_000, 3000, 1),
    "heavy": (5000, 3000, 1),
    "many ties": (3000, 1800, 600),
    "all at once": (1, 900, 1),
    "queues of years": (86_400, 3_000_000, 1),
}


def random_sessions(random, n_trips, spread_s, longest_s, step_s, n_pools=6):
    rows = []
    for trip in random.permutation(n_trips):
        clock_s = step_s * (random.integers(spread_s) // step_s)
        for _ in range(random.integers(1, 5)):
            charge_s = step_s * random.integers(1, longest_s // step_s + 1)
            rows.append((trip, random.integers(n_pools), clock_s, charge_s))
            clock_s += charge_s + step_s * random.integers(3) ** 4
    return np.array(rows, SESSION), random.integers(1, 8, n_pools).astype(np.int32)


@pytest.mark.parametrize("carry_waits", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_waits_equal_an_independent_simulation(case, carry_waits, monkeypatch):
    monkeypatch.setattr("evsched_mpi.congestion.queues._ARRIVALS_PER_SLOT", 200)  # Many slots.
    random = np.random.default_rng(1)
    for n_trips in (1, 7, 60, 900):
        sessions, plugs = random_sessions(random, n_trips, *CASES[case])
        queues = run_queues(sessions, Pools.plain(plugs), carry_waits=carry_waits)
        assert np.array_equal(queues.wait_s, twins.simulated_waits(sessions, plugs, carry_waits))
        assert sorted(queues.served_trips["session"]) == list(range(len(sessions)))
        assert (np.diff(queues.served_trips["arrive_s"]) >= 0).all()
    assert queues.wait_s.any()


@pytest.mark.parametrize("case", CASES)
def test_an_order_of_service_equals_an_independent_simulation(case, small_windows):
    random = np.random.default_rng(3)
    sessions, plugs = random_sessions(random, 150, *CASES[case])
    sessions["charge_s"] += 1
    sessions["arrive_s"] += np.arange(len(sessions))
    order, pools = random.random(len(sessions)), Pools.plain(plugs)
    queues = run_queues(sessions, pools, carry_waits=True, order=order, n_cores=2)
    assert np.array_equal(queues.wait_s, twins.ordered_waits(sessions, plugs, order))
    assert queues.wait_s.any()


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr("evsched_mpi.congestion.queues._LEAST_SESSIONS_OF_A_THREAD", 1)
    monkeypatch.setattr("evsched_mpi.congestion.queues._ARRIVALS_PER_SLOT", 40)
    monkeypatch.setattr("evsched_mpi.congestion.windows._MOST_POSTED", 16)


@pytest.mark.parametrize(("n_threads", "patience_s"), [(2, np.inf), (3, 900.0)])
@pytest.mark.parametrize("case", CASES)
def test_threads_equal_an_independent_simulation(case, n_threads, patience_s, small_windows):
    random = np.random.default_rng(2)
    sessions, plugs = random_sessions(random, 300, *CASES[case])
    sessions["arrive_s"] += 2.0 * np.arange(len(sessions)) * (CASES[case][2] == 1)
    rested_s = random.choice([0.0, 0, 600], len(sessions))
    for trip in range(300):
        rows = sessions["trip"] == trip
        sessions["arrive_s"][rows] += np.cumsum(rested_s[rows])
    terms = {"carry_waits": True, "patience_s": patience_s, "rested_s": rested_s}
    queues = run_queues(sessions, Pools.plain(plugs), n_cores=n_threads, **terms)
    expected_s = twins.simulated_waits(sessions, plugs, **terms)
    assert len(queues.by_thread) == n_threads
    assert np.array_equal(queues.wait_s, expected_s, equal_nan=True)
    assert queues.total_wait_s == expected_s[np.isfinite(expected_s)].sum()


def test_a_stop_that_follows_at_once_leaves_one_thread(small_windows):
    sessions = np.array([(0, 0, 0, 0), (0, 1, 0, 60), (1, 1, 0, 60)], SESSION)
    queues = run_queues(sessions, Pools.plain(np.ones(2, np.int32)), carry_waits=True, n_cores=2)
    assert (len(queues.by_thread), queues.wait_s.tolist()) == (1, [0, 0, 60])


def test_a_thread_that_fails_frees_the_others(small_windows, monkeypatch):
    def failing(thread, *given):
        return 1 / 0 if thread == 1 else run_events(thread, *given)

    monkeypatch.setattr("evsched_mpi.congestion.queues.run_events", failing)
    sessions, plugs = random_sessions(np.random.default_rng(1), 50, *CASES["many ties"])
    with pytest.raises(ZeroDivisionError):
        run_queues(sessions, Pools.plain(plugs), carry_waits=True, n_cores=3)


@pytest.mark.parametrize("patience_s", [0, 900, np.inf])
@pytest.mark.parametrize("case", ["light", "heavy", "many ties"])
def test_patience_rests_and_local_drivers_equal_an_independent_simulation(case, patience_s):
    random, (spread_s, longest_s, step_s) = np.random.default_rng(3), CASES[case]
    sessions, plugs = random_sessions(random, 700, *CASES[case])
    rested_s = step_s * random.choice([0.0, 0, 2, 3000 // step_s], len(sessions))
    for _, rows in itertools.groupby(range(len(sessions)), lambda row: sessions["trip"][row]):
        rows = list(rows)
        sessions["arrive_s"][rows] += np.cumsum(rested_s[rows])
    arrive_s = step_s * np.sort(random.integers(2 * spread_s // step_s, size=240))
    charge_s = step_s * random.integers(1, longest_s // step_s + 1, 240)
    site, fallbacks = (random.integers(6, size=size, dtype=np.int32) for size in (240, (6, 2)))
    fallbacks[:2] = -1
    their_patience_s = np.minimum(patience_s, [600, np.inf] * 3)
    local = LocalDrivers(arrive_s * 1.0, charge_s.astype("f4"), site, fallbacks, their_patience_s)
    terms = {"patience_s": float(patience_s), "rested_s": rested_s, "local_drivers": local}

    queues = run_queues(sessions, Pools.plain(plugs), carry_waits=True, **terms)
    expected_s = twins.simulated_waits(sessions, plugs, visits=(visits := [None] * 240), **terms)
    assert queues.visits.tolist() == visits
    assert any(-1 < bank != first for (bank, _), first in zip(visits, site, strict=True)) or (
        case == "many ties"  # All are always full.
    )
    assert np.array_equal(queues.wait_s, expected_s, equal_nan=True)
    assert queues.total_wait_s == expected_s[np.isfinite(expected_s)].sum()
    assert queues.n_gave_up == np.isinf(expected_s).sum()
    assert (queues.n_gave_up > 0) == (patience_s < np.inf)


def test_a_driver_who_gives_up_comes_no_further_even_where_waits_are_not_carried():
    sessions = np.array([(0, 0, 0, 900), (1, 0, 0, 900), (1, 1, 2000, 900)], SESSION)
    queues = run_queues(
        sessions, Pools.plain(np.ones(2, np.int32)), carry_waits=False, patience_s=600.0
    )
    assert np.array_equal(queues.wait_s, [0, np.inf, np.nan], equal_nan=True)


@pytest.mark.parametrize(("n_plugs", "load"), [(1, 0.5), (4, 0.8)])
def test_poisson_arrivals_wait_as_erlang_says(n_plugs, load):
    random, n_cars, mean_s, offered = np.random.default_rng(4), 1_000_000, 1800, n_plugs * load
    sessions = np.zeros(n_cars, SESSION)
    sessions["trip"], sessions["charge_s"] = range(n_cars), random.exponential(mean_s, n_cars)
    sessions["arrive_s"] = np.cumsum(random.exponential(mean_s / offered, n_cars))
    wait_s = run_queues(
        sessions, Pools.plain(np.array([n_plugs], np.int32)), carry_waits=True
    ).wait_s

    all_busy = offered**n_plugs / math.factorial(n_plugs) / (1 - load)
    chance = all_busy / (all_busy + sum(offered**n / math.factorial(n) for n in range(n_plugs)))
    assert (wait_s > 0).mean() == pytest.approx(chance, rel=0.01)
    assert wait_s.mean() == pytest.approx(chance * mean_s / (n_plugs - offered), rel=0.03)


@pytest.mark.parametrize("block_cells", [1, 500, 10**6])
def test_overflow_equals_counting_every_bin(block_cells):
    sessions, plugs = random_sessions(np.random.default_rng(2), 150, 90_000, 3000, 300, n_pools=20)
    occupancy = np.zeros((20, 200), int)
    for _, pool, start_s, charge_s in sessions:
        for time_bin in range(200):
            occupancy[pool, time_bin] += (
                start_s < 900 * (time_bin + 1) and start_s + charge_s > 900 * time_bin
            )
    excess = np.maximum(occupancy - plugs[:, None], 0)
    overflow = measure_overflow(World(), sessions, plugs, 900.0, block_cells)
    assert excess.any()
    assert np.array_equal(overflow.peak, excess.max(axis=1))
    assert np.array_equal(overflow.total, excess.sum(axis=1))


@pytest.mark.parametrize("method", ["none", "peak", "hourly"])
def test_a_whole_result_equals_an_independent_simulation(study, method):
    result = study.busy_grid().run(f"congestion.method={method}")
    stops = result.stops
    wait_s = stops.start_s - stops.arrive_s
    pool = stops.station_id.replace(2, 1)  # These two stand at one point.
    plugs = result.stations.set_index("station_id").plugs.copy()
    plugs[1] += plugs[2]
    sessions = {
        "trip": stops.trip_id,
        "pool": pool,
        "arrive_s": stops.arrive_s - (wait_s.groupby(stops.trip_id).cumsum() - wait_s),
        "charge_s": stops.end_s - stops.start_s,
    }
    assert wait_s.any()
    assert np.array_equal(wait_s, twins.simulated_waits(sessions, plugs))
    assert result.summary["wait_usd"] == pytest.approx(wait_s.sum() / 3600 * 50)
