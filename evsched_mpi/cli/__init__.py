"""The command line.

Each command is a module with `add_arguments(parser)` and either `main(arguments)`, which only
rank 0 runs, without MPI, or `main_on_all(arguments, world)`. Heavy imports wait until then.
"""

import argparse
import contextlib
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NoReturn

from evsched_mpi import __version__
from evsched_mpi.cli.options import with_a_set_for_each
from evsched_mpi.parallel.launch import launch
from evsched_mpi.support.errors import InputError

if TYPE_CHECKING:
    from evsched_mpi.parallel.world import World

_COMMANDS = (
    "run", "init", "check", "stations", "summary", "trip", "gaps", "counts", "report", "export",
    "sweep", "plan", "compare", "expand", "instance", "evaluate", "fetch",
)  # fmt: skip


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(words: Sequence[str] | None = None) -> int:
    line = list(sys.argv[1:] if words is None else words)
    return launch(lambda world: _dispatch(line, world), lambda: _uses_mpi(line))


def _uses_mpi(words: list[str]) -> bool:
    """Told from the words alone, so that every rank comes to the same answer."""
    if not words or words[0] == "--version" or "-h" in words or "--help" in words:
        return False
    return words[0] not in _COMMANDS or hasattr(_module(words[0]), "main_on_all")


def _dispatch(words: list[str], world: "World") -> None:
    arguments = world.on_root(lambda: _parse(words))
    if arguments is None:
        return
    command = _module(arguments.command)
    if hasattr(command, "main_on_all"):
        command.main_on_all(arguments, world)
    else:
        world.on_root(lambda: command.main(arguments))


def _parse(words: list[str]) -> argparse.Namespace | None:
    """The arguments, or None if they asked only for help or the version."""
    parser = _Parser(
        prog="evsched",
        description="Plan EV trips' charging stops, queue them for plugs, and cost them against "
        "gasoline. `evsched SCENARIO.yaml` is short for `evsched run SCENARIO.yaml`.",
    )
    parser.add_argument("--version", action="version", version=f"evsched {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = _module(name)
        purpose = (module.__doc__ or "").splitlines()[0]
        # argparse reads a % in `help` as a format, but not one in `description`.
        command = commands.add_parser(name, help=purpose.replace("%", "%%"), description=purpose)
        module.add_arguments(command)
    if words and words[0] not in (*_COMMANDS, "-h", "--help", "--version"):
        if words[0].isalpha() and not Path(words[0]).exists():
            from evsched_mpi.scenario.values import suggestion

            raise InputError(f"{words[0]} is no command or file. {suggestion(words[0], _COMMANDS)}")
        words = ["run", *words]
    # Without a space in it, argparse would take "-33.9,151.2" for an option.
    words = [f" {word}" if re.fullmatch(r"-[\d.]+,-?[\d.]+", word) else word for word in words]
    with contextlib.suppress(SystemExit):
        return parser.parse_args(with_a_set_for_each(words))
    return None


def _module(command: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{command}")
