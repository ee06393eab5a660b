"""Results must not depend on the number of ranks. These tests really call mpirun."""

import json
from functools import partial

import pytest

from evsched_mpi.results.reader import Result
from tests.launching import mpirun, patched
from tests.worlds import Study, differences, evsched

REALISTIC = [
    "charging={curve: taper, policy: partial, overhead_min: 5, nearest_stations: 2}",
    "costs.charging_per_hour=50",
    "stations.mixed_power=true",
]


def with_real_drivers(study):
    study.busy_grid(n_trips=900, n_stations=14, preset="realistic", drivers={"max_drive_h": 3})
    return ["fleet.energy_factor=2.2", "charging.max_detour_mi=5"]


def on(world, *assignments, **options):
    return lambda study: world(study, **options) and list(assignments)


def with_given_plans(study):
    evsched("export", study.busy_grid().run().path, study.folder / "out")
    return [f"stops.path={study.folder / 'out/stops.csv'}", "fleet.energy_factor=1.05"]


def with_journeys_and_tariffs(study):
    study.busy_grid(n_trips=900, n_stations=20, preset="realistic", drivers={"max_drive_h": 3})
    return [*study.in_journeys().with_tariffs(), "fleet.energy_factor=1.8", "demand.scale=1.3"]


def with_return_trips(study):
    return [*study.busy_grid().as_flows().with_tariffs(), "demand.return_trips=true"]


def with_counts_a_closure_and_added_trips(study):
    study.busy_grid(preset="realistic").as_flows(volume=100)
    (study.folder / "ski.csv").write_text(
        "trip_id,vehicle_id,o_node_id,d_node_id\n1,1,0,8\n2,1,8,0\n"
    )
    (study.folder / "aadt.csv").write_text("longitude,latitude,aadt\n-95.7745,36.5468,200\n")
    files = f"demand={{add: {study.folder}/ski.csv, counts: {study.folder}/aadt.csv}}"
    return [files, "roads.closed={link_id: 30}"]


two_cars = partial(Study.straight_road, n_links=11, stations_at=[3, 4, 5, 6], n_cars=2)
# Each writes a study, and gives its settings.
CASES = {
    "corrected": on(Study.busy_grid, n_trips=401),
    "as-printed": on(Study.busy_grid, n_trips=401, preset="as-printed"),
    "more ranks than trips": on(two_cars),
    "mip": on(two_cars, "solver.method=mip", "congestion.method=none"),
    "every realistic setting": on(Study.busy_grid, *REALISTIC),
    "given plans": with_given_plans,
    "real drivers": with_real_drivers,
    "choice of car": on(Study.busy_grid, "demand.ev_share=0.5", n_trips=1800, preset="realistic"),
    "mixed ports": on(Study.mixed_grid, "congestion.max_iterations=4", preset="realistic"),
    "journeys and tariffs": with_journeys_and_tariffs,
    "return trips": with_return_trips,
    "counts, a closure and added trips": with_counts_a_closure_and_added_trips,
    "one journey": lambda study: two_cars(study).in_journeys() and [],
    "booked, more ranks than trips": on(two_cars, "congestion={method: booked, bound: true}"),
}
# Starting ranks takes longer than a small run, so one launch does all the cases.
IN_TURN = """
import json, sys
from evsched_mpi.cli import main
from evsched_mpi.congestion import assessment, queues
queues._LEAST_SESSIONS_OF_A_THREAD = 200
assessment.count_idle_cores = lambda n_ranks: min(n_ranks, 2)
sys.exit(max(map(main, json.loads(sys.argv[1]))))
"""
pytestmark = [pytest.mark.mpi, pytest.mark.xdist_group("ranks")]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """Each case's study, with its result from one process, and its settings."""
    studies = {name: Study(tmp_path_factory.mktemp("case")) for name in CASES}
    assignments = {name: CASES[name](study) for name, study in studies.items()}
    for name, study in studies.items():
        study.run(*assignments[name])
    return {name: (study, assignments[name]) for name, study in studies.items()}


def test_the_cases_show_what_they_are_for(alone):
    results = {name: Result(study.output) for name, (study, _) in alone.items()}
    trips, summary = results["real drivers"].vehicles, results["choice of car"].summary
    assert min(trips.rerouted.sum(), (trips.status == "gave_up").sum(), trips.n_rests.sum()) > 10
    assert min(summary["took_petrol_trips"], summary["local_sessions"]) > 50
    assert results["mixed ports"].iterations.slower_usd.all()
    for name in ("journeys and tariffs", "return trips"):
        trips, summary = results[name].vehicles, results[name].summary
        assert trips.vehicle_id.nunique() < 0.6 * len(trips)
        assert min(summary["energy_usd"], summary["wait_usd"], summary["kept_round"]) > 0


@pytest.mark.parametrize(("n_ranks", "n_cases"), [(1, 2), (2, 8), (3, len(CASES)), (8, 3)])
def test_any_number_of_ranks(alone, n_ranks, n_cases):
    alone = dict(list(alone.items())[:n_cases])
    lines = [
        [
            str(study.scenario),
            f"--output={study.folder}/on-{n_ranks}.h5",
            "--set",
            "seed=1",
            *assignments,
        ]
        for study, assignments in alone.values()
    ]
    code, output, errors = mpirun(n_ranks, "-c", IN_TURN, json.dumps(lines))
    assert code == 0, errors
    assert output.count(f"on {n_ranks} rank") == output.count("Feasible trips") == n_cases
    for name, (study, _) in alone.items():
        assert differences(study.output, study.folder / f"on-{n_ranks}.h5") == [], name


def test_routes_found_by_several_ranks_are_those_found_by_one(study):
    study.busy_grid().run(output=study.folder / "alone.h5")
    in_small_waves_with_an_empty_cache = (
        "import pathlib; from evsched_mpi.routing import store\n"
        "from evsched_mpi.support import cache\n"
        f"usual, empty = cache.cache_folder, pathlib.Path({str(study.folder)!r})\n"
        "cache.cache_folder = lambda kind: empty / kind if kind == 'routes' else usual(kind)\n"
        "store._PAIRS_AT_ONCE, store._BLOCK_LINKS = 50, 9"
    )
    _, output, _ = mpirun(3, *patched(in_small_waves_with_an_empty_cache), study.scenario)
    assert output.count("Routed") == 3
    assert differences(study.output, study.folder / "alone.h5") == []


def test_ranks_write_many_blocks_and_need_not_share_a_cache(study, monkeypatch):
    monkeypatch.setattr("evsched_mpi.results.trip_tables._BLOCK_TRIPS", 50)
    monkeypatch.setattr("evsched_mpi.results.trip_figures._BLOCK_TRIPS", 30)
    study.busy_grid(n_trips=201, preset="realistic", demand={"scale": 2.5})
    study.run(output=study.folder / "alone.h5")
    in_small_blocks_with_the_routes_on_rank_0 = (
        "from evsched_mpi.results import trip_figures, trip_tables\n"
        "trip_tables._BLOCK_TRIPS, trip_figures._BLOCK_TRIPS = 50, 30\n"
        "from evsched_mpi.routing import store\n"
        "if rank == 2: store._opened = lambda path: None"
    )
    _, output, errors = mpirun(
        3, *patched(in_small_blocks_with_the_routes_on_rank_0), study.scenario
    )
    assert "Reusing routes" in output, errors
    assert differences(study.output, study.folder / "alone.h5") == []
    assert not list(study.folder.glob(".*"))


IN_FEW_STEPS = """
from evsched_mpi.congestion.lagrangian import ascent, assignment
ascent._FOR_THE_BOUND = assignment._FOR_A_SCHEDULE = ascent.Steps(40, (50, 100), (0.1, 0.01))
assignment._MOST_BATCHES = 30
"""


@pytest.mark.parametrize("congestion", [{}, {"method": "booked", "bound": True}])
def test_a_checkpoint_resumes_on_another_number_of_ranks(study, congestion):
    study.busy_grid(congestion=congestion)
    mpirun(None, *patched(IN_FEW_STEPS), study.scenario, "--output", study.folder / "whole.h5")
    warn_in_round_3 = (
        "import evsched_mpi.congestion.hourly as hourly; replan = hourly.replan\n"
        "def warned(job, progress, *seen):\n"
        "    if rank == 1 and len(progress.rounds) == 3: os.kill(os.getpid(), signal.SIGUSR1)\n"
        "    return replan(job, progress, *seen)\n"
        "hourly.replan = warned"
    )
    code, output, _ = mpirun(2, *patched(IN_FEW_STEPS + warn_in_round_3), study.scenario)
    assert (code, "Stopped early by a warning signal" in output) == (0, True)
    code, output, _ = mpirun(3, *patched(IN_FEW_STEPS), study.scenario, "--resume")
    assert (code, "Round 3:" in output, "Round 4:" in output) == (0, False, True)
    assert differences(study.output, study.folder / "whole.h5") == []


COLLECTIVES = """
import numpy as np
from mpi4py import MPI
from evsched_mpi.parallel.world import World

world = World(MPI.COMM_WORLD, max_message_bytes=20)
whole = np.array([(n, n / 2) for n in range(11)], "i4,f8")
own = np.split(whole, [7, 7])[world.rank]
gathered = world.gather(own)
assert np.array_equal(gathered, whole if world.is_root else whole[:0])
assert np.array_equal(world.scatter(gathered, len(own)), own)
assert np.array_equal(world.share({"rows": gathered})["rows"], whole)
assert np.array_equal(world.sum(np.arange(9) * world.rank), np.arange(9) * 3)
assert world.map(lambda n: (n, world.rank), "ab") == [("a", 1), ("b", 2)]
assert world.map(np.arange, range(5))[4].tolist() == [0, 1, 2, 3]
assert world.collect(world.rank) == [0, 1, 2]
got = world.exchange(np.array([[4, 0, 3], [0, 0, 0], [1, 3, 0]])[world.rank])(own)
assert got["f0"].tolist() == [[0, 1, 2, 3, 7], [8, 9, 10], [4, 5, 6]][world.rank]

from evsched_mpi.parallel import statistics
statistics._MOST_ROWS_OF_A_LEAF = 128
for n_rows in (1, 2, 129, 5003, 8000):
    column = np.random.default_rng(n_rows).lognormal(5, 6, n_rows) * (np.arange(n_rows) % 3 != 1)
    own = np.split(column, [n_rows // 5] * 2)[world.rank]
    assert statistics.mean(world, own) == column.mean()
    percents = [0, 20, 50, 95, 100]
    assert statistics.percentiles(world, own, percents) == np.percentile(column, percents).tolist()
print("checked")
"""


def test_collectives_cut_into_small_messages_and_with_an_empty_rank():
    code, output, errors = mpirun(3, "-m", "mpi4py", "-c", COLLECTIVES)
    assert (code, output.count("checked")) == (0, 3), errors
