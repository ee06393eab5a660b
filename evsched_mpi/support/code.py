"""Digests of our own source, which tell whether something that was stored is out of date."""

import functools
import hashlib
import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from evsched_mpi.support.files import digest_files

_PACKAGE = Path(__file__).parent.parent
# The package imports itself only in this form. Parsing it properly would take half a second.
_IMPORT = re.compile(r"^ *from evsched_mpi([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def digest_code(function: Callable[..., object]) -> str:
    """Changes with the function's module, and with all that it imports, however indirectly."""
    return _digest(files_behind(Path(inspect.getfile(function))))


@functools.cache
def digest_package() -> str:
    return _digest([*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("data/*")])


@functools.cache
def files_behind(module: Path) -> set[Path]:
    """A module, all of ours that it imports, and the `data` folders beside them."""
    found, waiting = {module}, [module]
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    folders = {file.parent for file in found}
    return found.union(*(folder.glob("data/*") for folder in folders))


@functools.cache
def _imported_by(module: Path) -> set[Path]:
    """The package's own `__init__` is left out: it holds only the version, but imports the API."""
    places = []
    for dotted, names in _IMPORT.findall(module.read_text(encoding="utf-8")):
        place = _PACKAGE.joinpath(*dotted.split("."))
        places += [place] if dotted else []
        places += [place / name for name in re.findall(r"\w+", names) if place.is_dir()]
    files = (file for place in places for file in (place.with_suffix(".py"), place / "__init__.py"))
    return set(filter(Path.is_file, files))


def _digest(files: Iterable[Path]) -> str:
    return hashlib.sha256("".join(map(_digest_of_file, sorted(files))).encode()).hexdigest()


@functools.cache
def _digest_of_file(file: Path) -> str:
    return digest_files([file])
