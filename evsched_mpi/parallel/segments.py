"""Memory that the processes of one host hold once, and each may treat as its own.

An MPI window would serve, but all ranks must free it together, and an array that outlived it
would crash. A segment is a nameless file, mapped copy-on-write, and goes with its last array.
"""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Segment(NamedTuple):
    path: Path
    identity: tuple[int, int]  # In another container, the path may lead to something else.


@contextmanager
def offered(content: np.ndarray) -> Iterator[Segment | None]:
    """A copy of some bytes for others to map within the block. None where the system has no way."""
    try:
        descriptor = os.memfd_create("evsched")
    except (AttributeError, OSError):  # Only Linux has it.
        yield None
        return
    with os.fdopen(descriptor, "wb") as file:
        file.write(content.data)
        file.flush()
        path = Path(f"/proc/{os.getpid()}/fd/{descriptor}")
        yield Segment(path, _identity(os.fstat(descriptor)))


def mapped(segment: Segment | None) -> np.ndarray | None:
    """The segment's bytes, unless they are out of this process's reach."""
    try:
        if segment and _identity(segment.path.stat()) == segment.identity:
            with segment.path.open("rb") as file:
                return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)
    except OSError:
        pass
    return None


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino
