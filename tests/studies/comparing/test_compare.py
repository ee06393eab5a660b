import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evsched_mpi import InputError, compare, run
from evsched_mpi.studies.comparing.intervals import Change, change_of
from evsched_mpi.studies.comparing.text import said
from tests.launching import PROGRAM, mpirun
from tests.worlds import evsched


def test_the_interval_is_that_of_a_paired_t_test():
    before, after = np.random.default_rng(0).normal(10, 3, (2, 5))
    expected = stats.ttest_rel(after, before).confidence_interval(0.95)
    assert change_of(before, after) == pytest.approx(
        (before.mean(), after.mean(), after.mean() - before.mean(), *expected)
    )


def test_a_figure_that_some_runs_lack():
    assert change_of([1, None], [3, 9]) == (1, 3, 2, None, None)
    assert change_of([None, None], [3, 9]) == (None, 6, None, None, None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            Change(9, 24, 15, -3, 33),
            "trips show no clear change (9 before and 24 after, which may be chance)",
        ),
        (Change(9, 9, 0, 0, 0), "trips stay at 9"),
        (
            Change(240, 90, -150, -190, -110),
            "trips fall from 240 to 90 (a fall of 110 to 190, with 95% confidence)",
        ),
        (Change(9, 24, 15, 15, 15), "trips rise from 9 to 24 (the same change on every seed)"),
        (Change(9, 24, 15), "trips rise from 9 to 24 (on one seed)"),
    ],
)
def test_a_change_in_words(change, words):
    assert said(change, "trips") == words


@pytest.mark.mpi
def test_each_figure_comes_from_single_runs_on_the_same_seeds_on_any_ranks(study):
    study.busy_grid(n_trips=150, congestion={"method": "none"})
    words = ("compare", study.scenario, "--set", "stations.power_kw=90", "seed=7", "--json")
    code, printed, _ = evsched(*words, "--replications", 3, "--both", "charging.min_soc=10")
    found, expected = json.loads(printed), []
    for power_kw in (50, 90):
        settings = {"stations.power_kw": power_kw, "charging.min_soc": 10}
        expected.append(
            [run(study.scenario, settings | {"seed": s}, quiet=True).summary for s in (7, 8, 9)]
        )
    for name in ("wait_usd", "feasible_trips", "tier2_savings_percent"):
        sides = ([summary[name] for summary in side] for side in expected)
        assert found[name] == pytest.approx(change_of(*sides)._asdict())
    numbers = {name for name, value in expected[0][0].items() if type(value) in (int, float)}
    assert (code, numbers <= set(found), found["wait_usd"]["high"] < 0) == (0, True, True)
    assert {path.name for path in study.folder.glob(".*")} | {
        *study.folder.glob("*-compared")
    } == set()

    code, on_three, *_ = mpirun(
        3, *PROGRAM, *words, "--replications", 3, "--both", "charging.min_soc=10"
    )
    assert (code, printed in on_three) == (0, True)


def test_a_closure_moves_cars_to_the_next_station(study):
    study.straight_road(9, [4, 5], n_cars=2, congestion={"method": "none"})
    (used,) = set(study.run().stops.station_id)
    found = compare(study.scenario, {"stations.closed": [used]}, replications=2, quiet=True)
    assert found["plugs"] == {"before": 2, "after": 1, "change": -1, "low": -1, "high": -1}
    assert found["lost_trips"]["after"] == 0
    assert (
        compare(study.scenario, {"stations.closed": "1, 2"}, quiet=True)["lost_trips"]["change"]
        == 2
    )


def test_a_closure_says_what_is_left_open_beside_it(study):
    study.straight_road(9, [5, 5, 3])
    _, printed, _ = evsched("check", study.scenario, "--set", "stations.closed=1")
    assert "still open: id 2." in printed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "nothing to compare"),
        ({"seed": 4}, "nothing to compare"),
        ({"stations.closed": [1, 77]}, "no station of this run has the id 77"),
        ({"demand.growth": 3}, "unknown key"),
    ],
)
def test_a_senseless_comparison_is_refused(study, settings, message):
    with pytest.raises(InputError, match=message):
        compare(study.straight_road(9, [5]).scenario, settings, quiet=True)


def test_a_file_that_changes_between_comparisons_is_read_again(study):
    study.straight_road(9, [5])
    for plugs in (1, 3):
        pd.read_csv(path := study.folder / "stations.csv").assign(plugs=plugs).to_csv(
            path, index=False
        )
        found = compare(study.scenario, {"costs.give_up": 1}, replications=1, quiet=True)
        assert found["plugs"]["before"] == plugs


def test_a_count_that_changes_alike_by_luck_still_has_an_interval():
    assert change_of([90, 99, 93], [102, 111, 105])[2:] == pytest.approx((12, 12 - 3.92, 12 + 3.92))
    assert change_of([90, 90, 90], [102, 102, 102])[2:] == (12, 12, 12)


def test_drivers_who_choose_a_car_count_by_their_chances(study):
    """The one stop takes an hour at 50 kW, and half an hour at 100."""
    study.straight_road(
        9, [5], n_cars=40, drivers={"delay_halving_h": 0.5}, demand={"ev_share": 0.999999}
    )
    found = compare(study.scenario, {"stations.power_kw": 100}, replications=1, quiet=True)
    assert [found["ev_trips"][side] for side in ("before", "after")] == pytest.approx([10, 20])
    assert (found["petrol_trips"]["change"], found["lost_trips"]["after"]) == pytest.approx(
        (-10, 0)
    )
