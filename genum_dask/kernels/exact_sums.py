"""Sums of floats with no rounding, which are therefore the same for any order of the rows.

A sum is a whole number of some least unit, held in limbs that each stand for `LIMB_BITS` more bits.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Bytes, Floats, Ints, Table, helper, kernel

LIMB_BITS = 16
MANTISSA_BITS = 53
# A term adds less than 2^37 to a limb, so this many terms cannot overflow one.
MOST_TERMS = 2**25
_HALF = 2**32 - 1


class Layout(NamedTuple):
    """The unit of the squares is the square of `unit`, over 2^`MANTISSA_BITS`."""

    centre: float  # Squares are taken from here, so that their rounding is small beside the spread.
    unit: int  # Every value is a multiple of two to this power.
    limbs: int  # The squares have twice as many.


@helper
def _term(value: float, scale: int, limbs: int) -> tuple[int, int]:
    """`value` times 2^`scale`, for one limb and for the next but one.

    The first number has that limb's index in its upper half. It is negative if there is no such.
    """
    bits = int(np.float64(value).view(np.int64))
    exponent = (bits >> 52) & 0x7FF
    mantissa = (bits & (2**52 - 1)) | (int(exponent > 0) << 52)
    position = max(exponent, 1) - 1075 + scale if mantissa else 0
    mantissa = -mantissa if bits < 0 else mantissa
    limb, shift = position // LIMB_BITS, position % LIMB_BITS
    limb = limb if limb + 2 < limbs else -1
    return (limb << 32) | ((mantissa << shift) & _HALF), mantissa >> (32 - shift)


@kernel
def fill_terms(values: Floats, is_kept: Bytes, layout: Layout, out: Table) -> bool:
    """Four numbers for each row: the terms of its value, and of its squared distance.

    False if a value lies beyond those that the layout is for.
    """
    centre, unit, limbs = layout
    signs = 0
    for i in range(len(values)):
        value = values[i] if is_kept[i] else 0.0
        half, exponent = math.frexp(value / 2 - centre / 2)  # Neither step can overflow.
        scale = 2 * (exponent + 1 - unit) + MANTISSA_BITS
        out[i, 0], out[i, 1] = _term(value, -unit, limbs)
        out[i, 2], out[i, 3] = _term(half * half if is_kept[i] else 0.0, scale, 2 * limbs)
        signs |= out[i, 0] | out[i, 2]
    return signs >= 0


@kernel
def add_terms(cell_indices: Ints, terms: Table, limbs: int, out: Table) -> None:
    """A cell's row of `out` has so many limbs of the sum, and then those of the squares."""
    flat, rows = out.reshape(-1), terms.reshape(-1)
    for i in range(len(cell_indices)):
        start, at = cell_indices[i] * 3 * limbs, np.uint64(4 * i)
        low, high = rows[at], rows[at + np.uint64(1)]
        square_low, square_high = rows[at + np.uint64(2)], rows[at + np.uint64(3)]
        first = np.uint64(start + (low >> 32))
        second = np.uint64(start + limbs + (square_low >> 32))
        flat[first] += low & _HALF
        flat[first + np.uint64(2)] += high
        flat[second] += square_low & _HALF
        flat[second + np.uint64(2)] += square_high
