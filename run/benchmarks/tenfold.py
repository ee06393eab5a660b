"""A realistic month with ten times the trips, against the usual one, on 2 ranks."""

import sys
import tempfile
from pathlib import Path

from evsched_mpi.results.summary_text import format_table
from run.benchmarks import workloads
from run.benchmarks.timing import watching_memory


def main(scenario: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    output, figures = scratch / "result.h5", []
    workloads.compile_kernels(scenario, output)
    for scale in (1, 10):
        workloads.forget_prepared()
        with watching_memory() as used_gb:
            run = workloads.timed_run(scenario, 2, output, f"demand.scale={scale}")
        figures.append(run.phase_s | {"Wall time, s": run.wall_s, "Memory, GB": max(used_gb)})
    usual, tenfold = figures
    table = [("", "Usual", "Tenfold", "Ratio")] + [
        (name, f"{usual[name]:.1f}", f"{tenfold[name]:.1f}", f"{tenfold[name] / usual[name]:.1f}")
        for name in usual
        if usual[name] > 1
    ]
    print("", *format_table(table), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.realistic_month(folder), folder)
