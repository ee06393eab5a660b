"""Carries out a sweep: each distinct schedule once, spread over groups of ranks.

Every finished run leaves its summary in a folder beside the output, named after all that it
depends on. A sweep that is started again does only the runs that have none.
"""

import dataclasses
import functools
import hashlib
import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.pipeline import run_pipeline
from evsched_mpi.preflight import check_outputs, identity_of
from evsched_mpi.prepare.preparation import catalogue_of
from evsched_mpi.results.reader import open_file
from evsched_mpi.results.summary import Summary, summarise
from evsched_mpi.routing.store import RouteRequest, request_for, routed
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import JobSettings
from evsched_mpi.studies.sweeps.design import Sweep
from evsched_mpi.support.errors import AgreedInputError, Problems
from evsched_mpi.support.files import published, scratch_beside
from evsched_mpi.support.log import Log

_TRIPS_PER_RANK = 200_000  # Runs up to this size go one to a rank; larger ones share their memory.
_NO_CHECKPOINTS = JobSettings(wall_time_s=None, checkpoint_every_s=float("inf"))
_latest_inputs: dict[str, Inputs] = {}


class _Agenda(NamedTuple):
    """`tasks` are runs still to do. Those in one task share a schedule and differ in prices."""

    files: list[Path]
    tasks: list[dict[Path, Scenario]]
    readings: list[Scenario]  # One for each different way of reading the inputs.
    most_trips: int


def run_sweep(world: World, sweep: Sweep, log: Log) -> list[Summary]:
    """Every run's summary, in the sweep's order, on rank 0."""
    agenda = world.on_root(lambda: _plan(sweep))
    n_left = sum(map(len, agenda.tasks))
    log.say(
        f"{len(sweep.runs):,} runs. Leaving out repeats and finished ones, {n_left:,} are to do, "
        f"on {len(agenda.tasks):,} schedules"
    )
    if agenda.tasks:
        for scenario in agenda.readings:
            with routed(Held(world, functools.partial(_whole_demand, scenario)), log):
                pass  # The cache now serves every sample and seed.
        ranks_a_run = -(-agenda.most_trips // _TRIPS_PER_RANK)
        n_groups = max(min(world.size // ranks_a_run, len(agenda.tasks)), 1)
        group, team = world.split(n_groups)
        problem = None
        try:
            for number in range(group, len(agenda.tasks), n_groups):
                _carry_out(team, agenda.tasks[number])
                log.say(f"Schedule {number + 1:,} of {len(agenda.tasks):,} is done")
        except AgreedInputError as error:
            problem = str(error)
        world.raise_first(problem)
    return [json.loads(file.read_text()) for file in agenda.files] if world.is_root else []


def inputs_of(scenario: Scenario) -> Inputs:
    from evsched_mpi.sources.reading import read_inputs

    if (key := _reading_key(scenario)) not in _latest_inputs:
        _latest_inputs.clear()
        _latest_inputs[key] = read_inputs(scenario)
    return _latest_inputs[key]


def _reading_key(scenario: Scenario) -> str:
    """The same for scenarios whose inputs read the same."""
    settings = scenario.as_dict()
    del settings["demand"]["scale"], settings["stations"]["power_kw"]
    sections = ("roads", "stations", "demand", "polaris", "exclude_states", "study_area")
    return json.dumps([settings["fleet"]["models"], *(settings[name] for name in sections)])


def _whole_demand(scenario: Scenario) -> RouteRequest:
    inputs = inputs_of(scenario)
    return request_for(inputs.roads, inputs.demand, inputs.demand)


def _plan(sweep: Sweep) -> _Agenda:
    """Check every run's inputs before any is started."""
    _latest_inputs.clear()
    folder = sweep.output.with_name(f"{sweep.output.name}.runs")
    outputs = [sweep.output, sweep.output.with_suffix(".csv"), folder / "summary"]
    files, problems, most_trips = [], Problems(), 1
    tasks: dict[str, dict[Path, Scenario]] = defaultdict(dict)
    readings: dict[str, Scenario] = {}
    for run in sweep.runs:
        scenario = run.scenario
        if readings.setdefault(_reading_key(scenario), scenario) is scenario:
            check_outputs(outputs, scenario, sweep.files)
        inputs = inputs_of(scenario)
        if run.replication == 0:
            with problems.collect():
                most_trips = max(most_trips, len(catalogue_of(inputs, scenario).trips.trip_id))
        files.append(folder / _summary_name(scenario, inputs))
        if not files[-1].exists():
            tasks[_digest(identity_of(scenario, inputs))][files[-1]] = scenario
    problems.raise_if_any()
    return _Agenda(files, list(tasks.values()), list(readings.values()), most_trips)


def _carry_out(team: World, task: dict[Path, Scenario]) -> None:
    first_file, scenario = next(iter(task.items()))
    inputs = Held(team, lambda: inputs_of(scenario))
    if inputs.ask(functools.partial(_summary_name, scenario)) != first_file.name:
        raise AgreedInputError("An input file changed during the sweep. Start the sweep again.")
    with scratch_beside(first_file) as result:
        scenario = dataclasses.replace(scenario, output=result, job=_NO_CHECKPOINTS)
        run_pipeline(scenario, inputs, Log(silent=True))
        if team.is_root:
            with open_file(result) as file:
                for path, priced in task.items():
                    with published(path) as scratch:
                        scratch.write_text(json.dumps(summarise(file, priced)))


def _summary_name(scenario: Scenario, inputs: Inputs) -> str:
    return f"{_digest([identity_of(scenario, inputs), scenario.as_dict()['economics']])}.json"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]
