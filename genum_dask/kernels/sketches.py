"""HyperLogLog registers (Flajolet, Fusy, Gandouet and Meunier 2007), and sums for the moments.

Stored profiles hold these registers, so the hashes must never change.
"""

import numpy as np

from .cells import FLOAT, SIGNED, UNSIGNED, signed_magnitude
from .jit import Bytes, Floats, Ints, helper, kernel

REGISTERS = 2**16  # So many registers give a standard error of 0.4%.
RANK_BITS = 48  # So many bits of a hash do not choose the register.
_BLOCK = 512  # The hashes and sums of so many rows stay in the nearest cache.


@helper
def mix(word: np.uint64) -> np.uint64:
    """Two rounds of a fold and a multiplication, by the constants of SplitMix64."""
    word = (word ^ (word >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return (word ^ (word >> np.uint64(32))) * np.uint64(0x94D049BB133111EB)


@helper
def _rank(hashed: np.uint64) -> np.int64:
    """One more than the leading zeros of the hash's lower bits, told by a float's exponent."""
    # The exponent adds 2^52.
    rest = np.uint64((hashed & np.uint64(2**RANK_BITS - 1)) | np.uint64(0x433 << 52))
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


@helper
def _add_moments(offsets: Floats, times: Ints, sums: Floats) -> None:
    for i in range(len(offsets)):
        sums[0, i] += offsets[i]
        sums[1, i] += offsets[i] * offsets[i]
    for i in range(len(times)):
        sums[0, i] += offsets[i] * (times[i] - 1)
        sums[1, i] += offsets[i] * offsets[i] * (times[i] - 1)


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
    for first in range(0, len(bits), _BLOCK):  # Short, separate loops are vectorised.
        block, times = bits[first : first + _BLOCK], weights[first : first + _BLOCK]
        if mode == FLOAT:
            for i in range(len(block)):
                offsets[i] = np.int64(block[i]).view(np.float64) * scale - centre
                hashes[i] = signed_magnitude(block[i])
        else:
            for i in range(len(block)):
                offsets[i] = _distance(block[i], mode, origin) * scale
                hashes[i] = _identity(block[i], mode, tick)
        _add_moments(offsets[: len(block)], times, sums)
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
def _fnv(word: np.uint64, data: Bytes, at: int) -> np.uint64:
    return (word ^ np.uint64(data[np.uint64(at)])) * np.uint64(0x100000001B3)


@helper
def _finish_hash(word: np.uint64, data: Bytes, start: int, stop: int) -> np.uint64:
    for at in range(start, stop):
        word = _fnv(word, data, at)
    return mix(word)


@kernel
def hash_text(offsets: Ints, data: Bytes) -> Ints:
    """FNV-1a, mixed, of each string of an Arrow array.

    Each byte waits for the multiplication before it, so four strings advance side by side.
    """
    hashes, seed = np.empty(len(offsets) - 1, np.int64), np.uint64(0xCBF29CE484222325)
    for i in range(0, len(hashes) - 3, 4):
        a, b, c, d, end = offsets[i], offsets[i + 1], offsets[i + 2], offsets[i + 3], offsets[i + 4]
        common = min(b - a, c - b, d - c, end - d)
        first = second = third = fourth = seed
        for at in range(common):
            first, second = _fnv(first, data, a + at), _fnv(second, data, b + at)
            third, fourth = _fnv(third, data, c + at), _fnv(fourth, data, d + at)
        hashes[i] = _finish_hash(first, data, a + common, b)
        hashes[i + 1] = _finish_hash(second, data, b + common, c)
        hashes[i + 2] = _finish_hash(third, data, c + common, d)
        hashes[i + 3] = _finish_hash(fourth, data, d + common, end)
    for i in range(len(hashes) - len(hashes) % 4, len(hashes)):
        hashes[i] = _finish_hash(seed, data, offsets[i], offsets[i + 1])
    return hashes


@kernel
def enter_hashes(hashes: Ints, out: Bytes) -> None:
    """Enter mixed hashes in the registers."""
    for i in range(len(hashes)):
        hashed = np.uint64(hashes[i])
        index = hashed >> np.uint64(RANK_BITS)
        out[index] = max(np.int64(out[index]), _rank(hashed))
