"""Plan the charging stops of one trip."""

import argparse
import json
from pathlib import Path

from evsched_mpi.cli.options import add_set_option
from evsched_mpi.scenario.document import parse_assignment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    place = 'the origin: "Atlanta, GA", "LATITUDE, LONGITUDE", "node ID" or a node\'s name'
    parser.add_argument("origin", metavar="FROM", help=place)
    parser.add_argument("destination", metavar="TO", help="the destination, in the same form")
    parser.add_argument("--car", metavar="MODEL", help="such as 'Ioniq 5' (default: the commonest)")
    parser.add_argument("--start-soc", type=float, metavar="PERCENT", help="starting charge (100)")
    parser.add_argument("--depart", type=float, default=8.0, metavar="HOUR", help="leave at (8)")
    parser.add_argument("--scenario", type=Path, metavar="FILE", help="default: preset realistic")
    add_set_option(parser)
    parser.add_argument("--json", action="store_true", help="print the plan as JSON")


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.studies.trip.planning import plan_trip, scenario_for
    from evsched_mpi.studies.trip.text import describe_plan

    scenario = scenario_for(arguments.scenario, map(parse_assignment, arguments.set), arguments.car)
    ends = arguments.origin, arguments.destination
    plan = plan_trip(*ends, scenario, arguments.car, arguments.start_soc, arguments.depart)
    print(json.dumps(plan, indent=2, allow_nan=False) if arguments.json else describe_plan(plan))
