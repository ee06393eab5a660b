"""Routing, planning and the queues on one core, each against a yardstick of the same run."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from timeit import repeat

import numba
import numpy as np

from evsched_mpi.congestion.queues import run_queues
from evsched_mpi.model.inputs import Floats, Offsets, Roads, Rows
from evsched_mpi.model.schedule import Pools
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import read_everything
from evsched_mpi.prepare.preparation import deal_out, take_stock
from evsched_mpi.results.summary_text import format_table
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.hierarchy import build_hierarchy
from evsched_mpi.routing.store import ends_of, pairs_of
from evsched_mpi.scenario.document import entry_of
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.replay import replay
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.support.allocator import reusing_memory, take_over_malloc
from evsched_mpi.support.arrays import distinct, entries_of
from evsched_mpi.support.log import Log
from run.benchmarks.timing import best_of
from run.benchmarks.workloads import reference_workload, scipy_dijkstra


def main(scenario_path: Path, scratch: Path) -> None:
    rows = [("What", "Measured", "Yardstick", "Ratio")]

    def row(what: str, measured_s: float, name: str, yardstick_s: float) -> None:
        ratio = f"{measured_s / yardstick_s:.2f}"
        rows.append((what, f"{measured_s:.1f} s", f"{name}: {yardstick_s:.1f} s", ratio))
        print(*rows[-1], sep=", ", flush=True)

    scenario, inputs = read_everything(scenario_path, [("output", entry_of(scratch / "r.h5", ""))])
    roads, (origins, destinations) = inputs.roads, ends_of(distinct(pairs_of(inputs.demand)))
    y_s = best_of(1, scipy_dijkstra, roads, np.unique(origins))
    route(roads, origins[:1], destinations[:1])
    row("Routing, one core", best_of(1, route, roads, origins, destinations), "Y", y_s)
    nodes = np.random.default_rng(1).permutation(len(roads.x_m))[:100_000]
    scattered_s = best_of(1, route, roads, nodes, nodes[::-1])
    row(f"Routing from {len(nodes):,} origins", scattered_s, "Y", y_s)

    log, rules = Log(silent=True), rules_of(scenario)
    shard, *_ = deal_out(scenario, take_stock(scenario, Held(World(), lambda: inputs), log), log)
    sum_s = best_of(3, sum_lengths, shard.cars.route, *shard.routes[:2], roads.length_m)
    row("One exact pass, one core", best_of(2, plan_alone, shard, rules), "summing links", sum_s)
    plans = plan_alone(shard, rules)[1]
    by_departure = np.argsort(shard.cars.depart_s // 3600, kind="stable")  # As a run sends them.
    sessions = replay(shard, rules, plans).sessions.take(entries_of(plans.offsets, by_departure))
    queues = partial(run_queues, sessions, Pools.plain(shard.network.plugs), carry_waits=True)
    queue_s = best_of(3, queues)
    sort_s = best_of(3, np.argsort, np.random.default_rng(1).random(len(sessions)))
    row(f"Queues, {len(sessions):,} stops", queue_s, "argsort", sort_s)
    print("", *format_table(rows), sep="\n")
    with reusing_memory():
        one_s, two_s = (min(repeat(partial(queues, n_cores=n), number=1, repeat=5)) for n in (1, 2))
    print(f"On two threads, the queues take {two_s / one_s:.2f} of their time on one.")


def route(roads: Roads, origins: np.ndarray, destinations: np.ndarray) -> None:
    hierarchy, ends = build_hierarchy(roads), np.array([origins, destinations], np.int32)
    for batch in np.array_split(ends, len(origins) // 25_000 + 1, axis=1):
        fastest_paths(hierarchy, *batch)


@numba.njit
def sum_lengths(trip_routes: Rows, offsets: Offsets, links: Rows, length_m: Floats) -> Floats:
    sums_m = np.empty(len(trip_routes))
    for trip, its_route in enumerate(trip_routes):
        sum_m = 0.0
        for entry in range(offsets[its_route], offsets[its_route + 1]):
            sum_m += length_m[links[entry]]
        sums_m[trip] = sum_m
    return sums_m


if __name__ == "__main__":
    take_over_malloc()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(Path(sys.argv[1]) if sys.argv[1:] else reference_workload(folder), folder)
