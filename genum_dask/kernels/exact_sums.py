"""Sums of floats with no rounding, which are therefore the same for any order of the rows.

A sum is a whole number of some least unit, held in limbs that each stand for `LIMB_BITS` more bits.
"""

import math

import numpy as np

from .jit import Floats, Ints, Table, helper, kernel

LIMB_BITS = 16
MANTISSA_BITS = 53
# A term adds less than 2^37 to a limb, so this many terms cannot overflow one.
MOST_TERMS = 2**25


@helper
def _write(out: Ints, at: int, value: float, scale: int) -> None:
    """`value` times 2^`scale` as its first limb, what that gets, and what the next but one gets."""
    fraction, exponent = math.frexp(value)
    mantissa, position = np.int64(fraction * 2.0**MANTISSA_BITS), exponent - MANTISSA_BITS + scale
    position = position if mantissa else 0
    shift = position % LIMB_BITS
    out[at] = position // LIMB_BITS
    out[at + 1] = (mantissa << shift) & (2 ** (2 * LIMB_BITS) - 1)
    out[at + 2] = mantissa >> (2 * LIMB_BITS - shift)


@kernel
def terms_of(values: Floats, centre: float, unit: int, square_unit: int) -> Table:
    """For each row, its value and its squared distance from the centre, as `add_terms` takes them.

    The units are powers of two. That of the squares is small enough for any difference.
    """
    terms = np.empty((len(values), 6), np.int64)
    for i in range(len(values)):
        _write(terms[i], 0, values[i], -unit)
        half, exponent = math.frexp(values[i] / 2 - centre / 2)  # Neither step can overflow.
        _write(terms[i], 3, half * half, 2 * (exponent + 1) - square_unit)
    return terms


@kernel
def add_terms(cell_indices: Ints, terms: Table, limbs: int, out: Table) -> None:
    """A cell's row of `out` has so many limbs of the sum, and then those of the squares."""
    for i in range(len(cell_indices)):
        cell, term = out[np.uint64(cell_indices[i])], terms[i]
        first, second = np.uint64(term[0]), np.uint64(limbs + term[3])
        cell[first] += term[1]
        cell[first + np.uint64(2)] += term[2]
        cell[second] += term[4]
        cell[second + np.uint64(2)] += term[5]
