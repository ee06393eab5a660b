"""Keeps freed memory for the next round. Fresh pages can cost more than the work done on them."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# Settings of glibc's `mallopt`. With another C library, nothing here has any effect.
_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
_USUAL_TRIM_BYTES, _USUAL_MAPPINGS = 1 << 26, 65536
_NEVER = -1
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def keep_one_heap() -> None:
    """Call this before starting threads, or each has a heap that never keeps a large block."""
    if _GLIBC:
        _GLIBC.mallopt(_ARENA_MAX, 1)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Within the block, what is freed does not go back to the system."""
    if _GLIBC:
        _GLIBC.mallopt(_MMAP_MAX, 0)
        _GLIBC.mallopt(_TRIM_THRESHOLD, _NEVER)
    try:
        yield
    finally:
        if _GLIBC:
            _GLIBC.mallopt(_MMAP_MAX, _USUAL_MAPPINGS)
            _GLIBC.mallopt(_TRIM_THRESHOLD, _USUAL_TRIM_BYTES)
            _GLIBC.malloc_trim(0)
