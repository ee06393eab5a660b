"""Print a result's summary, or several side by side."""

import argparse
import json

from evsched_mpi.cli.options import add_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results(parser)
    parser.add_argument("--json", action="store_true", help="print every figure as JSON")


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.reader import Result
    from evsched_mpi.results.summary_text import format_summaries

    summaries = [Result(path).summary for path in arguments.results]
    if arguments.json:
        print(json.dumps(summaries if len(summaries) > 1 else summaries[0], indent=2))
    else:
        print(format_summaries(summaries, [path.stem for path in arguments.results]))
