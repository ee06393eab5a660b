"""Say where new sites and more plugs should go."""

import argparse
from pathlib import Path

from evsched_mpi.cli.options import add_scenario, add_set_option, typed
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import read_on_root
from evsched_mpi.scenario.document import parse_assignment
from evsched_mpi.studies.siting.request import CHECKS, Request
from evsched_mpi.support.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(name: str, words: str, default: object = None, metavar: str = "N") -> None:
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=typed(CHECKS[name]),
            default=default,
            metavar=metavar,
            help=words if default is None else f"{words} (default {default})",
        )

    add_scenario(parser)
    add("sites", "choose the best N new sites")
    add("budget", "choose as many sites and plugs as this buys, such as 10M", metavar="USD")
    add("aim", "choose sites to win trips and time, or to close gaps", Request().aim, "trips|gaps")
    add("spacing_mi", "a gap is more than this many miles with no site", Request().spacing_mi, "MI")
    add("site_plugs", "plugs at each new site", Request().site_plugs)
    parser.add_argument(
        "--candidates", type=Path, metavar="FILE", help="places for new sites (default: any node)"
    )
    add("plugs", "place up to N more plugs")
    add("batches", "place those plugs in this many steps", Request().batches)
    add("site_share", "give new sites at most this share of them", Request().site_share, "SHARE")
    add("replications", "check the choice on this many seeds", Request().replications)
    add_set_option(parser)
    parser.add_argument(
        "--output", type=Path, metavar="FOLDER", help="where to write (results/NAME-expanded)"
    )


def main_on_all(arguments: argparse.Namespace, world: World) -> None:
    from evsched_mpi.studies.siting.expansion import run_expansion

    request = world.on_root(Request(*(vars(arguments)[name] for name in Request._fields)).checked)
    file, log = arguments.scenario, Log(silent=not world.is_root)
    read = read_on_root(world, file, map(parse_assignment, arguments.set), log)
    outputs, findings = run_expansion(*read, request, arguments.output, log, file)
    if world.is_root:
        from evsched_mpi.report.writing import write_findings
        from evsched_mpi.studies.comparing.text import format_changes
        from evsched_mpi.studies.siting.account import format_additions

        found = findings.value
        write_findings(found, outputs.report.parent)
        log.say(f"Wrote report.html, additions.csv and the rest in {outputs.report.parent}")
        parts = (
            "\n".join(found.comparison.caveats),
            format_additions(found.additions),
            format_changes(found),
            "\n".join(found.notes),
            "\n".join(found.answer),
        )
        print("", *filter(None, parts), sep="\n\n")
