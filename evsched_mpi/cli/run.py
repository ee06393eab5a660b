"""Schedule a scenario's trips and write the result."""

import argparse
import importlib
from pathlib import Path

from evsched_mpi.cli.options import add_scenario_arguments, overrides_of
from evsched_mpi.parallel.deadline import listen_for_warnings
from evsched_mpi.parallel.launch import mpi_library
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import read_on_root
from evsched_mpi.scenario.loading import Overrides
from evsched_mpi.support.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("--resume", action="store_true", help="continue from a saved checkpoint")


def main_on_all(arguments: argparse.Namespace, world: World) -> None:
    run(arguments.scenario, overrides_of(arguments), world, resume=arguments.resume)


def run(path: Path, overrides: Overrides, world: World, *, resume: bool, suffix: str = "") -> None:
    listen_for_warnings()
    log = Log(silent=not world.is_root)
    if not world.is_root:  # They have the time now.
        importlib.import_module("evsched_mpi.pipeline")
    scenario, inputs = read_on_root(world, path, overrides, log, suffix)
    log.say(f"Running {path} on {world.size} rank(s), {mpi_library()}")
    log.note(*inputs.ask(lambda held: held.notes))

    from evsched_mpi.pipeline import run_pipeline
    from evsched_mpi.results.reader import Result
    from evsched_mpi.results.summary_text import format_summaries

    run_pipeline(scenario, inputs, log, resume=resume)
    if world.is_root:
        phases = ", ".join(f"{name} {s:.1f}" for name, s in log.phase_s.items() if s >= 0.05)
        log.say(f"Seconds by phase: {phases}")
        log.say(f"Wrote {scenario.output} in {log.elapsed_s * world.size / 3600:.3f} core-hours")
        print(f"\n{format_summaries([Result(scenario.output).summary])}")
