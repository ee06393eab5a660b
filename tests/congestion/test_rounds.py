import h5py
import pytest

from evsched_mpi.congestion.history import Round
from evsched_mpi.congestion.peak import multiplier
from evsched_mpi.scenario.schema import CongestionSettings
from tests.worlds import LINK_M, MILE_M, REAL_DRIVERS, differences, evsched


def test_hourly_beats_peak_which_beats_no_penalties(study):
    """The best round could be round 0, so only a strict gain shows that a method works."""
    study.busy_grid(n_stations=60)
    none, peak, hourly = (
        study.run(f"congestion.method={method}").summary for method in ("none", "peak", "hourly")
    )
    assert hourly["lower_bound_usd"] == pytest.approx(none["detour_usd"])
    assert hourly["uncoordinated_total_usd"] == none["total_usd"]
    assert hourly["lower_bound_usd"] < hourly["total_usd"] < peak["total_usd"] < none["total_usd"]


def test_the_best_round_is_returned_unless_the_last_is_asked_for(study):
    best = study.busy_grid(congestion={"method": "peak"}).run()
    totals_usd = best.iterations.total_usd
    assert best.summary["kept_round"] == totals_usd.idxmin() < 15
    trips = best.vehicles
    assert (70 * trips.detour_s + 50 * trips.wait_s).sum() / 3600 == pytest.approx(totals_usd.min())
    assert study.run("congestion.keep=last").summary["total_usd"] == totals_usd[15]


@pytest.mark.parametrize("method", ["peak", "hourly"])
def test_a_run_with_no_queues_has_no_rounds(study, method):
    assert (
        study.straight_road(15, [5, 10]).run(f"congestion.method={method}").summary["rounds"] == 0
    )


def test_rounds_stop_when_they_no_longer_pay(study):
    study.straight_road(9, [5], n_cars=5, congestion={"max_iterations": 1000})
    assert 0 < study.run().summary["rounds"] < 30


@pytest.mark.parametrize(("limit", "rounds"), [("max_iterations=3", 3), ("time_limit_s=0", 0)])
def test_limits_end_the_rounds(study, limit, rounds):
    assert study.busy_grid().run(f"congestion.{limit}").summary["rounds"] == rounds


def test_the_papers_multiplier_doubles_on_a_stall_after_the_second_round():
    rounds = [Round(0, overflow, *[0] * 8) for overflow in (1000, 1000, 1000, 995, 900, 950)]
    found = [multiplier(rounds[:count], CongestionSettings()) for count in range(1, 7)]
    assert found == [10, 10, 10, 20, 20, 40]


def test_informed_drivers_lie_between_the_others_and_say_whether_they_settled(study):
    study.busy_grid(n_stations=60, drivers={"max_wait_min": 60})
    result, none = (
        study.run("congestion.method=informed"),
        study.run("congestion.method=none", output=study.folder / "n.h5"),
    )
    gaps, summary = result.iterations.relative_gap, result.summary
    assert (
        summary["gave_up_trips"]
        < summary["uncoordinated_gave_up_trips"]
        == none.summary["gave_up_trips"]
    )
    assert (result.stops.start_s - result.stops.arrive_s).max() <= 3600
    assert 0.02 < gaps[summary["kept_round"]] == summary["relative_gap"] < gaps[0]
    study.run("congestion.method=informed", "congestion.settled_gap=0.02")
    assert "Not settled: by planning again" in evsched("summary", study.output)[1]

    result = study.run("congestion.method=informed", f"congestion.settled_gap={gaps[:4].min()}")
    assert result.summary["rounds"] == gaps[:4].idxmin()
    assert "Not settled" not in evsched("summary", study.output)[1]


def test_informed_rounds_go_on_until_waiting_and_trips_given_up_have_stopped_moving(study):
    congestion = {"method": "informed", "max_iterations": 60}
    study.busy_grid(n_stations=60, drivers={"max_wait_min": 60}, congestion=congestion)
    rounds = study.run("congestion.settled_gap=0").iterations[["wait_usd", "gave_up"]]
    moved = rounds.rolling(5).max() - rounds.rolling(5).min()
    summary = study.run().summary
    assert summary["settled"]
    assert (
        summary["kept_round"] == summary["rounds"] == (moved <= 0.04 * rounds).all(axis=1).idxmax()
    )
    assert summary["wait_usd"] == pytest.approx(rounds.wait_usd[60], rel=0.15)

    study.run("congestion.max_iterations=4")
    how_much = f"moved by {moved.gave_up[4]:.0f} and waiting by {moved.wait_usd[4] / 50:.1f} hours"
    assert (
        f"Not settled: in the last 4 rounds, trips given up {how_much}"
        in evsched("summary", study.output)[1]
    )


def test_the_gap_is_what_cars_could_save_over_what_they_pay(study):
    """Two cars wait 30 minutes on average ($25), beside a free station 2 miles off ($7)."""
    study.straight_road(9, [5], n_cars=2, charging={"nearest_stations": 2})
    with (study.folder / "stations.csv").open("a") as file:
        file.write(f"2,1,{5 * LINK_M},{1.5e6 + 2 * MILE_M}\n")
    result = study.run("congestion.method=informed")
    assert result.iterations.relative_gap[0] == pytest.approx((25 - 7) / 25)
    assert (sorted(result.stops.station_id), result.vehicles.wait_s.sum()) == ([1, 2], 0)


@pytest.mark.parametrize(
    ("method", "real"),
    [
        ("peak", {}),
        ("hourly", {}),
        ("informed", REAL_DRIVERS),
        ("informed", {"preset": "realistic", "n_trips": 1800, "demand": {"ev_share": 0.5}}),
    ],
)
def test_a_run_stopped_after_any_round_resumes_to_the_same_result(study, method, real, monkeypatch):
    study.busy_grid(congestion={"method": method}, **real).run(output=study.folder / "whole.h5")
    with monkeypatch.context() as patch:
        answers = iter(["", "", "", "", "a warning signal"])
        patch.setattr("evsched_mpi.congestion.rounds.reason_to_stop", lambda *_: next(answers))
        assert study.run().summary["rounds"] == 4
    code, output, _ = evsched(study.scenario, "--resume")
    assert (code, "Round 4" in output, "Round 5" in output) == (0, False, True)
    assert differences(study.output, study.folder / "whole.h5") == []
    assert not list(study.folder.glob("*.checkpoint"))


def test_a_wall_time_budget_leaves_a_marked_result(study):
    code, output, _ = evsched(study.busy_grid().scenario, "--set", "job.wall_time_s=0")
    assert code == 0
    assert "Stopped early by the wall-time budget" in output
    with h5py.File(study.output) as file:
        assert not file.attrs["complete"]


def test_resuming_with_changed_inputs_is_refused(study):
    study.busy_grid().run("job.wall_time_s=0")
    code, _, errors = evsched(study.scenario, "--resume", "--set", "seed=2")
    assert code == 2
    assert "changed after the checkpoint: seed." in errors
    with (study.folder / "stations.csv").open("a") as file:
        file.write("99,1,0,1500000,50\n")
    assert "checkpoint: the stations input." in evsched(study.scenario, "--resume")[2]
    (study.folder / "result.h5.checkpoint").write_bytes(b"cut short")
    assert "not a whole checkpoint" in evsched(study.scenario, "--resume")[2]
