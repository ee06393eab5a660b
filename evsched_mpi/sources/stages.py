"""Keeps what each reader made, for as long as its files and settings are the same."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.downloads import records
from evsched_mpi.support.cache import digest_of, remembered
from evsched_mpi.support.code import digest_code
from evsched_mpi.support.files import digest_files, stamps_of
from evsched_mpi.support.wording import Notes

T = TypeVar("T")

_MOST_BYTES = 1 << 30  # A file that is too large to read must be refused before it is digested.


class Stage:
    """A reader sees only the settings in its key. The others are None, so that none is missed."""

    def __init__(
        self,
        scenario: Scenario,
        keys: tuple[str, ...],
        files_of: Callable[[Scenario], list[Path]],
        after: "Stage | None" = None,
    ) -> None:
        self._scenario = _with_only(scenario, keys)
        self._stamps: dict[Path, str] = after._stamps.copy() if after else {}
        self._key: str | None = None
        with suppress(OSError, ValueError):  # The reader will say what is wrong.
            files = files_of(self._scenario)
            files += [file for file in map(records.beside, files) if file.exists()]
            self._stamps |= stamps_of(files)
            can_tell = all(file.is_file() and file.stat().st_size < _MOST_BYTES for file in files)
            if can_tell and (after is None or after._key):
                contents = [(file, digest_files([file])) for file in files]
                self._key = digest_of(self._scenario, contents, after and after._key)

    def read(self, kind: str, reader: Callable[..., T], notes: Notes, *given: object) -> T:
        """`reader(*given, scenario, notes)`. What is `given` must follow from the stage before."""

        def read() -> tuple[T, Notes]:
            own_notes = Notes()
            return reader(*given, self._scenario, own_notes), own_notes

        def is_current(_: object) -> bool:
            return stamps_of(self._stamps) == self._stamps

        key = self._key, digest_code(reader)
        value, own_notes = remembered(kind, key, read, is_current) if self._key else read()
        notes += own_notes
        return value


def _with_only(settings: Any, keys: tuple[str, ...]) -> Any:
    def kept(name: str) -> Any:
        inner = tuple(key.partition(".")[2] for key in keys if key.startswith(f"{name}."))
        if name in keys:
            return getattr(settings, name)
        return _with_only(getattr(settings, name), inner) if inner else None

    return replace(settings, **{field.name: kept(field.name) for field in fields(settings)})
