import pandas as pd
import pytest

from evsched_mpi.studies import teams
from evsched_mpi.studies.sweeps.design import load_sweep
from evsched_mpi.studies.sweeps.file import read_sweep
from tests.launching import PROGRAM, REPOSITORY, mpirun
from tests.worlds import evsched

POWER_AND_WINDOW = """
replications: 2
vary:
  stations.power_kw: [50, 150]
  charging.min_soc, charging.max_soc: [[10, 90], [20, 80]]
"""


@pytest.fixture
def sweep_of(study):
    def written(text):
        path = study.busy_grid(n_trips=150).folder / "sweep.yaml"
        path.write_text(f"scenario: scenario.yaml\noutput: sweep.h5\n{text}")
        return path

    return written


@pytest.fixture
def schedules(monkeypatch):
    """The scenarios that have really been scheduled."""
    seen, run_pipeline = [], teams.run_pipeline

    def counted(scenario, *rest, **options):
        run_pipeline(scenario, *rest, **options)
        seen.append(scenario)

    monkeypatch.setattr(teams, "run_pipeline", counted)
    return seen


def test_levels_are_the_mean_and_deviation_of_single_runs(study, sweep_of, schedules):
    code, output, _ = evsched("sweep", sweep_of(POWER_AND_WINDOW))
    assert (code, len(schedules)) == (0, 6)  # The base case is a level of both.
    levels = read_sweep(study.folder / "sweep.h5").levels
    assert levels.level.tolist() == ["50", "150", "10–90", "20–80"]
    runs = (study.run("stations.power_kw=150", f"seed={seed}") for seed in (1, 2))
    waits = pd.Series(run.summary["mean_wait_min"] for run in runs)
    for table in (levels, pd.read_csv(study.folder / "sweep.csv")):
        assert table.mean_wait_min_mean[1] == pytest.approx(waits.mean())
        assert table.mean_wait_min_sd[1] == pytest.approx(waits.std())
    assert f"{waits.mean():,.1f} ± {waits.std():,.1f}" in output


def test_summary_knows_a_sweep_from_a_run(study, sweep_of):
    evsched("sweep", sweep_of("vary: {stations.power_kw: [50]}"))
    code, _, errors = evsched("summary", study.folder / "sweep.h5")
    assert (code, "Use `evsched report`" in errors) == (2, True)


def test_prices_share_one_schedule(study, sweep_of, schedules):
    vary = "vary: {economics.petrol_per_gallon: [3, 5], economics.electricity_per_kwh: [0.1, 0.5]}"
    assert evsched("sweep", sweep_of(f"design: grid\n{vary}"))[0] == 0
    runs = read_sweep(study.folder / "sweep.h5").runs
    assert (len(schedules), runs.level.tolist()) == (1, ["3, 0.1", "3, 0.5", "5, 0.1", "5, 0.5"])
    alone = study.run("economics.petrol_per_gallon=5", "economics.electricity_per_kwh=0.5")
    assert runs.tier3_savings_percent[3] == alone.summary["tier3_savings_percent"]


def test_it_goes_on_where_it_stopped_unless_an_input_has_changed(
    study, sweep_of, schedules, monkeypatch
):
    path, counted = sweep_of(POWER_AND_WINDOW), teams.run_pipeline
    with monkeypatch.context() as patch:
        patch.setattr(
            teams, "run_pipeline", lambda *run, **_: counted(*run) if len(schedules) < 4 else 1 / 0
        )
        assert evsched("sweep", path)[0] == 1
    assert (evsched("sweep", path)[0], len(schedules)) == (0, 6)
    with (study.folder / "stations.csv").open("a") as file:
        file.write("99,1,0,1500000,50\n")
    assert (evsched("sweep", path)[0], len(schedules)) == (0, 12)


@pytest.mark.mpi
@pytest.mark.parametrize(("n_ranks", "vary"), [(2, "[50, 100, 150]"), (4, "[50, 150]")])
def test_groups_of_ranks_give_the_same_table(study, sweep_of, n_ranks, vary):
    path = sweep_of(f"vary: {{stations.power_kw: {vary}}}")
    evsched("sweep", path, "--output", study.folder / "alone.h5")
    assert mpirun(n_ranks, *PROGRAM, "sweep", path)[0] == 0
    assert (study.folder / "sweep.csv").read_bytes() == (study.folder / "alone.csv").read_bytes()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "nothing to vary"),
        ("vary: {stations.power: [1]}", "Did you mean stations.power_kw?"),
        ("vary: {stations.power_kw: 50}", "a list of levels"),
        ("vary: {stations.power_kw: [50, -1]}", "line 3: stations.power_kw cannot be -1"),
        ("vary: {demand.scale: [1, 1e6]}", "GB on rank 0's host"),
        ("vary: {stations.path: [stations.csv, absent.csv]}", "absent.csv"),
        ("replicates: 2\nvary: {seed: [1]}", "Did you mean replications?"),
    ],
)
def test_a_bad_level_is_refused_before_any_run(sweep_of, schedules, text, cause):
    code, _, errors = evsched("sweep", sweep_of(text))
    assert (code, cause in errors, schedules) == (2, True, []), errors


def test_the_shipped_sweeps_load():
    paths = (REPOSITORY / "inputs" / "sweeps").glob("*.yaml")
    runs = {path.stem: len(load_sweep(path).runs) for path in paths}
    assert runs == {"sensitivity": 200, "adoption": 8, "prices": 90}


def test_levels_that_are_numbers_stay_numbers_and_text_stays_text(study, sweep_of):
    path = sweep_of(
        "replications: 1\nvary:\n  fleet.temperature_c: [-10, 20]\n  demand.lookup: [-1+1]"
    )
    assert evsched("sweep", path)[0] == 0
    assert pd.read_csv(study.folder / "sweep.csv").level.tolist() == ["-10", "20", "'-1+1"]
