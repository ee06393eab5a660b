"""A study is whole, or it is not there."""

import hashlib
import json

import pandas as pd
import pytest

from evsched_mpi import InputError, compare, expand, open_result
from evsched_mpi.prepare import inputs
from evsched_mpi.studies import teams
from evsched_mpi.studies.siting import expansion
from tests.launching import mpirun, patched
from tests.worlds import evsched

EVERYWHERE = {
    "type": "Polygon",
    "coordinates": [[[-99, 30], [-80, 30], [-80, 45], [-99, 45], [-99, 30]]],
}


@pytest.fixture(autouse=True)
def short_report(monkeypatch):
    """The real one takes longer than all the rest."""

    def write(findings, folder):
        (folder / "report.html").write_text(findings.question)

    monkeypatch.setattr("evsched_mpi.report.writing.write_findings", write)


@pytest.fixture
def road(study):
    """Three cars queue at the first stop, and then fail for want of a second."""
    return study.straight_road(16, [5], n_cars=3)


def grown(study, **asked):
    return expand(study.scenario, replications=2, quiet=True, **asked)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_whole(folder, *others):
    """Its files are those of its list of checksums, and no hidden folder is left."""
    files = files_in(folder)
    listed = dict(line.split()[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    ours = files.keys() - set(others)
    assert listed == {name: hashlib.sha256(files[name]).hexdigest() for name in ours}
    assert [*folder.glob(".*"), *folder.parent.glob(".*")] == []


def after_the_first_run(monkeypatch, action):
    run, pending = expansion.run_pipeline, [action]

    def interrupted(*arguments, **keywords):
        finished = run(*arguments, **keywords)
        while pending:
            pending.pop()()
        return finished

    for module in (expansion, teams):
        monkeypatch.setattr(module, "run_pipeline", interrupted)


def test_two_studies_at_once_do_not_read_each_other(road, monkeypatch):
    """The second starts and ends while the first is under way, in the same folder."""
    alone, folder = (
        grown(road, sites=1, output=road.folder / "alone"),
        road.folder / "result-expanded",
    )
    after_the_first_run(monkeypatch, lambda: grown(road, settings={"demand.scale": 5}, sites=2))
    together = grown(road, sites=1)
    pd.testing.assert_frame_equal(together.additions, alone.additions)
    assert together.before.summary == alone.before.summary
    assert together.after.scenario["stations"]["path"] == str(folder / "stations.csv")
    assert together.after.scenario["output"] == str(folder / "after.h5")
    assert_whole(folder)


@pytest.mark.mpi
def test_a_killed_rank_leaves_the_earlier_study_as_it_was(road):
    folder = grown(road, sites=1).report.parent
    earlier = files_in(folder)
    killing = """
from evsched_mpi.studies.comparing import running
if rank == 1:
    running.run_quietly = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
"""
    words = ("expand", road.scenario, "--sites", 2, "--site-plugs", 9)
    assert mpirun(2, *patched(killing), *words)[0] != 0
    assert files_in(folder) == earlier
    grown(road, plugs=1)
    assert_whole(folder)


@pytest.mark.parametrize("command", ["compare", "expand"])
def test_inputs_that_are_edited_meanwhile_change_nothing(road, monkeypatch, command):
    (road.folder / "area.geojson").write_text(json.dumps(EVERYWHERE))
    (road.folder / "tariffs.csv").write_text("station_id,price_per_kwh\n1,0.7\n")
    text = road.scenario.read_text().replace("stations:\n", "stations:\n  tariffs: tariffs.csv\n")
    road.scenario.write_text(text + "study_area: {path: area.geojson}\n")
    text = road.scenario.read_text()

    def figures():
        if command == "compare":
            return compare(road.scenario, {"stations.power_kw": 90}, replications=2, quiet=True)
        found = grown(road, sites=1, plugs=1)
        assert found.after.scenario["study_area"]["path"] == str(road.folder / "area.geojson")
        return found.additions.to_csv(), found.after.summary

    def spoil():
        for path in (*road.folder.glob("[!.]*.*"), *road.folder.glob("roads/*")):
            path.write_text("edited")

    expected = figures()
    after_the_first_run(monkeypatch, spoil)
    assert figures() == expected
    assert road.scenario.read_text() != text


def test_an_edit_between_the_readings_of_the_two_sides_is_refused(road, monkeypatch):
    read, path = inputs.inputs_for, road.folder / "stations.csv"

    def read_and_edit(scenario):
        found = read(scenario)
        pd.read_csv(path).assign(plugs=9).to_csv(path, index=False)
        return found

    monkeypatch.setattr(inputs, "inputs_for", read_and_edit)
    with pytest.raises(InputError, match=r"stations\.csv: it changed while it was being read"):
        compare(road.scenario, {"stations.uptime_percent": 99}, quiet=True)


def test_an_earlier_studys_files_go_and_no_others(road):
    folder = grown(road, sites=1).report.parent
    own = {"notes.txt": "mine", "candidates.csv": "mine too", "additions.csv": "annotated"}
    for name, text in own.items():
        (folder / name).write_text(text)
    _, printed, _ = evsched("expand", road.scenario, "--plugs", 1, "--replications", 1)
    own["additions-kept-1.csv"] = own.pop("additions.csv")
    assert {name: (folder / name).read_text() for name in own} == own
    assert ("kept as additions-kept-1.csv" in printed, (folder / "curve.csv").exists()) == (
        True,
        False,
    )
    assert_whole(folder, *own)

    compare(road.scenario, {"stations.path": folder / "stations.csv"}, output=folder, quiet=True)
    assert_whole(folder, *own, "stations.csv")
    assert open_result(folder / "after.h5").scenario["stations"]["path"] == str(
        folder / "stations.csv"
    )
    assert [(folder / name).exists() for name in ("stations.csv", "additions.csv")] == [True, False]
