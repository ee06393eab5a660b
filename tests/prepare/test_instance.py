import numpy as np
import pytest

from evsched_mpi.prepare.instance import _shards_of
from evsched_mpi.prepare.trips import Cohorts


@pytest.mark.parametrize("n_shards", [1, 3, 128])
@pytest.mark.parametrize("most_trips", [1, 40, 50_000_000])
def test_shards_hold_each_car_once_and_near_equal_work(n_shards, most_trips):
    random = np.random.default_rng(1)
    route, lengths = np.sort(random.integers(30, size=60)), random.integers(0, 2000, 30)
    n_trips = random.integers(1, most_trips + 1, 60)
    cohorts = Cohorts(None, None, n_trips)
    before, n_cars, work = np.append(0, np.cumsum(n_trips)), 0, []
    for first, end, first_car, end_car in _shards_of(cohorts, route, lengths, n_shards):
        assert before[first] + first_car == n_cars
        assert first_car == end_car or before[first] + end_car <= before[end]
        assert end == first or not {*route[first:end]} & {*route[:first], *route[end:]}
        own = np.diff(before.clip(n_cars, n_cars + end_car - first_car))
        n_cars, work = n_cars + own.sum(), [*work, own @ (lengths[route] + 10)]
    assert n_cars == n_trips.sum()
    assert most_trips < 1000 or max(work) < 1.001 * np.mean(work)
