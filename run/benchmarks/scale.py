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


def main(scenario: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    workloads.compile_kernels(scenario, scratch / "small.h5")
    workloads.forget_prepared()
    first = workloads.timed_run(scenario, 2, scratch / "first.h5")
    print_by_ranks(scenario, scratch / "first.h5", first.wall_s, (1, 2, 3, 8, 32, 128))


def print_by_ranks(scenario: Path, first: Path, first_s: float, counts: tuple[int, ...]) -> None:
    """`first` is the result of a run on 2 ranks, which has left the inputs prepared."""
    columns, projected_s, messages_s = {}, {}, 0.0
    for n_ranks in sorted(counts, key=lambda count: count != 2):
        output = first.with_name(f"on-{n_ranks}.h5")
        with watching_memory() as used_gb:
            run = workloads.timed_run(scenario, n_ranks, output, module="run.benchmarks.clocked")
        ranks = [
            json.loads(output.with_suffix(f".{rank}.json").read_text()) for rank in range(n_ranks)
        ]
        if n_ranks == 2:  # Each has a core, so the transfers take what they really take.
            messages_s = ranks[0]["spent"]["messages"]
        projected_s[n_ranks] = longest_path_s(ranks) + messages_s * (n_ranks > 1)
        figures = {
            name: max(rank["phases"].get(name, 0) for rank in ranks) for name in ranks[0]["phases"]
        } | {
            "Projected wall time, s": projected_s[n_ranks],
            "Wall time here, s": run.wall_s,
            "Memory of the host, GB": max(used_gb),
        }
        columns[n_ranks] = {name: f"{figure:.1f}" for name, figure in figures.items()}
        columns[n_ranks]["The same result"] = "NO" if differences(output, first) else "yes"
        output.unlink()

    table = [("The busiest rank's processor seconds", *map(str, counts))]
    table += [(name, *(columns[count].get(name, "") for count in counts)) for name in columns[2]]
    most_s = projected_s[max(counts)]
    print("", *format_table(table), "", sep="\n")
    print(
        f"Projected, {max(counts)} ranks with the inputs prepared are {first_s / most_s:.1f} times "
        f"as fast as 2 with preparation, and {projected_s[2] / most_s:.1f} times as 2 without."
    )


def longest_path_s(ranks: list[dict]) -> float:
    """All wait at each collective, so the stretch before it lasts as long as its slowest rank."""
    meetings_s = np.array([rank["meetings"] for rank in ranks])
    return float(np.diff(meetings_s, prepend=0).max(axis=0).sum())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.realistic_month(folder), folder)
