import importlib
import json
import re
import subprocess
import sys
import tomllib
from argparse import ArgumentParser
from pathlib import Path

import pytest

from evsched_mpi.cli import _COMMANDS
from tests.worlds import evsched


@pytest.mark.parametrize("flag", ["--help", "-h"])
def test_help_lists_every_command(flag):
    code, output, errors = evsched(flag)
    assert (code, errors) == (0, "")
    assert re.findall(r"^    (\w+) ", output, flags=re.M) == list(_COMMANDS)
    assert "with a 95% interval" in " ".join(output.split())


@pytest.mark.parametrize("command", _COMMANDS)
def test_each_commands_help_explains_every_argument(command):
    code, output, errors = evsched(command, "--help")
    assert (code, errors, output.split()[:3]) == (0, "", ["usage:", "evsched", command])
    importlib.import_module(f"evsched_mpi.cli.{command}").add_arguments(parser := ArgumentParser())
    assert [action.dest for action in parser._actions if not action.help] == []


def test_init_writes_examples_and_keeps_the_users_own(tmp_path):
    (tmp_path / "dcfc50.yaml").write_text("seed: 9\n")
    assert evsched("init", tmp_path)[0] == 0
    assert (tmp_path / "dcfc50.yaml").read_text() == "seed: 9\n"
    assert "preset: realistic" in (tmp_path / "demo.yaml").read_text()
    assert (tmp_path / "sweeps" / "sensitivity.yaml").exists()


def test_a_wheel_packs_every_example_and_no_results():
    root = Path(__file__).parents[2]
    build = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    examples = {f"inputs/{path.name}" for path in (root / "inputs").iterdir()} - {"inputs/results"}
    assert build["targets"]["wheel"]["force-include"].keys() == examples


def test_check_says_what_a_run_would_use_and_writes_nothing(study):
    code, output, _ = evsched("check", study.busy_grid().scenario, "--set", "demand.scale=2")
    assert code == 0
    assert "800 trips, 288 one-way links, 30 stations" in output
    assert "demand.scale = 2" in output
    assert not study.output.exists()


def test_set_may_come_before_the_file(study):
    code, output, _ = evsched(
        "check", "--set", "demand.scale=2", "seed=7", study.busy_grid().scenario
    )
    assert (code, "demand.scale = 2" in output, "seed = 7" in output) == (0, True, True)


@pytest.mark.parametrize(("n_links", "is_said"), [(2, True), (9, False)])
def test_the_summary_says_when_no_trip_needs_to_charge(study, n_links, is_said):
    _, output, _ = evsched("run", study.straight_road(n_links, [1]).scenario)
    assert ("nothing to schedule" in output) == is_said


def test_summary_repeats_the_runs_table_and_labels_synthetic_data(study):
    _, printed, _ = evsched("run", study.busy_grid(demand={"synthetic": True}).scenario)
    summary = evsched("summary", study.output)[1]
    assert printed.endswith(summary)
    assert summary.startswith("These results rest on synthetic demand.")
    assert len(summary.splitlines()) <= 40
    assert json.loads(evsched("summary", study.output, "--json")[1])["trips"] == 400


def test_trip_tells_the_timetable(study):
    town = study.straight_road(9, [5], n_cars=2).run().stations.town[0]
    rows = [" ".join(line.split()) for line in evsched("trip", study.output, 2)[1].splitlines()]
    assert rows[2:8] == [
        "day 0 00:00 drive 125.0 mi 2.1 h 30.0%",
        f"day 0 02:05 detour 0.0 mi to station 1, {town} 0.0 min 30.0%",
        "day 0 02:05 wait 60.0 min 30.0%",
        "day 0 03:05 charge 50.0 kWh 60.0 min 80.0%",
        "day 0 04:05 return 0.0 mi 0.0 min 80.0%",
        "day 0 04:05 drive 100.0 mi 100.0 min 40.0%",
    ]
    assert rows[8].startswith("Takes 5.8 h")
    assert rows[9].startswith("Arrives day 0 05:45.")
    assert evsched("trip", study.output, 3)[0] == 2
    study.straight_road(7, []).run()
    assert "on link 7 of its route, 10.0 kWh short" in evsched("trip", study.output, 1)[1]


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("trips.csv", "overwrite an input"),
        ("scenario.yaml", "overwrite an input"),
        ("roads/link.csv", "overwrite an input"),
        ("roads", "is a folder"),
        ("trips.csv/result.h5", "cannot be written"),
    ],
)
def test_a_bad_output_is_refused_together_with_the_other_errors(study, output, cause):
    study.straight_road(3, [1])
    code, printed, errors = evsched(
        study.scenario, "--output", study.folder / output, "--set", "sed=1"
    )
    assert (code, printed) == (2, "")
    assert cause in errors
    assert "Did you mean seed?" in errors


@pytest.mark.parametrize("words", [[], ["sumary"], ["run"], ["absent.yaml"], ["summary", __file__]])
def test_a_bad_command_line_gets_one_line(words):
    code, _, errors = evsched(*words)
    assert (code, len(errors.splitlines())) == (2, 1)


def test_importing_the_package_starts_nothing():
    code = "import sys, evsched_mpi.cli; print({'numpy', 'mpi4py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
