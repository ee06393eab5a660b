"""Say where new sites and more plugs should go."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evsched_mpi.api import write_report
from evsched_mpi.cli.options import add_set_option
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import read_everything
from evsched_mpi.scenario.document import parse_assignment
from evsched_mpi.studies.siting.request import CHECKS, Request
from evsched_mpi.support.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(name: str, words: str, default: float | None = None, metavar: str = "N") -> None:
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=_typed(CHECKS[name]),
            default=default,
            metavar=metavar,
            help=words if default is None else f"{words} (default {default})",
        )

    parser.add_argument("scenario", type=Path, metavar="SCENARIO.yaml")
    add("sites", "choose the best N new sites")
    add("site_plugs", "plugs at each of them", Request().site_plugs)
    parser.add_argument(
        "--candidates", type=Path, metavar="FILE", help="where they may be (default: any road node)"
    )
    add("plugs", "place up to N more plugs")
    add("batches", "in how many steps", Request().batches)
    add("site_share", "the most that may go to new sites", Request().site_share, "SHARE")
    add_set_option(parser)
    parser.add_argument(
        "--output", type=Path, metavar="FOLDER", help="default: results/NAME-expanded"
    )


def main_on_all(arguments: argparse.Namespace, world: World) -> None:
    from evsched_mpi.studies.siting.expansion import run_expansion

    request = world.on_root(Request(*(vars(arguments)[name] for name in Request._fields)).checked)
    file, log = arguments.scenario, Log(silent=not world.is_root)
    read = Held(world, lambda: read_everything(file, map(parse_assignment, arguments.set)))
    outputs = run_expansion(*read.split(), request, write_report, arguments.output, log, file)
    if world.is_root:
        from evsched_mpi.results.reader import Result
        from evsched_mpi.results.summary_text import format_summaries

        summaries = [Result(path).summary for path in (outputs.before, outputs.after)]
        print(f"\n{format_summaries(summaries, ['before', 'after'])}")


def _typed(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """A converter whose own words argparse will show."""

    def checked(typed: str) -> Any:
        try:
            return convert(typed)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"cannot be {typed}. {error}".rstrip(".")) from None

    return checked
