"""The collectives of a run's last round, and the bytes that each carries to or from rank 0."""

import inspect
import pickle
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from evsched_mpi import cli
from evsched_mpi.congestion import rounds
from evsched_mpi.parallel.world import World
from evsched_mpi.results.summary_text import format_table
from run.benchmarks import workloads

NAMES = {"share": "Bcast", "sum": "Allreduce", "gather": "Gatherv", "scatter": "Scatterv"}
by_round: list[dict[tuple[str, str], list[int]]] = [defaultdict(list)]


def watch(name: str) -> None:
    collective = getattr(World, name)

    def watched(world, given, *rest):
        outcome = collective(world, given, *rest)
        carried = given if name == "scatter" else outcome
        caller = inspect.currentframe().f_back
        while "parallel" in caller.f_globals["__name__"].split(".")[-2:-1]:
            if caller.f_code.co_name == "bounds":  # Part of a gather or a scatter.
                return outcome
            caller = caller.f_back
        place = f"{Path(caller.f_code.co_filename).stem}.{caller.f_code.co_name}"
        n_bytes = getattr(carried, "nbytes", None) or len(pickle.dumps(carried, 5))
        by_round[-1][place, NAMES[name]].append(n_bytes)
        return outcome

    setattr(World, name, watched)


def run_watched() -> int:
    record = rounds.record
    rounds.record = lambda *given: record(*given) or by_round.append(defaultdict(list))
    for name in NAMES:
        watch(name)
    code = cli.main()
    if sys.modules["mpi4py.MPI"].COMM_WORLD.rank == 0:
        rows = [(*key, str(len(its)), f"{sum(its):,}") for key, its in by_round[-2].items()]
        lines = format_table([("Caller", "Collective", "Calls", "Bytes"), *rows], n_left=2)
        print(*lines, sep="\n", file=sys.stderr)
    return code


if __name__ == "__main__":
    if "--output" in sys.argv:  # One of the ranks that the last line starts.
        sys.exit(run_watched())
    with tempfile.TemporaryDirectory() as folder:
        scenario = sys.argv[1] if sys.argv[1:] else workloads.reference_workload(Path(folder))
        workloads.timed_run(Path(scenario), 2, Path(folder, "result.h5"), program=(__spec__.name,))
