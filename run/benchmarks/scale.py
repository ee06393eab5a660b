"""A run on 1 to 128 ranks, with no routes cached: its projected time, and its memory."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from evsched_mpi.congestion.windows import MOST_THREADS
from evsched_mpi.results.summary_text import format_table
from evsched_mpi.support.cache import cache_folder
from run.benchmarks import workloads
from run.benchmarks.projection import Projection, project
from run.benchmarks.timing import watching_memory
from tests.worlds import differences

FIGURE = Path("results/ranks.svg")
PARTS = {"alone_s": "Rank 0's part", "shared_s": "Shared part", "messages_s": "Messages and disk"}


def main(scenario: Path, scratch: Path) -> None:
    workloads.use_own_cache(scratch)
    workloads.compile_kernels(scenario, scratch / "small.h5")
    workloads.timed_run(scenario, 2, scratch / "first.h5")
    draw(print_by_ranks(scenario, scratch / "first.h5", (1, 2, 3, 8, 32, 128)), scenario.stem)


def clocked_ranks(
    scenario: Path, n_ranks: int, output: Path, *settings: str, is_traced: bool = False
) -> list[dict[str, Any]]:
    """What `clocked` saves for each rank."""
    workloads.forget_prepared()
    program = ("run.benchmarks.clocked", *["--trace"] * is_traced)
    workloads.timed_run(scenario, n_ranks, output, *settings, program=program)
    return [json.loads(output.with_suffix(f".{rank}.json").read_text()) for rank in range(n_ranks)]


def print_by_ranks(
    scenario: Path, first: Path, counts: tuple[int, ...], *settings: str
) -> dict[int, Projection]:
    """`first` is a result of the same scenario and `settings`."""
    with h5py.File(first) as file:
        most_threads = 1 if file["stations/local_sessions"][:].any() else MOST_THREADS
    columns, projections = {}, {}
    for n_ranks in counts:
        output = first.with_name(f"on-{n_ranks}.h5")
        with watching_memory() as used_gb:
            ranks = clocked_ranks(scenario, n_ranks, output, *settings, is_traced=True)
        events = [rank["events"] for rank in ranks]
        routes_bytes = sum(path.stat().st_size for path in cache_folder("routes").iterdir())
        disk_bytes = output.stat().st_size + 2 * routes_bytes  # Routes are also read back.
        projections[n_ranks], on_two_threads = (
            project(events, min(n_ranks, most_threads, most), disk_bytes) for most in (n_ranks, 2)
        )
        found = projections[n_ranks]
        figures = {f"{name}, s": getattr(found, part) for part, name in PARTS.items()} | {
            "Projected time, s": found.total_s,
            "  with at most two threads": on_two_threads.total_s,
            "Collectives, thousands": found.n_collectives / 1000,
            "Their GB": found.n_bytes / 1e9,
            "Memory of rank 0, GB": ranks[0]["peak_gb"],
            "  of the others' median": np.median([rank["peak_gb"] for rank in ranks[1:]] or 0),
            "  of the host": max(used_gb),
        }
        columns[n_ranks] = {name: f"{figure:.2f}" for name, figure in figures.items()}
        columns[n_ranks]["The same result"] = "NO" if differences(output, first) else "yes"
        output.unlink()

    table = [(name, *(each[name] for each in columns.values())) for name in columns[counts[0]]]
    print("", *format_table([("Ranks", *map(str, counts)), *table]), "", sep="\n", flush=True)
    return projections


def draw(projections: dict[int, Projection], name: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes, below_s = figure.subplots(), np.zeros(len(projections))
    for part, label in PARTS.items():
        part_s = [getattr(each, part) for each in projections.values()]
        bars = axes.bar(list(map(str, projections)), part_s, bottom=below_s, label=label)
        below_s = below_s + part_s
    axes.bar_label(bars, [f"{total_s:.0f} s" for total_s in below_s])
    axes.set(xlabel="Ranks", ylabel="Projected seconds", title=f"{name}.yaml (synthetic trips)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, reverse=True)
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, metadata={"Date": None})
    print(f"Drew {FIGURE}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else workloads.reference_workload(folder), folder)
