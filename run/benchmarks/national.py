"""Whole runs on 2 ranks, and compiling, against SciPy's Dijkstra from each origin (Y)."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from evsched_mpi.preflight import read_everything
from evsched_mpi.results.summary_text import format_table
from evsched_mpi.scenario.document import entry_of
from evsched_mpi.support.files import cache_folder
from run.benchmarks import workloads
from run.benchmarks.timing import best_of
from run.benchmarks.workloads import Run, forget_routes, timed_run

# In these phases the other ranks wait for rank 0.
RANK_0_ALONE = (
    "reading", "instance", "hierarchy", "nearest", "local drivers", "queues", "pricing",
    "admission", "writing", "summary",
)  # fmt: skip


def main(reference: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    output = scratch / "result.h5"
    scenarios = {
        "Reference workload": reference,
        "A realistic month": workloads.realistic_month(scratch),
        "inputs/realistic.yaml": Path("inputs/realistic.yaml"),
    }
    demo = Path("inputs/demo.yaml")
    for scenario in (demo, *reversed(scenarios.values())):  # Builds the built-in data, untimed.
        _, inputs = read_everything(scenario, [("output", entry_of(output, ""))])
    compiling_s = compiling_time_s(demo, output)

    runs, y_s = {}, 0.0
    shares = np.array_split(np.unique(inputs.demand.origin), len(scenarios))
    for (name, scenario), origins in zip(scenarios.items(), shares, strict=True):
        # A machine's speed drifts, so a part of Y is measured beside each run.
        y_s += best_of(1, workloads.scipy_dijkstra, inputs.roads, origins)
        forget_routes()
        runs[name] = timed_run(scenario, 2, output)

    rows = [(name, run.wall_s, f"{run.largest_rank_gb:.1f}") for name, run in runs.items()]
    alone_s = sum(runs["Reference workload"].phase_s.get(name, 0) for name in RANK_0_ALONE)
    rows.insert(1, ("  of that, rank 0 alone", alone_s, ""))
    rows.append(("Compiling on first use", compiling_s, ""))
    table = [(name, f"{time_s:.1f}", f"{time_s / y_s:.2f}", gb) for name, time_s, gb in rows]
    heading = (f"2 ranks, no routes cached; Y = {y_s:.1f} s", "s", "Y", "Larger rank, GB")
    print("", *format_table([heading, *table]), "", sep="\n")
    print_phases(runs)


def compiling_time_s(demo: Path, output: Path) -> float:
    """What the demo, which needs every kernel of a run, takes longer the first time."""
    shutil.rmtree(cache_folder("kernels"))
    times_s = []
    for _ in range(2):
        forget_routes()
        times_s.append(timed_run(demo, 2, output, "congestion.max_iterations=1").wall_s)
    return times_s[0] - times_s[1]


def print_phases(runs: dict[str, Run]) -> None:
    table = [("Rank 0's seconds", "Who", *runs)]
    for name in runs["A realistic month"].phase_s:
        who = "rank 0" if name in RANK_0_ALONE else "" if name == "total" else "all"
        table.append((name, who, *(f"{run.phase_s.get(name, 0):.1f}" for run in runs.values())))
    print(*format_table(table, n_left=2), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.reference_workload(folder), folder)
