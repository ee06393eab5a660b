"""What the first release (commit 5d6bce6) wrote, and a script written for it, keep working.

Two cars reach one 40 kW plug together and each take 40 kWh. A third needs no charge.
"""

import runpy
from pathlib import Path

import h5py
import pandas as pd

from evsched_mpi import open_result, write_report
from evsched_mpi.studies.sweeps.file import read_sweep
from tests.worlds import evsched

HERE = Path(__file__).parent
RESULT, SWEEP = HERE / "result.h5", HERE / "sweep.h5"


def test_its_result_opens_whole():
    result = open_result(RESULT)
    assert result.vehicles.wait_s.round().tolist() == [0, 3600, 0]
    assert result.vehicles.status.tolist() == ["scheduled", "scheduled", "no_charge_needed"]
    with h5py.File(RESULT) as file:
        for name, group in file.items():
            assert set(result.table(name)) >= set(group)


def test_its_result_is_summarised_and_its_trips_told():
    code, summary, _ = evsched("summary", RESULT)
    assert (code, "Feasible trips" in summary) == (0, True)
    code, timetable, _ = evsched("trip", RESULT, 2)
    assert (code, "40.0 kWh" in timetable, "Arrives day 0 06:00" in timetable) == (0, True, True)


def test_its_result_is_exported(tmp_path):
    assert evsched("export", RESULT, tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "stops.csv").energy_kwh.round().tolist() == [40, 40]


def test_its_sweep_is_read_and_reported(tmp_path):
    assert read_sweep(SWEEP).levels["level"].tolist() == ["40", "80"]
    assert evsched("report", SWEEP, "--output", tmp_path / "sweep.html")[0] == 0
    assert "<h2>stations.power_kw</h2>" in (tmp_path / "sweep.html").read_text()


def test_its_script_runs_and_the_new_result_is_reported_beside_the_old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(HERE / "script.py"))
    assert (found["wait_s"], found["energy_kwh"], found["power_kw"]) == ([0, 3600], [40, 40], 40)
    assert (found["sweep_code"], "power_kw cannot be -1" in found["refusal"]) == (0, True)
    assert Path("figures/map.svg") in found["figures"]
    old, new = read_sweep(SWEEP).levels, read_sweep(Path("sweep.h5")).levels
    pd.testing.assert_frame_equal(new[old.columns], old)
    write_report([RESULT, "result.h5"], "both.html")
    assert "earlier/result" in Path("both.html").read_text()
    write_report(RESULT, "old.html")
    assert "rest on synthetic demand and roads and stations" in Path("old.html").read_text()
