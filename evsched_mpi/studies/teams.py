"""Spreads a study's runs over groups of ranks."""

import dataclasses
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from evsched_mpi.congestion.own_rule import Pricing
from evsched_mpi.model.inputs import Inputs
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.pipeline import run_pipeline
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import JobSettings
from evsched_mpi.support.errors import AgreedInputError
from evsched_mpi.support.log import Log

Task = TypeVar("Task")

_TRIPS_PER_RANK = 200_000  # Runs up to this size go one to a rank; larger ones share their memory.
_NO_CHECKPOINTS = JobSettings(wall_time_s=None, checkpoint_every_s=1e9)


def share_out(
    world: World,
    tasks: Sequence[Task],
    most_trips: int,
    carry_out: Callable[[World, Task], None],
    log: Log,
    noun: str,
) -> None:
    """Every rank calls this, and has `carry_out` called with its team for each of its tasks."""
    ranks_a_run = -(-most_trips // _TRIPS_PER_RANK)
    n_groups = max(min(world.size // ranks_a_run, len(tasks)), 1)
    group, team = world.split(n_groups)
    problem = None
    try:
        for number in range(group, len(tasks), n_groups):
            carry_out(team, tasks[number])
            log.say(f"{noun} {number + 1:,} of {len(tasks):,} is done")
    except AgreedInputError as error:
        problem = str(error)
    world.raise_first(problem)


def run_quietly(
    scenario: Scenario, inputs: Held[Inputs], output: Path, pricing: Pricing | None = None
) -> None:
    scenario = dataclasses.replace(scenario, output=output, job=_NO_CHECKPOINTS)
    run_pipeline(scenario, inputs, Log(silent=True), pricing=pricing)


def reading_key(scenario: Scenario) -> str:
    """The same for scenarios whose inputs read the same."""
    from evsched_mpi.sources.reading import SECTIONS_READ

    settings = scenario.as_dict()
    del settings["demand"]["scale"], settings["stations"]["power_kw"]
    plans = scenario.stops.path and [settings["stops"], scenario.congestion.method]
    sections = (settings[name] for name in SECTIONS_READ)
    fleet = scenario.fleet
    weather = fleet.month and fleet.temperature_c  # A month's notes are made when reading.
    return json.dumps([settings["fleet"]["models"], fleet.terrain, weather, plans, *sections])
