"""Write an HTML report of a result, of several side by side, or of a sweep."""

import argparse
from pathlib import Path

from evsched_mpi.cli.options import add_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results(parser)
    parser.add_argument(
        "--output", type=Path, metavar="FILE.html", help="the page (default: beside the result)"
    )
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="also save each figure here")
    parser.add_argument(
        "--format",
        choices=("png", "svg", "pdf"),
        default="png",
        help="the figures' format (default: png). A pdf has no notes beneath it.",
    )


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.report import write_report

    first = arguments.results[0]
    output = arguments.output or first.parent / f"{first.stem}.html"
    saved = write_report(arguments.results, output, arguments.figures, arguments.format)
    print(f"Wrote {output}" + (f", and {len(saved)} figures in {arguments.figures}" * bool(saved)))
