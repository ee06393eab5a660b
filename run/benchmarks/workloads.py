"""The national runs that benchmarks share, and how to start one."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import yaml
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evsched_mpi.model.inputs import Roads, Rows
from evsched_mpi.support.cache import cache_folder

_DATA = Path("../shared/data/us").resolve()
_PREPARED = (
    "roads", "stations", "demand", "names", "routes", "hierarchy", "neighbours", "nearest",
    "turnoffs",
)  # fmt: skip


class Run(NamedTuple):
    wall_s: float
    largest_rank_gb: float
    phase_s: dict[str, float]


def reference_workload(scratch: Path) -> Path:
    return _scenario(
        scratch / "reference.yaml",
        {"stations.level": "dcfc", "stations.power_kw": 50},
        {"roads": "", "stations": "stations-dcfc-standin.csv", "demand": "demand.csv"},
    )


def realistic_month(scratch: Path) -> Path:
    files = {"stations": "stations-2026-composite.csv"}
    return _scenario(scratch / "month.yaml", {"preset": "realistic"}, files)


def georgia_week(scratch: Path) -> Path:
    settings = {"preset": "realistic", "study_area.states": ["GA"], "demand.days": 7}
    return _scenario(scratch / "georgia.yaml", settings, {"stations": "../afdc/ga-units-2026.csv"})


def _scenario(path: Path, settings: dict[str, object], files: dict[str, str]) -> Path:
    if _DATA.is_dir():
        settings |= {f"{kind}.path": str(_DATA / name) for kind, name in files.items()}
    else:
        print(f"There is no {_DATA}, so {path.name} has the built-in data in its place.")
    path.write_text(yaml.safe_dump(settings))
    return path


def use_own_cache(scratch: Path) -> None:
    """An empty one, so that what is timed does not depend on earlier runs."""
    os.environ["EVSCHED_CACHE"] = str(scratch / "cache")


def forget_prepared() -> None:
    """All but the kernels and the built-in data."""
    for kind in _PREPARED:
        shutil.rmtree(cache_folder(kind))


def timed_run(
    scenario: Path,
    n_ranks: int,
    output: Path,
    *settings: str,
    program: tuple[str, ...] = ("evsched_mpi",),
) -> Run:
    command = ["mpirun", "-n", str(n_ranks), sys.executable, "-m", *program, str(scenario)]
    command += ["--output", str(output), *(("--set", *settings) if settings else ())]
    started_s = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wall_s = time.perf_counter() - started_s
    with h5py.File(output) as file:
        cost_usd = json.loads(file.attrs["summary"])["total_usd"]
        print(f"{scenario.name} on {n_ranks} rank(s): {wall_s:.1f} s, ${cost_usd:,.2f}", flush=True)
        return Run(wall_s, file.attrs["peak_memory_gb"], json.loads(file.attrs["timings_s"]))


def comparing_s(scenario: Path, output: Path, change: str) -> float:
    command = ["mpirun", "-n", "2", sys.executable, "-m", "evsched_mpi", "compare", str(scenario)]
    command += ["--set", change, "--replications", "5", "--output", str(output)]
    started_s = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started_s


def compile_kernels(scenario: Path, output: Path) -> None:
    """By a small run that still has queues, and so a second round."""
    small = ("demand.days=1", "congestion.max_iterations=1", "congestion.settled_gap=0")
    timed_run(scenario, 2, output, *small)


def scipy_dijkstra(roads: Roads, origins: Rows) -> None:
    """From every origin, this is the yardstick Y."""
    graph = csr_array((roads.time_s, (roads.from_node, roads.to_node)), (len(roads.x_m),) * 2)
    for batch in np.array_split(origins, len(origins) // 100 + 1):
        dijkstra(graph, indices=batch, return_predecessors=True)
