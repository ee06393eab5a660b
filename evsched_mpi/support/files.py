"""Writing files so that a reader sees all of one or none of it, and telling when one changes."""

import hashlib
import os
import resource
import tempfile
import uuid
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import distribution
from pathlib import Path

from evsched_mpi.support.errors import InputError


@contextmanager
def scratch_beside(path: Path, ending: str = "") -> Iterator[Path]:
    """A unique hidden name in `path`'s folder, removed on leaving."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:12]}.partial{ending}")
    try:
        yield scratch
    except OSError as error:
        if error.errno and not error.filename:  # A failed write does not say where.
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def published(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` only if the block succeeds."""
    path = path.resolve()  # Write through a symbolic link, not over it.
    with scratch_beside(path) as scratch:
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        scratch.replace(path)


class HeldFile:
    """Keeps a file's content within reach, with no copy, after another is published over it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None
        with suppress(OSError):  # Whoever reads the file says what is wrong with it.
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            release = weakref.finalize(self, os.close, descriptor)
            # Thousands of held files must not use up the descriptors that a process may have.
            if descriptor > resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2 >= 0:
                release()
            else:
                self._descriptor = descriptor

    def __reduce__(self) -> tuple[type["HeldFile"], tuple[Path]]:
        return HeldFile, (self._path,)  # A descriptor means nothing to another process.

    def __deepcopy__(self, memo: object) -> "HeldFile":
        return self

    def names(self) -> list[Path]:
        """Where the content may be: its own path first, unless that now leads to another file."""
        if self._descriptor is None:
            return [self._path]
        with suppress(OSError):
            if os.path.samestat(os.fstat(self._descriptor), self._path.stat()):
                return [self._path]
        return [Path(f"/dev/fd/{self._descriptor}"), self._path]


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or that is an input."""
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path}: the output is a folder or device. Give a file name.")
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"{path}: the output would overwrite an input. Name another file.")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{path}: the output cannot be written ({error.strerror}). Choose another place."
        ) from None


def digest_files(paths: Iterable[Path]) -> str:
    """The SHA-256 of the files' contents, in order. For one file it is what sha256sum prints."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def stamps_of(paths: Iterable[Path]) -> dict[Path, str]:
    """Each changes with any writing to its file, even one that puts the date back."""

    def stamp(path: Path) -> str:
        with suppress(OSError):
            found = path.stat()
            return f"{found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"
        return ""

    return {path: stamp(path) for path in paths}


def package_file(package: str, name: str) -> bytes:
    """Data that a PyPI package carries, read without importing it."""
    return Path(str(distribution(package).locate_file(name))).read_bytes()
