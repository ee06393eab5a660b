"""Reservations and the bound: measured on 2 ranks against Y, and projected for 128.

128 ranks of this run do not fit in 24 GB, so their time is extrapolated from runs on 32 and 64.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from evsched_mpi.preflight import read_everything
from evsched_mpi.results.reader import Result
from evsched_mpi.scenario.document import entry_of
from run.benchmarks import workloads
from run.benchmarks.projection import Projection
from run.benchmarks.scale import PARTS, print_by_ranks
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
    del inputs
    workloads.forget_prepared()
    run = workloads.timed_run(scenario, 2, output, *SETTINGS)
    print(f"The bound is ${Result(output).summary['lower_bound_usd']:,.2f}.")
    print(
        f"The run took {run.wall_s / y_s:.2f} Y (Y = {y_s:.1f} s) and {run.largest_rank_gb:.1f} GB."
    )
    by_ranks = print_by_ranks(scenario, output, (32, 64), *SETTINGS)
    found = on_twice_the_ranks(by_ranks[32], by_ranks[64])
    for part, name in PARTS.items():
        print(f"{name} on 128 ranks: {getattr(found, part):.1f} s")
    print(f"128 ranks are projected to take {found.total_s:.1f} s, or {found.total_s / y_s:.2f} Y.")


def on_twice_the_ranks(on_half: Projection, on_all: Projection) -> Projection:
    """For n ranks, the shared part is taken to be a + b / n, and messages to be c + d log n."""
    return on_all._replace(
        shared_s=on_all.shared_s - (on_half.shared_s - on_all.shared_s) / 2,
        messages_s=2 * on_all.messages_s - on_half.messages_s,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.reference_workload(folder), folder)
