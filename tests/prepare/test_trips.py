import numpy as np
import pytest

from evsched_mpi import InputError
from evsched_mpi.model.inputs import Flows, Trips
from evsched_mpi.prepare.fleet import draw_fleet
from evsched_mpi.prepare.trips import cohorts_of, columns_of
from evsched_mpi.scenario import scenario_from_dict


def trips_with(ids, **columns):
    rows = np.arange(len(ids), dtype=np.int32)
    return Trips(np.array(ids), rows, rows, *np.zeros((2, len(ids)), "S2"), **columns)


def scaled(demand, scale, seed=1):
    scenario = scenario_from_dict({"seed": seed, "demand": {"scale": scale}})
    trips, rows = cohorts_of(demand, scenario).expanded()
    assert np.array_equal(np.argsort(np.argsort(trips.trip_id)), rows)
    return Trips(**{name: each[np.argsort(rows)] for name, each in columns_of(trips).items()})


@pytest.mark.parametrize("scale", [0.013, 1, 2.5])
def test_fractional_flows_keep_their_total_and_each_moves_by_under_a_trip(scale):
    rows, volume = np.arange(5000, dtype=np.int32), np.random.default_rng(1).exponential(0.7, 5000)
    trips = scaled(Flows(rows, rows, *np.zeros((2, 5000), "S2"), volume), scale)
    assert len(trips.trip_id) == round(volume.sum() * scale)
    assert np.abs(np.bincount(trips.origin, minlength=5000) - volume * scale).max() < 1.02


def test_whole_flows_stay_as_they_are_for_any_seed():
    rows, volume = np.arange(4, dtype=np.int32), np.array([3.0, 0, 1, 7])
    for seed in range(20):
        trips = scaled(Flows(rows, rows, *np.zeros((2, 4), "S2"), volume), 1, seed)
        assert np.bincount(trips.origin).tolist() == [3, 0, 1, 7]


def test_copies_get_ids_of_their_own_and_keep_their_values():
    trips = scaled(trips_with([7, 120], start_soc=np.array([50.0, 60.0])), 2)
    assert trips.trip_id.tolist() == [7, 120, 1007, 1120]
    assert trips.start_soc.tolist() == [50, 60, 50, 60]
    assert scaled(trips_with(["a", "a#1"]), 2).trip_id.tolist() == ["a", "a##1", "a#1", "a#1##1"]


@pytest.mark.parametrize("scale", [1.5, 3, 12.4])
@pytest.mark.parametrize("ids", [[3, 20, 100, 101], [-3, 20, 100], ["a", "a!", "b"]])
def test_each_listed_trip_has_its_copies_once(ids, scale):
    trips = scaled(trips_with(ids), scale)
    for row, trip_id in enumerate(ids):
        own = trips.trip_id[trips.origin == row].tolist()
        if min(map(str, ids)).isdigit():
            expected = [trip_id + 1000 * copy for copy in range(len(own))]
        else:
            expected = sorted([str(trip_id), *(f"{trip_id}#{copy}" for copy in range(1, len(own)))])
        assert (own, len(own) - int(scale) in (0, 1)) == (expected, True)


@pytest.mark.parametrize("demand", [
    Flows(*np.zeros((2, 2000), np.int32), *np.zeros((2, 2000), "S2"), np.ones(2000)),
    trips_with(range(2000)),
])  # fmt: skip
def test_two_billion_trips_are_numbered_without_making_them(demand):
    cohorts = cohorts_of(demand, scenario_from_dict({"demand": {"scale": 1e6}}))
    last = cohorts.take(np.array([1999]))
    assert (len(cohorts.n_trips), cohorts.n_trips.sum()) == (2000, 2 * 10**9)
    assert last.first_row + (last.n_trips - 1) * last.row_step == 2 * 10**9 - 1


def test_a_larger_sample_holds_the_smaller():
    small, large = (set(scaled(trips_with(range(20_000)), s).trip_id) for s in (0.1, 0.3))
    assert small < large
    assert len(large) == pytest.approx(6000, rel=0.04)


@pytest.mark.parametrize(("scale", "cause"), [(1e-9, "no trip is left"), (1e6, "over the limit")])
def test_too_few_or_too_many_trips_are_refused(scale, cause):
    with pytest.raises(InputError, match=cause):
        scaled(trips_with(range(2001)), scale)


def test_the_fleet_follows_the_papers_distributions():
    fleet = draw_fleet(trips_with(range(100_000)), scenario_from_dict({}))
    range_mi, (day, second) = fleet.range_m / 1609.344, np.divmod(fleet.depart_s, 86_400)
    drawn = [range_mi, 1000 * fleet.battery_kwh / range_mi, fleet.start_soc, day, second / 3600]
    means = [250, 1250 / 3, 260 / 3, 14.5, 35 / 3]
    assert [each.mean() for each in drawn] == pytest.approx(means, rel=0.005)
    assert np.abs(np.corrcoef(drawn) - np.eye(5)).max() < 0.015


@pytest.mark.parametrize("ids", [[5, 70, 900], ["a", "bb", "a much longer id"]])
def test_a_trips_car_depends_on_its_id_and_the_seed_alone(ids):
    def ranges(ids, seed=1):
        return draw_fleet(trips_with(ids), scenario_from_dict({"seed": seed})).range_m.tolist()

    assert ranges(ids)[1] == ranges(ids[1:2])[0] != ranges(ids[1:2], seed=2)[0]
