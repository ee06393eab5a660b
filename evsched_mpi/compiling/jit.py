"""Compiles kernels with numba, once per host however many ranks ask at the same moment."""

import fcntl
import functools
import gc
import hashlib
import os
import platform
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.extending import register_jitable

from evsched_mpi.support.files import cache_folder, digest_source
from evsched_mpi.support.log import aside

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_COMPILED_FOLDERS = (
    "compiling", "model", "routing", "schedule", "congestion", "results", "studies/siting/covering",
    "prepare/network.py", "sources/roads/pieces.py", "sources/demand/matching.py",
)  # fmt: skip
# Division by zero is ruled out by the callers, so the kernels skip Python's check for it.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Any = functools.partial(numba.njit, nogil=True, **_OPTIONS)
_jitable: Any = functools.partial(register_jitable, **_OPTIONS)
_SETTING_THE_FOLDER = threading.Lock()


def subroutine(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A function for kernels to call. It gets no wrapper for Python, which is slow to compile."""
    return _jitable()(function)


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A subroutine of an inner loop. It may not allocate, so it needs no reference counts."""
    return _jitable(forceinline=True, _nrt=False)(function)


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A function for Python to call, compiled on first use and then kept on disk.

    numba's cache has no lock, so ranks would each compile and race to save. Here the first one
    to arrive compiles, while the others sleep on the kernel's lock and then load its work.
    """

    title = f"{function.__module__.rpartition('.')[2]}.{function.__name__.lstrip('_')}"

    @functools.cache
    def compiled_for(signature: tuple[Any, ...]) -> Any:
        folder = _kernel_folder()
        dispatcher = _caching_in(folder, function)
        name = f"{function.__module__}.{function.__name__}"
        done = folder / hashlib.sha256(f"{name}{signature}".encode()).hexdigest()[:16]
        try:
            if not done.exists():
                with _locked(folder / f"{name}.lock"):  # Its signatures share one index file.
                    if not done.exists():
                        aside(f"Compiling {title} (first use on {platform.node()})")
                        with _not_collecting():
                            dispatcher.compile(signature)
                        done.touch()
            dispatcher.compile(signature)
        except OSError as error:  # A full disk, or one without locks: do without the cache.
            aside(f"Compiling {title} for this run only ({folder}: {error.strerror})")
            return _njit(function)
        return dispatcher

    @functools.wraps(function)
    def call(*arguments: Any) -> Returned:
        return compiled_for(tuple(map(numba.typeof, arguments)))(*arguments)

    return cast(Any, call)


@functools.cache
def _kernel_folder() -> Path:
    """Named after all compiled source, since numba misses a change to a callee in another file."""
    source = digest_source(*_COMPILED_FOLDERS)
    install = __file__, Path(__file__).stat().st_mtime  # A new one makes numba compile again.
    checks = os.environ.get("NUMBA_BOUNDSCHECK")
    build = f"{source} {install} {numba.__version__} {sys.version} {checks}"
    return cache_folder(
        f"kernels/{platform.node()}-{hashlib.sha256(build.encode()).hexdigest()[:16]}"
    )


def _caching_in(folder: Path, function: Callable[..., Any]) -> Any:
    config: Any = numba.config
    with _SETTING_THE_FOLDER:
        theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            return _njit(function, cache=True)
        finally:
            config.CACHE_DIR = theirs  # A notebook may have kernels of its own.


@contextmanager
def _not_collecting() -> Iterator[None]:
    """Looking for garbage among the compiler's objects takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    with path.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
