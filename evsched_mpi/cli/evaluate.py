"""Check, queue and cost plans that were made elsewhere, and write an ordinary result."""

import argparse
from itertools import chain
from pathlib import Path

from evsched_mpi.cli.options import add_scenario, add_set_option, overrides_of
from evsched_mpi.cli.run import run
from evsched_mpi.parallel.world import World
from evsched_mpi.scenario.document import Entry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    words = "a table with trip_id, link_index, station_id and perhaps soc_out, like stops.csv"
    parser.add_argument("stops", type=Path, metavar="STOPS", help=words)
    add_set_option(parser)
    words = "the result file (default: the scenario's, with -evaluated after its name)"
    parser.add_argument("--output", type=Path, metavar="FILE", help=words)


def main_on_all(arguments: argparse.Namespace, world: World) -> None:
    stops = "stops.path", Entry(str(arguments.stops), "STOPS", Path.cwd())
    overrides = chain(overrides_of(arguments), [stops])
    suffix = "" if arguments.output else "evaluated"
    run(arguments.scenario, overrides, world, resume=False, suffix=suffix)
