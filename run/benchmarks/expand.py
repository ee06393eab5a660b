"""Two measurements of `evsched expand`.

50 sites: the command's time against an ordinary run's. It prints their gap to the bound.
2,000 plugs: against as many spread over today's stations, on another seed.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import evsched_mpi
from evsched_mpi.results.summary_text import format_summaries

N_SITES, N_PLUGS = 50, 2000


def main(scenario: str, folder: Path) -> None:
    time_sites(scenario, folder / "sites")
    print(timed("expand", scenario, "--plugs", N_PLUGS, "--replications", 1, "--output", folder)[0])
    compare(scenario, folder)


def timed(*words: object) -> tuple[str, float]:
    """What a command prints, and its wall time."""
    command, started_s = [sys.executable, "-m", "evsched_mpi", *map(str, words)], time.monotonic()
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return printed, time.monotonic() - started_s


def time_sites(scenario: str, folder: Path) -> None:
    sites = ("expand", scenario, "--sites", N_SITES, "--replications", 1, "--output", folder)
    timed(*sites, "--set", "congestion.max_iterations=1")  # Finds routes and compiles kernels.
    _, run_s = timed(scenario, "--output", folder / "ordinary.h5")
    printed, sites_s = timed(*sites)
    print(printed)
    print(f"{sites_s:.0f} s, or {sites_s / run_s:.2f} ordinary runs of {run_s:.0f} s", flush=True)


def compare(scenario: str, folder: Path) -> None:
    before = evsched_mpi.open_result(folder / "before.h5")
    stations = before.stations[["station_id", "plugs", "longitude", "latitude"]]
    # Rounding the running total gives every size of station its fair share.
    due = np.rint(stations["plugs"].cumsum() * N_PLUGS / stations["plugs"].sum()).astype(int)
    spread = stations.assign(plugs=stations["plugs"] + np.diff(due, prepend=0))
    spread.to_csv(folder / "spread.csv", index=False)

    cases = {
        "today": {},
        "spread": {"stations.path": folder / "spread.csv"},
        "expand": {"stations.path": folder / "stations.csv"},
    }
    seed = {"seed": before.scenario["seed"] + 1}
    summaries = [
        evsched_mpi.run(scenario, seed | settings, output=folder / "check.h5", quiet=True).summary
        for settings in cases.values()
    ]
    print(format_summaries(summaries, list(cases)))
    today, by_spread, by_expand = (summary["wait_usd"] for summary in summaries)
    print(f"Waiting removed: ${today - by_expand:,.0f} against ${today - by_spread:,.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if len(sys.argv) > 1 else "inputs/demo.yaml", Path(scratch))
