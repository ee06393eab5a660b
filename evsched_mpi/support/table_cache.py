"""Keeps built tables in one file: a checksum, then a NumPy archive with an array a table."""

import hashlib
import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from evsched_mpi.support.files import cache_folder, digest_source, published

Tables = dict[str, pd.DataFrame]

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class TableCache:
    """Tables that are built again only when their code or their packages change."""

    kind: str
    build: Callable[[], Tables]
    recipe: tuple[str, ...]  # Folders and files of this package.
    packages: tuple[str, ...]

    def load(self, *names: str) -> Tables:
        """Jobs that race on a cold cache each build and publish the same file."""
        path = cache_folder(self.kind) / f"{self._key()}.tables"
        archive = _read_if_sound(path)
        if archive is None:
            archive = _pack(self.build())
            # A full disk costs time, not the run.
            with suppress(OSError), published(path) as scratch:
                scratch.write_bytes(hashlib.sha256(archive).digest() + archive)
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            return {name: pd.DataFrame(arrays[name]) for name in names}

    def _key(self) -> str:
        versions = " ".join(map(version, self.packages))
        return hashlib.sha256(f"{digest_source(*self.recipe)} {versions}".encode()).hexdigest()[:16]


def digest_tables(tables: Tables) -> str:
    """The SHA-256 of the values, which unlike an archive's does not depend on when it was made."""
    digest = hashlib.sha256()
    for table in tables.values():
        digest.update(_records(table).tobytes())
    return digest.hexdigest()


def _read_if_sound(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            checksum, archive = file.read(_CHECKSUM_BYTES), file.read()
    except OSError:
        return None
    return archive if hashlib.sha256(archive).digest() == checksum else None


def _pack(tables: Tables) -> bytes:
    buffer = io.BytesIO()
    arrays: dict = {name: _records(table) for name, table in tables.items()}
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def _records(table: pd.DataFrame) -> np.ndarray:
    """Text gets a fixed width, since NumPy would pickle Python strings."""
    columns = [table[name].to_numpy() for name in table]
    columns = [column.astype(str) if column.dtype == object else column for column in columns]
    return np.rec.fromarrays(columns, formats=[each.dtype for each in columns], names=list(table))
