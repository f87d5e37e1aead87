"""HyperLogLog registers (Flajolet, Fusy, Gandouet and Meunier 2007), and sums for the moments.

Stored profiles hold these registers, so the hashes must never change.
"""

import numpy as np

from .cells import FLOAT, SIGNED, UNSIGNED, signed_magnitude
from .jit import Bytes, Ints, helper, kernel

REGISTERS = 2**16  # for a standard error of 0.4%
RANK_BITS = 48  # the bits of a hash that do not choose the register
_BLOCK = 512  # rows whose hashes and sums stay in the nearest cache


@helper
def mix(word: np.uint64) -> np.uint64:
    """Two rounds of a fold and a multiplication, by the constants of SplitMix64."""
    word = (word ^ (word >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return (word ^ (word >> np.uint64(32))) * np.uint64(0x94D049BB133111EB)


@helper
def _rank(hashed: np.uint64) -> np.int64:
    """One more than the leading zeros of the hash's lower bits, told by a float's exponent."""
    rest = np.uint64((hashed & np.uint64(2**RANK_BITS - 1)) | np.uint64(0x433 << 52))  # + 2^52
    exponent = np.float64(rest.view(np.float64) - (2.0**52 - 0.5)).view(np.int64) >> 52
    return RANK_BITS + 1023 - exponent


@helper
def _distance(word: int, mode: int, origin: int) -> float:
    above = np.uint64(word) >= np.uint64(origin) if mode == UNSIGNED else word >= origin
    size = float(np.uint64(word - origin if above else origin - word))
    return size if above else -size


@helper
def _identity(word: int, mode: int, tick: int) -> int:
    """The same for a time in any unit, and for an integer as for its float."""
    if not tick and word < 2**53 and (word >= 0 or (mode == SIGNED and word > -(2**53))):
        return signed_magnitude(np.float64(word).view(np.int64))  # type: ignore[arg-type]
    return word * max(tick, 1)


@kernel
def sketch_numbers(
    bits: Ints, weights: Ints, mode: int, tick: int, origin: int, scale: float, out: Bytes
) -> tuple[float, float]:
    """Enter values in the registers. Returns the sums of `(value - origin) * scale` and its square.

    `tick` is the nanoseconds in a time's unit, and 0 for numbers. `origin` is 64 bits like the
    values. Empty `weights` are ones.
    """
    hashes, sums = np.empty(_BLOCK, np.uint64), np.empty((2, _BLOCK))
    for i in range(_BLOCK):
        sums[0, i] = sums[1, i] = 0.0
    ranks = np.empty(_BLOCK, np.uint8)
    offsets, centre = np.empty(_BLOCK), np.int64(origin).view(np.float64) * scale
    for first in range(0, len(bits), _BLOCK):  # short, separate loops, which are vectorised
        block, times = bits[first : first + _BLOCK], weights[first : first + _BLOCK]
        if mode == FLOAT:
            for i in range(len(block)):
                offsets[i] = np.int64(block[i]).view(np.float64) * scale - centre
                hashes[i] = signed_magnitude(block[i])
        else:
            for i in range(len(block)):
                offsets[i] = _distance(block[i], mode, origin) * scale
                hashes[i] = _identity(block[i], mode, tick)
        for i in range(len(block)):
            sums[0, i] += offsets[i]
            sums[1, i] += offsets[i] * offsets[i]
        for i in range(len(times)):
            sums[0, i] += offsets[i] * (times[i] - 1)
            sums[1, i] += offsets[i] * offsets[i] * (times[i] - 1)
        for i in range(len(block)):
            hashed = mix(hashes[i])
            hashes[i], ranks[i] = hashed >> np.uint64(RANK_BITS), _rank(hashed)
        for i in range(len(block)):
            out[hashes[i]] = max(out[hashes[i]], ranks[i])
    total = squares = 0.0
    for i in range(_BLOCK):
        total, squares = total + sums[0, i], squares + sums[1, i]
    return total, squares


@helper
def _text_hash(data: Bytes, start: int, stop: int) -> np.uint64:
    """FNV-1a, mixed."""
    word = np.uint64(0xCBF29CE484222325)
    for at in range(start, stop):
        word = (word ^ np.uint64(data[np.uint64(at)])) * np.uint64(0x100000001B3)
    return mix(word)


@kernel
def hash_text(offsets: Ints, data: Bytes) -> Ints:
    """The hash of each string of an Arrow array."""
    hashes = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(hashes)):
        hashes[i] = _text_hash(data, offsets[i], offsets[i + 1])
    return hashes


@kernel
def sketch_text(offsets: Ints, data: Bytes, out: Bytes) -> None:
    """Enter the strings of an Arrow array in the registers."""
    for i in range(len(offsets) - 1):
        hashed = _text_hash(data, offsets[i], offsets[i + 1])
        place = hashed >> np.uint64(RANK_BITS)
        out[place] = max(np.int64(out[place]), _rank(hashed))
