"""Carries out a sweep: each distinct schedule once, spread over groups of ranks.

Every finished run leaves its summary in a folder beside the output, named after all that it
depends on. A sweep that is started again does only the runs that have none.
"""

import functools
import hashlib
import json
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import check_outputs, identity_of
from evsched_mpi.prepare.area import area_of
from evsched_mpi.prepare.memory import check_fit
from evsched_mpi.prepare.preparation import catalogue_of
from evsched_mpi.results.reader import open_file
from evsched_mpi.results.summary import summarise
from evsched_mpi.routing.store import RouteRequest, request_for, routed
from evsched_mpi.scenario import Scenario
from evsched_mpi.studies.sweeps.design import Sweep
from evsched_mpi.studies.teams import reading_key, run_quietly, share_out
from evsched_mpi.support.errors import AgreedInputError, Problems
from evsched_mpi.support.files import published, scratch_beside
from evsched_mpi.support.log import Log

if TYPE_CHECKING:
    from evsched_mpi.studies.sweeps.file import SweepResult


class _Agenda(NamedTuple):
    """`tasks` are runs still to do. Those in one task share a schedule and differ in prices."""

    files: list[Path]
    tasks: list[dict[Path, Scenario]]
    readings: list[Scenario]  # One for each different way of reading the inputs.
    most_trips: int


_latest_inputs: dict[str, Inputs] = {}  # Emptied between sweeps, since files may change.


def run_sweep(world: World, sweep: Sweep, log: Log) -> Held["SweepResult"]:
    """Every rank calls this, and rank 0 writes the tables."""
    agenda = world.on_root(lambda: _plan(sweep, world.size))
    n_left = sum(map(len, agenda.tasks))
    log.say(
        f"{len(sweep.runs):,} runs. Leaving out repeats and finished ones, {n_left:,} are to do, "
        f"on {len(agenda.tasks):,} schedules"
    )
    if agenda.tasks:
        for scenario in agenda.readings:
            request = Held(world, functools.partial(_whole_demand, scenario))
            with routed(request, sweep.output, log):
                pass  # The cache now serves every sample and seed.
        share_out(world, agenda.tasks, agenda.most_trips, _carry_out, log, "Schedule")

    def written() -> "SweepResult":
        from evsched_mpi.studies.sweeps.file import tabulate, write_sweep

        summaries = [json.loads(file.read_text()) for file in agenda.files]
        result = tabulate(sweep, summaries, _inputs_of(sweep.runs[0].scenario).sources)
        write_sweep(result, sweep.output)
        return result

    return Held(world, written)


def _whole_demand(scenario: Scenario) -> RouteRequest:
    inputs = _inputs_of(scenario)
    in_area = area_of(inputs, scenario.study_area).has_link
    return request_for(
        inputs.roads, inputs.demand, inputs.demand, in_area, and_back=scenario.demand.return_trips
    )


def _plan(sweep: Sweep, n_ranks: int) -> _Agenda:
    """Check every run's inputs before any is started."""
    _latest_inputs.clear()
    folder = sweep.output.with_name(f"{sweep.output.name}.runs")
    outputs = [sweep.output, sweep.output.with_suffix(".csv"), folder / "summary"]
    files, problems, most_trips = [], Problems(), 1
    tasks: dict[str, dict[Path, Scenario]] = defaultdict(dict)
    readings: dict[str, Scenario] = {}
    for run in sweep.runs:
        scenario = run.scenario
        if readings.setdefault(reading_key(scenario), scenario) is scenario:
            check_outputs(outputs, scenario, sweep.files)
        inputs = _inputs_of(scenario)
        if run.replication == 0:
            with problems.collect():
                catalogue = catalogue_of(inputs, scenario)
                check_fit(catalogue.footprint(scenario).on_roots_host_gb(1, n_ranks), scenario)
                most_trips = max(most_trips, catalogue.n_trips)
        files.append(folder / _summary_name(scenario, inputs))
        if not files[-1].exists():
            tasks[_digest(identity_of(scenario, inputs))][files[-1]] = scenario
    problems.raise_if_any()
    return _Agenda(files, list(tasks.values()), list(readings.values()), most_trips)


def _carry_out(team: World, task: dict[Path, Scenario]) -> None:
    first_file, scenario = next(iter(task.items()))
    inputs = Held(team, lambda: _inputs_of(scenario))
    if inputs.ask(functools.partial(_summary_name, scenario)) != first_file.name:
        raise AgreedInputError("An input file changed during the sweep. Start the sweep again.")
    with scratch_beside(first_file) as result:
        run_quietly(scenario, inputs, result)
        if team.is_root:
            with open_file(result) as file:
                for path, priced in task.items():
                    with published(path) as scratch:
                        scratch.write_text(json.dumps(summarise(file, priced)))


def _summary_name(scenario: Scenario, inputs: Inputs) -> str:
    return f"{_digest([identity_of(scenario, inputs), scenario.as_dict()['economics']])}.json"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def _inputs_of(scenario: Scenario) -> Inputs:
    """Read again only if the last scenario's would read otherwise."""
    from evsched_mpi.prepare.inputs import inputs_for

    if (key := reading_key(scenario)) not in _latest_inputs:
        _latest_inputs.clear()
        _latest_inputs[key] = inputs_for(scenario)
    return _latest_inputs[key]
