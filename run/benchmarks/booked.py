"""Reservations and the bound: measured on 2 ranks against Y, and projected for 128."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from evsched_mpi.preflight import read_everything
from evsched_mpi.results.reader import Result
from evsched_mpi.scenario.document import entry_of
from run.benchmarks import workloads
from run.benchmarks.scale import print_by_ranks
from run.benchmarks.timing import best_of

SETTINGS = ("congestion.method=booked", "congestion.bound=true")


def main(scenario: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    output = scratch / "booked.h5"
    # A hundredth of the trips on one day still has queues, so this run compiles every kernel.
    small = ("demand.days=1", "demand.scale=0.01", "congestion.settled_gap=0")
    workloads.timed_run(scenario, 2, output, *SETTINGS, *small)
    _, inputs = read_everything(scenario, [("output", entry_of(output, ""))])
    y_s = best_of(1, workloads.scipy_dijkstra, inputs.roads, np.unique(inputs.demand.origin))
    del inputs  # 128 ranks need nearly all of a 24 GB host.
    workloads.forget_prepared()
    run = workloads.timed_run(scenario, 2, output, *SETTINGS)
    print(f"The bound is ${Result(output).summary['lower_bound_usd']:,.2f}.")
    print(
        f"The run took {run.wall_s / y_s:.2f} Y (Y = {y_s:.1f} s) and {run.largest_rank_gb:.1f} GB."
    )
    projected_s = print_by_ranks(scenario, output, (128,), *SETTINGS)[128].total_s
    print(f"On 128 ranks, it is projected to take {projected_s / y_s:.2f} Y.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.reference_workload(folder), folder)
