"""Tells a file's format by its first bytes, and its identity by all of them."""

import os
from pathlib import Path

from evsched_mpi.model.inputs import Source
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import FileSettings
from evsched_mpi.sources.polaris.files import companion_files
from evsched_mpi.sources.tables.opening import first_bytes
from evsched_mpi.support.files import digest_files
from evsched_mpi.support.wording import printable

SQLITE, HDF5 = b"SQLite format 3\0", b"\x89HDF\r\n\x1a\n"


def starts_with(mark: bytes, settings: FileSettings) -> bool:
    path = settings.path
    if path is None or (settings.section == "roads" and os.path.isdir(path)):  # noqa: PTH112
        return False
    return first_bytes(path, f"{settings.section}.path").startswith(mark)


def with_companions(settings: FileSettings, scenario: Scenario) -> list[Path]:
    """An input's file, if it has one, and those that a POLARIS database is read with."""
    if settings.path and starts_with(SQLITE, settings):
        return [settings.path, *companion_files(settings.path, scenario)]
    return [settings.path] if settings.path else []


def source_of(settings: FileSettings, files: list[Path], credit: str = "") -> Source:
    assert settings.path
    digest = digest_files(filter(Path.is_file, files))
    credits = " ".join(filter(None, (printable(settings.credit or ""), credit)))
    return Source(settings.path.name, digest, settings.synthetic, credits)
