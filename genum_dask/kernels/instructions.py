"""Operations of the processor that numba does not emit of itself. LLVM has them everywhere."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .jit import helper

BLOCK = 1024  # The keys and slots of this many rows stay in the nearest cache.
AHEAD = 48  # About this many rows are counted while memory answers a prefetch.
VECTOR = 32  # So many bytes are compared at once.
LANES = 4  # So many int64 are added at once.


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


@intrinsic
def _add_lanes(_: Any, address: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.IntType(64), LANES)
        pointers = [builder.inttoptr(arg, vector.as_pointer()) for arg in args]
        total = builder.add(*(builder.load(pointer, align=8) for pointer in pointers))
        builder.store(total, pointers[0], align=8)

    return numba.void(numba.int64, numba.int64), emit


@helper
def add_lanes(address: int | np.int64, other: int | np.int64) -> None:
    """Adds the `LANES` int64 at the other address to those at the first."""
    _add_lanes(address, other)  # type: ignore[call-arg]


@intrinsic
def _bytes_between(_: Any, address: Any, least: Any, greatest: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, indices = (ir.VectorType(ir.IntType(bits), VECTOR) for bits in (8, 32))

        def in_all_lanes(number: Any) -> Any:
            byte = builder.trunc(number, ir.IntType(8))
            first = builder.insert_element(vector(ir.Undefined), byte, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, indices(None))

        data = builder.load(builder.inttoptr(args[0], vector.as_pointer()), align=1)
        above, width = builder.sub(data, in_all_lanes(args[1])), builder.sub(args[2], args[1])
        inside = builder.icmp_unsigned("<=", above, in_all_lanes(width))
        return builder.zext(builder.bitcast(inside, ir.IntType(VECTOR)), ir.IntType(64))

    return numba.int64(numba.int64, numba.int64, numba.int64), emit


@helper
def bytes_between(address: int, least: int, greatest: int) -> int:
    """A bit for each of the `VECTOR` bytes at the address, the first lowest: is it in the range?"""
    return _bytes_between(address, least, greatest)  # type: ignore[call-arg, no-any-return]


@intrinsic
def _trailing_zeros(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return numba.int64(numba.int64), emit


@helper
def trailing_zeros(bits: int) -> int:
    return _trailing_zeros(bits)  # type: ignore[call-arg, no-any-return]


@intrinsic
def _count_bits(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return numba.int64(numba.int64), emit


@helper
def count_bits(bits: int) -> int:
    return _count_bits(bits)  # type: ignore[call-arg, no-any-return]
