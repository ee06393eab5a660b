"""Write the problem for another solver: cars, stations, routes and candidate stops."""

import argparse
from pathlib import Path

from evsched_mpi.cli.options import add_scenario, add_set_option, overrides_of
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import read_on_root
from evsched_mpi.support.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_set_option(parser)
    words = "the HDF5 file (default: the scenario's output, with -instance after its name)"
    parser.add_argument("--output", type=Path, metavar="FILE", help=words)


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.studies.instance import write_problem

    log, suffix = Log(), "" if arguments.output else "instance"
    given = arguments.scenario, overrides_of(arguments)
    scenario, inputs = read_on_root(World(), *given, log, suffix)
    log.note(*inputs.value.notes)
    write_problem(scenario, inputs, log)
