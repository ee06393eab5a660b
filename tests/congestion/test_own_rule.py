import functools

import numpy as np
import pandas as pd
import pytest

import evsched_mpi
from evsched_mpi.results.reader import Result
from tests.launching import REPOSITORY, mpirun
from tests.worlds import LINK_M, differences, evsched

SCRIPT = """
import os, runpy, sys
os.chdir(sys.argv.pop())
runpy.run_path(sys.argv.pop(), run_name="__main__")
"""


@pytest.fixture
def choice(study):
    """One car, which stops once: at station 20 on the road after 2:05, or at 10 a mile off it."""
    study.straight_road(8, [5], demand={"days": 1}, congestion={"keep": "last"})
    rows = [(10, 1, 4 * LINK_M, 1.5e6 + 1609), (20, 1, 5 * LINK_M, 1.5e6)]
    table = pd.DataFrame(rows, columns=["station_id", "plugs", "x", "y"])
    table.to_csv(study.folder / "stations.csv", index=False)
    return functools.partial(evsched_mpi.run, study.scenario, quiet=True)


@pytest.mark.mpi
def test_the_papers_rule_as_a_function_is_the_built_in_one_on_1_and_3_ranks(study):
    built_in = study.busy_grid(congestion={"keep": "last"}).run("congestion.method=peak")
    assert built_in.iterations.moved[1:].sum() > 100
    for n_ranks in (None, 3):
        folder = study.folder / f"on-{n_ranks}"
        folder.mkdir()
        words = study.scenario, REPOSITORY / "run/own_pricing.py", folder
        code, output, errors = mpirun(n_ranks, "-c", SCRIPT, *words)
        assert (code, output.count("a mean wait of")) == (0, 2), errors
        own = Result(folder / "results/peak.h5")
        pd.testing.assert_frame_equal(own.stops, built_in.stops)
        assert own.summary["pricing"] == "peak"
    assert not differences(*(study.folder / f"on-{n}/results/surge.h5" for n in (None, 3)))


def at_hour(hour, n_hours):
    return np.outer([0, 9], np.arange(n_hours) == hour)


@pytest.mark.parametrize("method", ["hourly", "informed"])
@pytest.mark.parametrize(
    ("rule", "station"),
    [
        (lambda latest: [0, 9], 10),
        (lambda latest: [0, 1], 20),
        (lambda latest: {20: 9}, 10),
        (lambda latest: pd.Series([9, 0], [20, 10]), 10),
        (lambda latest: pd.Series([9, 0], [1, 0]), 10),
        (lambda latest: at_hour(2, 24), 10),
        (lambda latest: at_hour(2, latest.wait_s.shape[1]), 10),
        (lambda latest: at_hour(26, latest.wait_s.shape[1]), 20),
        (lambda latest: [0, 9 * (latest.iteration == 0)], 20),
    ],
)
def test_a_car_avoids_a_price_that_is_more_than_the_detour(choice, method, rule, station):
    """The detour costs $3.50."""
    result = choice({"congestion.method": method}, pricing=rule)
    assert result.stops.station_id.tolist() == [station]


def test_the_summary_says_when_the_rules_last_round_is_not_the_result(choice):
    for keep, station in (("best", 20), ("last", 10)):
        result = choice({"congestion.keep": keep}, pricing=lambda latest: [0, 9])
        assert result.stops.station_id.tolist() == [station]
        assert ("not counting prices" in evsched("summary", result.path)[1]) == (keep == "best")


def test_a_rule_sees_waits_and_occupancy_by_hour(study):
    study.straight_road(8, [5], n_cars=3, demand={"days": 1}, congestion={"max_iterations": 1})
    seen = []
    result = evsched_mpi.run(
        study.scenario, pricing=lambda latest: seen.append(latest) or [7], quiet=True
    )
    assert [each.iteration for each in seen] == [0, 1]
    columns = ["station_id", "plugs", "peak_overflow", "price_usd"]
    assert seen[1].stations[columns].values.tolist() == [[1, 1, 2, 7]]
    # All come at 2:05, for an hour on the plug.
    np.testing.assert_allclose(seen[0].occupancy[0, :5], [0, 0, 2.75, 0.25, 0], atol=1e-6)
    np.testing.assert_allclose(seen[0].wait_s[0, :5], [0, 0, 3600, 0, 0])
    assert result.summary["pricing"] == "<lambda>"


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda latest: [1, 2, 3], r"<lambda>, after round 0, returned the shape \(3,\)"),
        (lambda latest: latest.wait_s.T, r"returned the shape \(96, 2\)"),
        (lambda latest: [0, np.nan], "returned NaN for station 20"),
        (lambda latest: [np.inf, 0], "returned inf for station 10"),
        (lambda latest: [-1, 0], "for a discount"),
        (lambda latest: None, "returned NoneType, not numbers"),
        (lambda latest: ["a", "b"], "not numbers"),
        (lambda latest: {30: 1}, "labels 30, which are unknown"),
        (lambda latest: 1 / 0, "raised ZeroDivisionError at .*test_own_rule.py, line"),
        ("peak", "give a function, not str"),
    ],
)
def test_a_faulty_rule_gets_one_message(choice, rule, cause):
    with pytest.raises(evsched_mpi.InputError, match=cause):
        choice(pricing=rule)


@pytest.mark.parametrize("method", ["hourly", "informed", "none", "booked"])
def test_a_rule_of_zeros_changes_nothing(study, method):
    plain, seen = study.busy_grid(congestion={"method": method}).run(), []

    def zeros(latest):
        seen.append(latest.stations)
        return 0 * latest.stations.plugs

    priced = evsched_mpi.run(study.scenario, output=study.folder / "zeros.h5", pricing=zeros)
    assert differences(plain.path, priced.path) == ["summary"]
    assert seen[0][["state", "in_area"]].equals(plain.stations[["state", "in_area"]])


def test_compare_prices_only_the_changed_side(study, choice):
    options = {"replications": 1, "output": study.folder / "both"}
    found = evsched_mpi.compare(study.scenario, pricing=lambda latest: [0, 9], **options)
    assert "the pricing rule &lt;lambda&gt;?" in (study.folder / "both/report.html").read_text()
    assert (found["detour_usd"]["before"], round(found["detour_usd"]["after"], 1)) == (0, 3.5)


def test_the_result_has_the_last_prices(choice):
    columns = ["station_id", "from_s", "to_s", "usd_per_stop"]
    prices = choice(pricing=lambda latest: [0, 9]).prices
    assert prices[columns].values.tolist() == [[20, 0, np.inf, 9]]
    prices = choice(pricing=lambda latest: at_hour(2, latest.wait_s.shape[1])).prices
    assert prices[columns].values.tolist() == [[20, 7200, 10800, 9]]
