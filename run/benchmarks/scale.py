"""A realistic month on 1 to 128 ranks: processor time by phase, a projection, and memory."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from evsched_mpi.results.summary_text import format_table
from run.benchmarks import workloads
from run.benchmarks.timing import watching_memory
from tests.worlds import differences

RANKS = (1, 2, 3, 8, 32, 128)


def main(scenario: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    workloads.compile_kernels(scenario, scratch / "small.h5")
    columns, messages_s = {}, 0.0
    for n_ranks in RANKS:
        workloads.forget_routes()
        output = scratch / f"on-{n_ranks}.h5"
        with watching_memory() as used_gb:
            run = workloads.timed_run(scenario, n_ranks, output, module="run.benchmarks.clocked")
        ranks = [
            json.loads(output.with_suffix(f".{rank}.json").read_text()) for rank in range(n_ranks)
        ]
        if n_ranks == 2:  # Each has a core, so the transfers take what they really take.
            messages_s = ranks[0]["spent"]["messages"]
        figures = {
            name: max(rank["phases"].get(name, 0) for rank in ranks) for name in ranks[0]["phases"]
        } | {
            "Projected wall time, s": longest_path_s(ranks) + messages_s,
            "Wall time here, s": run.wall_s,
            "Memory of the host, GB": max(used_gb),
        }
        column = {name: f"{figure:.1f}" for name, figure in figures.items()}
        column["Same as on 1 rank"] = "NO" if differences(output, scratch / "on-1.h5") else "yes"
        columns[n_ranks] = column
        print(column, flush=True)

    table = [("The busiest rank's processor seconds", *map(str, columns))]
    table += [(name, *(each.get(name, "") for each in columns.values())) for name in columns[2]]
    print("", *format_table(table), sep="\n")


def longest_path_s(ranks: list[dict]) -> float:
    """All wait at each collective, so the stretch before it lasts as long as its slowest rank."""
    meetings_s = np.array([rank["meetings"] for rank in ranks])
    return float(np.diff(meetings_s, prepend=0).max(axis=0).sum())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.realistic_month(folder), folder)
