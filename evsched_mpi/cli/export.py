"""Write a result's tables as CSV or Parquet, and its maps as GeoJSON or a GeoPackage."""

import argparse
from pathlib import Path

from evsched_mpi.cli.gaps import add_rule_options, rule_of
from evsched_mpi.cli.options import add_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result(parser)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where to write the files")
    words = "also write a row for each drive, detour, wait, charge, return and rest"
    parser.add_argument("--activities", action="store_true", help=words)
    parser.add_argument(
        "--format",
        choices=("csv", "parquet", "gpkg"),
        default="csv",
        help="csv (the default) or parquet for the tables; gpkg puts all maps in one GeoPackage",
    )
    add_rule_options(parser)


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.export import export_result
    from evsched_mpi.results.reader import Result
    from evsched_mpi.results.summary_text import caveats
    from evsched_mpi.studies.gaps.finding import gap_layer

    result = Result(arguments.result)
    layers = [gap_layer(result, rule_of(arguments))]
    written = export_result(
        result, arguments.folder, layers, arguments.format, activities=arguments.activities
    )
    print(f"Wrote {', '.join(path.name for path in written)} in {arguments.folder}")
    for caveat in caveats([result.summary]):
        print(caveat)
