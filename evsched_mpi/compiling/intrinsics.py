"""Two machine operations that kernels need and numba lacks."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from evsched_mpi.compiling.jit import IS_INTERPRETED

_FOR_READING, _KEEP_IN_EVERY_CACHE, _DATA = map(cgutils.int32_t, (0, 3, 1))


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start fetching `array.flat[index]` into the cache. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        held = context.make_array(array)(context, builder, arguments[0])
        address = builder.bitcast(builder.gep(held.data, [arguments[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        builder.call(function, [address, _FOR_READING, _KEEP_IN_EVERY_CACHE, _DATA])

    return types.void(array, types.intp), emit


def _copy_record(_: Any, target: Any, source: Any) -> Any:
    """Assign one record to another of its type. numba's own `=` moves it byte by byte."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cgutils.raw_memmove(builder, arguments[0], arguments[1], cgutils.intp_t(1), target.size)

    return (types.void(target, source), emit) if target == source else None


def _copy_fields(target: np.record, source: np.record) -> None:
    for name in source.dtype.names or ():
        target[name] = source[name]


prefetch: Any = (lambda *_: None) if IS_INTERPRETED else intrinsic(_prefetch)
copy_record: Any = _copy_fields if IS_INTERPRETED else intrinsic(_copy_record)
