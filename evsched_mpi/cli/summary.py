"""Print a result's summary, or several side by side."""

import argparse
import json

from evsched_mpi.cli.options import add_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print every figure as JSON")
    words = "of the table (default: text)"
    form.add_argument("--format", choices=("text", "markdown", "latex"), default="text", help=words)


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.markup import as_latex, as_markdown
    from evsched_mpi.results.reader import Result
    from evsched_mpi.results.summary_text import format_summaries

    summaries = [Result(path).summary for path in arguments.results]
    if arguments.json:
        print(json.dumps(summaries if len(summaries) > 1 else summaries[0], indent=2))
    else:
        formats = {"text": format_summaries, "markdown": as_markdown, "latex": as_latex}
        names = [path.stem for path in arguments.results]
        if len(set(names)) < len(names):
            names = list(map(str, arguments.results))
        print(formats[arguments.format](summaries, names))
