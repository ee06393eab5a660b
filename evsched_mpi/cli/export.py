"""Write a result's tables as CSV, and its stations, roads and gaps as GeoJSON."""

import argparse
from pathlib import Path

from evsched_mpi.cli.gaps import add_rule_options, rule_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT.h5")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    add_rule_options(parser)


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.export import export_result
    from evsched_mpi.results.reader import Result
    from evsched_mpi.results.summary_text import caveats
    from evsched_mpi.studies.gaps.finding import gap_layer

    result = Result(arguments.result)
    written = export_result(result, arguments.folder, [gap_layer(result, rule_of(arguments))])
    print(f"Wrote {', '.join(path.name for path in written)} in {arguments.folder}")
    for caveat in caveats([result.summary]):
        print(caveat)
