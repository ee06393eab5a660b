"""Arguments that several commands share."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from evsched_mpi.scenario.document import Entry, parse_assignment


def add_scenario(parser: argparse.ArgumentParser) -> None:
    words = "the scenario file; `evsched init` writes examples"
    parser.add_argument("scenario", type=Path, metavar="SCENARIO.yaml", help=words)


def add_result(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT.h5", help="the result file of a run")


def add_results(parser: argparse.ArgumentParser) -> None:
    words = "one or more result files"
    parser.add_argument("results", nargs="+", type=Path, metavar="RESULT.h5", help=words)


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_set_option(parser)
    words = "the result file, in place of the one that the scenario names"
    parser.add_argument("--output", type=Path, metavar="FILE", help=words)


def add_set_option(
    parser: argparse.ArgumentParser,
    words: str = "override one or more scenario keys, such as seed=2 stations.power_kw=350",
) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=words)


def with_a_set_for_each(words: list[str]) -> list[str]:
    """`--set a=1 b=2` as `--set a=1 --set b=2`. A list option would swallow a file after it."""
    spread: list[str] = []
    for word in words:
        if spread[-2:-1] in (["--set"], ["--both"]) and "=" in word and not word.startswith("-"):
            spread.append(spread[-2])
        spread.append(word)
    return spread


def overrides_of(arguments: argparse.Namespace) -> Iterator[tuple[str, Entry]]:
    """Lazy, so that only rank 0 meets a faulty one."""
    yield from map(parse_assignment, arguments.set)
    if arguments.output:
        yield "output", Entry(str(arguments.output), "--output", Path.cwd())


def typed(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """A converter whose own words argparse will show."""

    def checked(word: str) -> Any:
        try:
            return convert(word)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"cannot be {word}. {error}".rstrip(".")) from None

    return checked
