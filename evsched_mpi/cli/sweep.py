"""Run a scenario at several levels of some keys, with replications."""

import argparse
from pathlib import Path

from evsched_mpi.cli.options import add_set_option
from evsched_mpi.parallel.world import World
from evsched_mpi.scenario.document import parse_assignment
from evsched_mpi.studies.sweeps.design import load_sweep
from evsched_mpi.support.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sweep", type=Path, metavar="SWEEP.yaml", help="the keys to vary")
    add_set_option(parser)
    parser.add_argument("--output", type=Path, metavar="FILE", help="the HDF5 file to write")


def main_on_all(arguments: argparse.Namespace, world: World) -> None:
    overrides = map(parse_assignment, arguments.set)
    sweep = world.on_root(lambda: load_sweep(arguments.sweep, overrides, arguments.output))

    from evsched_mpi.studies.sweeps.running import run_sweep

    log = Log(silent=not world.is_root)
    result = run_sweep(world, sweep, log)
    if world.is_root:
        from evsched_mpi.studies.sweeps.file import format_sweep

        log.say(f"Wrote {sweep.output} and {sweep.output.with_suffix('.csv').name}")
        print(f"\n{format_sweep(result.value)}")
