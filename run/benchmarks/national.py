"""Whole runs against SciPy's Dijkstra from each origin (Y), and then on up to 128 ranks."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from evsched_mpi.preflight import read_everything
from evsched_mpi.results.summary_text import format_table
from evsched_mpi.scenario.document import entry_of
from evsched_mpi.support.cache import cache_folder
from run.benchmarks import workloads
from run.benchmarks.scale import clocked_ranks, draw, print_by_ranks
from run.benchmarks.timing import best_of
from run.benchmarks.workloads import Run, forget_prepared, timed_run


def main(reference: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    output, demo = scratch / "result.h5", Path("inputs/demo.yaml")
    month, georgia = workloads.realistic_month(scratch), workloads.georgia_week(scratch)
    for scenario in (demo, georgia, reference):  # Builds the built-in data, untimed.
        _, inputs = read_everything(scenario, [("output", entry_of(output, ""))])
    compiling_s = compiling_time_s(demo, output)
    workloads.compile_kernels(georgia, output)

    first = {"Reference workload": reference, "A Georgia week": georgia, "A realistic month": month}
    runs, y_s, compare_s = {}, 0.0, 0.0
    shares = np.array_split(np.unique(inputs.demand.origin), len(first))
    for (name, scenario), origins in zip(first.items(), shares, strict=True):
        # A machine's speed drifts, so a part of Y is measured beside each run.
        y_s += best_of(1, workloads.scipy_dijkstra, inputs.roads, origins)
        forget_prepared()
        runs[name] = timed_run(scenario, 2, scratch / f"{scenario.stem}.h5")
        if scenario == georgia:
            for setting in ("seed=2", "stations.uptime_percent=85"):
                runs[f"  then with {setting}"] = timed_run(scenario, 2, output, setting)
            compare_s = workloads.comparing_s(scenario, scratch / "both", "fleet.temperature_c=0")

    rows = [(name, run.wall_s, f"{run.largest_rank_gb:.1f}") for name, run in runs.items()]
    rows.insert(-1, ("  then compare, 5 replications", compare_s, ""))
    rows.append(("Compiling on first use", compiling_s, ""))
    table = [(name, f"{time_s:.1f}", f"{time_s / y_s:.2f}", gb) for name, time_s, gb in rows]
    heading = (f"2 ranks, nothing prepared at first; Y = {y_s:.1f} s", "s", "Y", "Larger rank, GB")
    print("", *format_table([heading, *table]), "", sep="\n")
    print_phases({name: runs[name] for name in first})
    root, *others = clocked_ranks(reference, 4, output)
    extra_s, extra_gb = (
        root[name] - np.median([rank[name] for rank in others])
        for name in ("processor_s", "peak_gb")
    )
    projections = print_by_ranks(reference, scratch / f"{reference.stem}.h5", (2, 8, 32, 128))
    draw(projections, reference.stem)
    rows = [
        ("4 ranks: rank 0's processor time beyond the others' median", extra_s),
        ("128 ranks, projected", projections[128].total_s),
        ("  with compiling, on first use", projections[128].total_s + compiling_s),
        ("2 ranks", runs["Reference workload"].wall_s),
        ("The realistic month on 2 ranks", runs["A realistic month"].wall_s),
    ]
    table = [(name, f"{time_s:.1f}", f"{time_s / y_s:.2f}") for name, time_s in rows]
    print("", *format_table([("Reference workload, no routes cached", "s", "Y"), *table]), sep="\n")
    print(
        f"On 4 ranks, rank 0 peaks at {root['peak_gb']:.2f} GB, {extra_gb:.2f} beyond the others."
    )


def compiling_time_s(demo: Path, output: Path) -> float:
    """What the demo, which needs every kernel of a run, takes longer the first time."""
    shutil.rmtree(cache_folder("kernels"))
    times_s = []
    for _ in range(2):
        forget_prepared()
        times_s.append(timed_run(demo, 2, output, "congestion.max_iterations=1").wall_s)
    return times_s[0] - times_s[1]


def print_phases(runs: dict[str, Run]) -> None:
    table = [("Rank 0's seconds", *runs)]
    for name in runs["A realistic month"].phase_s:
        table.append((name, *(f"{run.phase_s.get(name, 0):.1f}" for run in runs.values())))
    print(*format_table(table), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.reference_workload(folder), folder)
