"""The machine operations that kernels need and numba lacks."""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from evsched_mpi.compiling.jit import IS_INTERPRETED

_FOR_READING, _KEEP_IN_EVERY_CACHE, _DATA = map(cgutils.int32_t, (0, 3, 1))


def _address(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    held = context.make_array(array)(context, builder, arguments[0])
    if array.layout == "A":  # One field of some records.
        (stride,) = cgutils.unpack_tuple(builder, held.strides)
        return cgutils.pointer_add(builder, held.data, builder.mul(arguments[1], stride))
    return builder.gep(held.data, [arguments[1]])


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start fetching `array.flat[index]` into the cache. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, arguments), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        builder.call(function, [address, _FOR_READING, _KEEP_IN_EVERY_CACHE, _DATA])

    return types.void(array, types.intp), emit


def _copy_record(_: Any, target: Any, source: Any) -> Any:
    """Assign one record to another of its type. numba's own `=` moves it byte by byte."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cgutils.raw_memmove(builder, arguments[0], arguments[1], cgutils.intp_t(1), target.size)

    return (types.void(target, source), emit) if target == source else None


def _load_acquire(_: Any, array: Any, index: Any) -> Any:
    """Read an int64 at `array.flat[index]`, and then see what its writer had written before it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, array, arguments), "acquire", 8)

    return types.int64(array, types.intp), emit


def _store_release(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, arguments)
        builder.store_atomic(arguments[2], address, "release", 8)

    return types.void(array, types.intp, types.int64), emit


def _give_way(_: Any) -> Any:
    """Let another thread have this core."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        shape = ir.FunctionType(cgutils.int32_t, [])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, "sched_yield"), [])

    return types.void(), emit


def _copy_fields(target: np.record, source: np.record) -> None:
    for name in source.dtype.names or ():
        target[name] = source[name]


prefetch: Any = (lambda *_: None) if IS_INTERPRETED else intrinsic(_prefetch)
copy_record: Any = _copy_fields if IS_INTERPRETED else intrinsic(_copy_record)
load_acquire: Any = np.take if IS_INTERPRETED else intrinsic(_load_acquire)
store_release: Any = np.put if IS_INTERPRETED else intrinsic(_store_release)
give_way: Any = os.sched_yield if IS_INTERPRETED else intrinsic(_give_way)
