"""Two operations of the processor that numba does not emit of itself. LLVM has both everywhere."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .jit import helper

BLOCK = 1024  # The keys and slots of this many rows stay in the nearest cache.
AHEAD = 48  # About this many rows are counted while memory answers a prefetch.


@intrinsic
def _prefetch(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        for_reading, keep_close, data = number(0), number(3), number(1)
        builder.call(function, [builder.inttoptr(args[0], pointer), for_reading, keep_close, data])

    return numba.void(address), emit


@helper
def prefetch(address: int | np.int64) -> None:
    """Hint that memory is about to be used. Any address is safe."""
    _prefetch(address)  # type: ignore[call-arg]


@intrinsic
def _widen(_: Any, address: Any, key: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pair, number = ir.VectorType(ir.IntType(64), 2), ir.IntType(32)
        pointer = builder.inttoptr(args[0], pair.as_pointer())
        ends, keys = builder.load(pointer, align=8), pair(ir.Undefined)
        for lane in range(2):
            keys = builder.insert_element(keys, args[1], number(lane))
        least = builder.select(builder.icmp_signed("<", keys, ends), keys, ends)
        greatest = builder.select(builder.icmp_signed(">", keys, ends), keys, ends)
        one_of_each = ir.VectorType(number, 2)([0, 3])
        builder.store(builder.shuffle_vector(least, greatest, one_of_each), pointer, align=8)

    return numba.void(numba.int64, numba.int64), emit


@helper
def widen(address: int | np.int64, key: int) -> None:
    """Makes the two int64 at the address, a least and a greatest key, include this key.

    It takes one load and one store, which makes counting a fifth quicker than two of each.
    """
    _widen(address, key)  # type: ignore[call-arg]
