"""Say what a change does, with a 95% interval for each figure."""

import argparse
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

from evsched_mpi.api import write_findings
from evsched_mpi.cli.options import add_scenario, add_set_option, typed
from evsched_mpi.parallel.world import World
from evsched_mpi.scenario.document import parse_assignment
from evsched_mpi.scenario.values import replications
from evsched_mpi.support.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_set_option(parser, "the change: one or more scenario keys, such as demand.ev_growth=3")
    parser.add_argument(
        "--both", action="append", default=[], metavar="KEY=VALUE", help="set a key in both cases"
    )
    parser.add_argument(
        "--replications",
        type=typed(replications),
        default=5,
        metavar="N",
        help="number of seeds (5)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON, and write files only with --output"
    )
    parser.add_argument(
        "--output", type=Path, metavar="FOLDER", help="where to write (results/NAME-compared)"
    )


def main_on_all(arguments: argparse.Namespace, world: World) -> None:
    from evsched_mpi.studies.comparing.running import load_pair, run_comparison

    common, changed = (map(parse_assignment, each) for each in (arguments.both, arguments.set))
    pair = world.on_root(lambda: load_pair(arguments.scenario, common, changed))
    usual = pair.before.output.with_name(f"{pair.before.output.stem}-compared")
    folder = arguments.output.absolute() if arguments.output else None if arguments.json else usual
    log, n_seeds = Log(silent=not world.is_root), arguments.replications
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        given = pair, n_seeds, folder, [arguments.scenario]
        found = run_comparison(world, *given, log, write_findings)
    if not world.is_root:
        return
    from evsched_mpi.studies.comparing import text

    findings, comparison = found.value, found.value.comparison
    if arguments.json:
        print(*comparison.caveats, sep="\n", file=sys.stderr)
        print(json.dumps(comparison.as_dict(), indent=2))
        return
    log.say(f"Wrote report.html, changes.csv, before.h5 and after.h5 in {folder}")
    parts = [text.format_changes(findings), text.format_stations(comparison)]
    print("", "\n".join(comparison.caveats), *parts, "\n".join(findings.answer), sep="\n\n")
