"""HyperLogLog registers (Flajolet, Fusy, Gandouet and Meunier 2007), and sums for the moments.

Stored profiles hold these registers, so the hashes must never change.
"""

import numpy as np

from .cells import FLOAT, SIGNED, UNSIGNED, signed_magnitude
from .jit import Bytes, Ints, helper, kernel

REGISTERS = 2**16  # for a standard error of 0.4%
RANK_BITS = 48  # the bits of a hash that do not choose the register


@helper
def _mix(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def _register(word: np.uint64, registers: Bytes) -> None:
    hashed = _mix(word + np.uint64(0x9E3779B97F4A7C15))
    rest = np.int64(hashed & np.uint64(2**RANK_BITS - 1))
    length = (np.float64(rest + 0.5).view(np.int64) >> 52) - 1022  # in bits, from the exponent
    place = hashed >> np.uint64(RANK_BITS)
    registers[place] = max(registers[place], RANK_BITS + 1 - length)


@kernel
def sketch_numbers(
    bits: Ints, weights: Ints, mode: int, tick: int, origin: int, scale: float, out: Bytes
) -> tuple[float, float]:
    """Enter values in the registers. Returns the sums of `(value - origin) * scale` and its square.

    `tick` is the nanoseconds in a time's unit, and 0 for numbers. A value hashes alike in any unit,
    and as an integer or a float. `origin` is 64 bits like the values. Empty `weights` are ones.
    """
    total = squares = 0.0
    centre = np.int64(origin).view(np.float64) * scale
    for i in range(len(bits)):
        word = bits[i]
        if mode == FLOAT:
            offset = float(np.int64(word).view(np.float64) * scale - centre)
            word = signed_magnitude(word)
        else:
            above = np.uint64(word) >= np.uint64(origin) if mode == UNSIGNED else word >= origin
            size = float(np.uint64(word - origin if above else origin - word))
            offset = size * scale if above else -size * scale
            if tick:
                word *= tick
            elif word < 2**53 and (word >= 0 or (mode == SIGNED and word > -(2**53))):
                word = signed_magnitude(np.float64(word).view(np.int64))  # type: ignore[arg-type]
        weight = weights[i] if len(weights) else 1
        total += offset * weight
        squares += offset * offset * weight
        _register(np.uint64(word), out)
    return total, squares


@kernel
def sketch_text(offsets: Ints, data: Bytes, out: Bytes) -> None:
    """Enter the strings of an Arrow array in the registers, by way of FNV-1a."""
    for i in range(len(offsets) - 1):
        word = np.uint64(0xCBF29CE484222325)
        for at in range(offsets[i], offsets[i + 1]):
            word = (word ^ np.uint64(data[np.uint64(at)])) * np.uint64(0x100000001B3)
        _register(word, out)
