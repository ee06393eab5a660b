"""How many trips a run gets, and what it is told about them."""

import numpy as np
import pytest

from evsched_mpi import InputError
from evsched_mpi.prepare.trips import cohorts_of
from evsched_mpi.sources.demand.assumptions import assumptions
from evsched_mpi.sources.reading import read_inputs
from tests.sources.toy import noted, read, refusal, scenario_of, write

FLOWS = "o_zone_id,d_zone_id,volume,o_state\n"
TRIPS = "trip_id,o_node_id,d_node_id\n" + "".join(f"{n},1,3\n" for n in range(5000))


def run(folder, settings, demand):
    scenario = scenario_of(write(folder, demand=demand), settings)
    inputs = read_inputs(scenario)
    return cohorts_of(inputs.demand, scenario).expanded()[0], inputs


def test_each_origin_takes_its_states_share_of_evs(tmp_path):
    table = FLOWS + "10,30,1e4,CA\n30,10,1e4,\n10,10,1e4,ON\n"
    trips, inputs = run(tmp_path, {"demand.ev_share": "by-state"}, table)
    states, counts = np.unique(trips.origin_state, return_counts=True)
    assert states.tolist() == [b"CA", b"NE", b"ON"]
    assert counts.tolist() == [554, 73, 229]
    assert noted(inputs, "2.29%, is used for 10,000 trips")


@pytest.mark.parametrize(
    ("n_back", "return_trips", "expected"),
    [(1e4, False, [296, 296]), (5e3, False, [425, 148]), (1e4, True, [296, 296])],
)
def test_half_of_the_trips_both_ways_are_going_home(tmp_path, n_back, return_trips, expected):
    """California's share is 5.54%, and Wyoming's 0.37%."""
    table = f"o_zone_id,d_zone_id,volume,o_state,d_state\n10,30,1e4,CA,WY\n30,10,{n_back},WY,CA\n"
    settings = {"demand.ev_share": "by-state", "demand.return_trips": return_trips}
    trips, _ = run(tmp_path, settings, table)
    assert np.unique(trips.origin_state, return_counts=True)[1] == pytest.approx(expected, abs=1)


def test_the_limit_is_on_the_trips_that_are_run(tmp_path):
    table = FLOWS + "10,30,1e10,\n"
    assert len(run(tmp_path, {"demand.ev_share": 1e-7}, table)[0].trip_id) == 1000
    assert "over the limit" in refusal(tmp_path, {"demand.ev_share": 0.5}, demand=table)


def test_a_share_of_single_trips_is_a_seeded_sample(tmp_path):
    samples = [
        set(run(tmp_path, {"demand.ev_share": share, "seed": seed}, TRIPS)[0].trip_id)
        for share, seed in ((0.2, 1), (0.2, 2), ("by-state", 1))
    ]
    assert [len(sample) for sample in samples] == pytest.approx([1000, 1000, 36], rel=0.1, abs=18)
    assert samples[2] < samples[0] != samples[1]


def test_the_realistic_preset_leaves_a_list_of_trips_whole(tmp_path):
    trips, inputs = run(tmp_path, {"preset": "realistic"}, TRIPS)
    assert len(trips.trip_id) == 5000
    assert noted(inputs, "every trip of the list is run")


@pytest.mark.parametrize(("days", "count"), [(1, 60), (3, 120), (4, 105)])
def test_busy_days_multiply_flows_but_not_lists(tmp_path, days, count):
    settings = {"demand": {"days": days, "day_factors": [1, 1, 4]}}
    assert len(run(tmp_path, settings, FLOWS + "10,30,60,\n")[0].trip_id) == count
    assert len(run(tmp_path, settings, TRIPS)[0].trip_id) == 5000


def test_days_with_no_trips_are_blamed_on_their_factors(tmp_path):
    with pytest.raises(InputError, match="day_factors"):
        run(tmp_path, {"demand": {"days": 1, "day_factors": [0, 1]}}, FLOWS + "10,30,60,\n")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, []),
        ({"days": 1}, ["squeezes"]),
        ({"days": 3, "period_days": 30}, []),
        ({"days": 3, "model": "calibrated"}, []),
        ({"scale": 0.01}, ["sample of", "too short"]),
        ({"days": 3, "scale": 0.1}, ["squeezes", "sample of"]),
        ({"ev_share": "by-state"}, ["EV trips already"]),
    ],
)
def test_built_in_demand_at_another_density_says_so(tmp_path, settings, words):
    notes = " ".join(assumptions(scenario_of({"demand": settings}), read(tmp_path).demand))
    phrases = ("squeezes", "sample of", "too short", "EV trips already")
    assert [phrase for phrase in phrases if phrase in notes] == words


@pytest.mark.national
@pytest.mark.parametrize("days", [1, 3])
def test_calibrated_demand_is_nextgens_total_for_each_day(days):
    inputs = read_inputs(scenario_of({"demand": {"model": "calibrated", "days": days}}))
    assert inputs.demand.volume.sum() == pytest.approx(days * 3.208e9 / 365 / 3)
    assert len(inputs.demand.volume) <= 400_000
    assert inputs.sources["demand"].synthetic


@pytest.mark.national
@pytest.mark.parametrize("model", ["paper", "calibrated"])
def test_built_in_demand_is_cut_to_a_regions_roads(tmp_path, model):
    inputs = read(tmp_path, {"demand.path": None, "demand.model": model})
    assert noted(inputs, "km from the roads")
    assert 0 < inputs.demand.volume.sum() < 1e5


@pytest.mark.national
def test_floridas_extract_is_read_as_it_comes(shared_data):
    inputs = read_inputs(scenario_of({"demand.path": shared_data / "nextgen-florida-2022.csv"}))
    assert inputs.demand.volume.sum() == pytest.approx(842_788_520 * 30 / 365 / 3)


@pytest.mark.parametrize(("days", "is_noted"), [(2, True), (3, False), (7, False)])
def test_day_factors_past_the_last_day_get_a_note(days, is_noted):
    scenario = scenario_of({"demand": {"days": days, "day_factors": [1, 1, 2]}})
    assert ("set demand.days to 3" in " ".join(assumptions(scenario, None))) == is_noted


@pytest.mark.parametrize("preset", ["corrected", "realistic"])
def test_a_key_and_not_the_presets_name_spares_a_list_of_trips(tmp_path, preset):
    for are_evs in (True, False):
        settings = {
            "preset": preset,
            "demand.ev_share": "by-state",
            "demand.trips_are_evs": are_evs,
        }
        n_run = len(run(tmp_path, settings, TRIPS)[0].trip_id)
        assert (n_run == len(TRIPS.strip().splitlines()) - 1) == are_evs
