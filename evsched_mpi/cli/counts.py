"""Set a run's traffic, as all cars a day, beside a file of traffic counts."""

import argparse
import json
import sys
from pathlib import Path

from evsched_mpi.cli.options import add_result, add_set_option
from evsched_mpi.scenario.document import parse_assignment

_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result(parser)
    words = "a table with longitude, latitude and aadt, and perhaps route and truck_percent"
    parser.add_argument("counts", type=Path, metavar="COUNTS", help=words)
    parser.add_argument("--all", action="store_true", help=f"list more than the highest {_SHOWN}")
    parser.add_argument(
        "--json", action="store_true", help="print JSON, and write files only with --output"
    )
    words = "where to write the table, the scatter plot and the map (default: RESULT-counts)"
    parser.add_argument("--output", type=Path, metavar="FOLDER", help=words)
    add_set_option(parser, "how to read the table, if it is unclear: demand.decimal=comma")


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.reader import open_file
    from evsched_mpi.scenario.loading import load_scenario
    from evsched_mpi.studies.counts import beside_counts, format_counts

    result, written = arguments.result, ""
    settings = load_scenario(None, map(parse_assignment, arguments.set)).demand
    with open_file(result) as file:
        found = beside_counts(file, arguments.counts, settings)
        if arguments.output or not arguments.json:
            from evsched_mpi.report.writing import write_counts

            folder = arguments.output or result.with_name(f"{result.stem}-counts")
            paths = write_counts(found, file, folder, [result, arguments.counts])
            written = f"Wrote {', '.join(path.name for path in paths)} in {folder}"
    if arguments.json:
        print(*found.notes, written, sep="\n", file=sys.stderr)
        print(json.dumps(found.summary() | {"counts": found.table.to_dict("records")}, indent=2))
    else:
        table = format_counts(found, None if arguments.all else _SHOWN)
        print(*found.notes, "", table, written, sep="\n")
