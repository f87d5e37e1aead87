"""Sums of floats with no rounding, which are therefore the same for any order of the rows.

A sum is a whole number of some least unit, held in limbs that each stand for `LIMB_BITS` more bits.
Rows of one class and of about one size share a slot. There, a single vector addition counts a row
and adds its value and its square. The slots go into the limbs after each block of rows.
"""

from typing import NamedTuple

import numpy as np

from .instructions import LANES, add_lanes
from .jit import Floats, Ints, Table, helper, kernel

LIMB_BITS = 32
LIMB_MASK = 2**LIMB_BITS - 1
MANTISSA_BITS = 53
# The values of a slot lie in one window of so many binary exponents, and their squares in one of
# twice as many. So shifted, a mantissa takes two words, the lower of which has these bits.
WINDOW_BITS, _LOW_BITS, _LOW_SQUARE_BITS = 16, 24, 42
_COUNT_SHIFT = 44  # The rows are counted above the lower word of the value.
MOST_TERMS = 2**18  # No word overflows with so many rows.


class Layout(NamedTuple):
    """The unit of the squares is the square of `unit`, over 2^`MANTISSA_BITS`."""

    centre: float  # Squares are taken from here, so that their rounding is small beside the spread.
    unit: int  # Every value is a multiple of two to this power.
    windows: int
    limbs: int  # The squares have twice as many.


class Terms(NamedTuple):
    """A block of rows, ready to be added up by the cells of any column."""

    words: Ints  # Each row has `LANES` of them.
    slots: Ints  # that of each row
    keys: Ints  # Each slot has a class and two windows, as the digits of a number.


@helper
def _split(value: float) -> tuple[int, int]:
    """The value's mantissa, which is whole, and its power of two."""
    bits = int(np.float64(value).view(np.int64))
    exponent = (bits >> 52) & 0x7FF
    mantissa = (bits & (2**52 - 1)) | (int(exponent > 0) << 52)
    return -mantissa if bits < 0 else mantissa, max(exponent, 1) - 1075


@helper
def _words(mantissa: int, shift: int, low_bits: int) -> tuple[int, int]:
    return (mantissa << shift) & ((1 << low_bits) - 1), mantissa >> (low_bits - shift)


@kernel
def split_terms(values: Floats, classes: Ints, layout: Layout) -> tuple[Ints, Ints, Ints]:
    """The members of `Terms`. A row of class 0 is only counted.

    There are no keys if a value lies beyond those that the layout is for.
    """
    centre, unit, windows, _ = layout
    words, slots = np.empty(LANES * len(values), np.int64), np.empty(len(values), np.int64)
    signs = last = 0
    for i in range(len(values)):
        mantissa, power = _split(values[i] if classes[i] else 0.0)
        half, half_power = _split(values[i] / 2 - centre / 2 if classes[i] else 0.0)  # No overflow.
        square, square_power = _split(float(half) * float(half))
        at = power - unit if mantissa else 0
        square_at = square_power + 2 * (half_power + 1 - unit) + MANTISSA_BITS if square else 0
        low, words[LANES * i + 1] = _words(mantissa, at % WINDOW_BITS, _LOW_BITS)
        words[LANES * i] = low | (1 << _COUNT_SHIFT)
        words[LANES * i + 2], words[LANES * i + 3] = _words(
            square, square_at % (2 * WINDOW_BITS), _LOW_SQUARE_BITS
        )
        window, square_window = at // WINDOW_BITS, square_at // (2 * WINDOW_BITS)
        signs |= window | square_window | (windows - 1 - max(window, square_window))
        slots[i] = (classes[i] * windows + window) * windows + square_window
        last = max(last, slots[i])
    if signs < 0:
        return words, slots, slots[:0]
    return words, slots, _numbered(slots, last)


@helper
def _numbered(keys: Ints, last: int) -> Ints:
    """Replaces each key by its index among those that occur, and returns these."""
    indices, found, size = np.zeros(last + 1, np.int64), np.empty(last + 1, np.int64), 0
    for i in range(len(keys)):
        key = np.uint64(keys[i])
        if not indices[key]:
            found[size], size = keys[i], size + 1
            indices[key] = size
        keys[i] = indices[key] - 1
    return found[:size]


@helper
def _add_word(limbs: Ints, at: int, word: int) -> None:
    """At that bit. Two limbs pass on their carries, and the third gains little from each row."""
    limb, shift = np.uint64(at // LIMB_BITS), at % LIMB_BITS
    first = limbs[limb] + ((word << shift) & LIMB_MASK)
    second = limbs[limb + np.uint64(1)] + (word >> (LIMB_BITS - shift)) + (first >> LIMB_BITS)
    limbs[limb], limbs[limb + np.uint64(1)] = first & LIMB_MASK, second & LIMB_MASK
    limbs[limb + np.uint64(2)] += second >> LIMB_BITS


@kernel
def add_terms(layout: Layout, terms: Terms, cell_indices: Ints, out: Table) -> None:
    """A cell's row of `out` has the limbs of its sum, those of its squares, and its classes."""
    words, slots, keys = terms
    windows, limbs, flat = layout.windows, layout.limbs, out.reshape(-1)
    totals = np.zeros((len(keys), len(out), LANES), np.int64)
    to, rows = np.int64(totals.ctypes.data), np.int64(words.ctypes.data)
    for i in range(len(slots)):
        add_lanes(to + 8 * LANES * (slots[i] * len(out) + cell_indices[i]), rows + 8 * LANES * i)
    for slot, key in enumerate(keys):
        count_at = 3 * limbs + key // windows**2
        value_at = WINDOW_BITS * (key // windows % windows)
        square_at = 2 * WINDOW_BITS * (key % windows) + LIMB_BITS * limbs
        for cell in range(len(out)):
            low = totals[slot, cell, 0]
            if low:
                flat[cell * out.shape[1] + count_at] += low >> _COUNT_SHIFT
                start = cell * out.shape[1] * LIMB_BITS
                _add_word(flat, start + value_at, low & (2**_COUNT_SHIFT - 1))
                _add_word(flat, start + value_at + _LOW_BITS, totals[slot, cell, 1])
                _add_word(flat, start + square_at, totals[slot, cell, 2])
                _add_word(flat, start + square_at + _LOW_SQUARE_BITS, totals[slot, cell, 3])
