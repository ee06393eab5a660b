"""Compiles kernels with numba, and keeps the machine code in our cache.

numba's own cache would not serve. It misses a change to a callee in another file, cannot tell a
damaged file from a sound one, and lets every rank compile the same kernel at once. With
NUMBA_DISABLE_JIT=1, kernels run as plain Python, where a debugger can step through them.
"""

import fcntl
import functools
import gc
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name, get_process_triple
from numba._dispatcher import compute_fingerprint
from numba.core import serialize
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from evsched_mpi.support.cache import cache_path, keep, recalled
from evsched_mpi.support.code import digest_code
from evsched_mpi.support.log import aside

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

IS_INTERPRETED: bool = cast(Any, numba.config).DISABLE_JIT
# Division by zero is ruled out by the callers, so the kernels skip Python's check for it.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Any = functools.partial(numba.njit, nogil=True, **_OPTIONS)
_jitable: Any = functools.partial(register_jitable, **_OPTIONS)
_SETTINGS_OF_THE_CODE = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "DEBUGINFO", "OPT")


def subroutine(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A function for kernels to call. It gets no wrapper for Python, which is slow to compile."""
    return _jitable()(function)


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A subroutine of an inner loop. It may not allocate, so it needs no reference counts."""
    return _jitable(forceinline=True, _nrt=False)(function)


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A function for Python to call, compiled on first use and then kept on disk."""
    if IS_INTERPRETED:
        return _interpreted(function)
    code = digest_code(function)  # Taken at import, since the files may be edited during a run.
    signatures: dict[bytes, tuple[Any, ...]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Returned:
        # This is numba's own key for types. `typeof` on each call took a quarter of a toy run.
        if (types := compute_fingerprint(arguments)) not in signatures:
            signatures[types] = tuple(map(numba.typeof, arguments))
        return _compiled(function, code, signatures[types])(*arguments)

    return cast(Any, call)


@functools.cache
def _compiled(function: Callable[..., Any], code: str, signature: tuple[Any, ...]) -> Any:
    """The first rank to need it compiles it, while the others sleep and then load its work."""
    dispatcher, name = _njit(function), function.__name__
    path = cache_path("kernels", name, code, signature, _target())
    if not (kept := recalled(path)):
        with _first_or_after(path.with_name(f".{path.name}.lock")):
            if not (kept := recalled(path)):
                module = function.__module__.rpartition(".")[2]
                aside(f"Compiling {module}.{name.lstrip('_')} (first use)")
                keep(path, _compile(dispatcher, signature))
    if kept:
        _load(dispatcher, kept[0])
    return dispatcher


def _interpreted(function: Callable[..., Returned]) -> Callable[..., Returned]:
    def with_records(value: Any) -> Any:
        """NumPy and h5py can hand back a `record_type` without its attributes."""
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(with_records, value))
        has_fields = isinstance(value, np.ndarray) and value.dtype.names
        return value.view((np.record, value.dtype)) if has_fields else value

    quiet = np.errstate(all="ignore")(function)  # Compiled arithmetic warns of nothing either.
    return functools.wraps(function)(lambda *arguments: quiet(*with_records(arguments)))


@functools.cache
def _target() -> list[object]:
    """What machine code depends on besides its source. All nodes of one type have the same."""
    processor = get_process_triple(), get_host_cpu_name(), get_host_cpu_features()
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS_OF_THE_CODE]
    return [processor, settings, sys.version, numba.__version__, np.__version__]


def _compile(dispatcher: Any, signature: tuple[Any, ...]) -> bytes:
    """Returns the machine code, in the form that numba's own cache stores."""
    with global_compiler_lock, ExitStack() as stack:
        if gc.isenabled():  # Looking for garbage takes a tenth of the compiler's time.
            gc.disable()
            stack.callback(gc.enable)
        dispatcher.compile(signature)
        return serialize.dumps(dispatcher.overloads[signature]._reduce())


def _load(dispatcher: Any, stored: bytes) -> None:
    with global_compiler_lock:
        dispatcher.targetctx.refresh()
        dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(stored)))


@contextmanager
def _first_or_after(lock: Path) -> Iterator[None]:
    """The first process enters alone, and the rest together when it has left.

    So if the first could not store its work, the rest do not take turns to repeat it. Where the
    disk has no locks, all enter at once.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            file = stack.enter_context(lock.open("a+"))
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                stack.callback(lock.unlink, missing_ok=True)
            except BlockingIOError:
                fcntl.flock(file, fcntl.LOCK_SH)
        yield
