"""The exact mean of a column's values in each of some cells, and its standard error."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernels.exact_sums import LIMB_BITS, MANTISSA_BITS, terms_of
from ..kernels.jit import Floats, Ints, Table
from .summary import SummaryRecord

_SPARE_LIMBS = 6  # Two take a term's upper bits, and four the carries of 2^63 rows.


class Summing(NamedTuple):
    """The layout of the limbs of `kernels.exact_sums`, which suits one column."""

    centre: float  # Squares are taken from here, so that their rounding is small beside the spread.
    unit: int  # Every value is a multiple of this power of two.
    limbs: int  # The squares have twice as many.

    @property
    def square_unit(self) -> int:
        return 2 * self.unit - MANTISSA_BITS

    def empty(self, cells: int) -> Table:
        return np.zeros((cells, 3 * self.limbs), np.int64)

    def terms(self, values: Floats) -> Table | None:
        """None if a value lies beyond those of the column, and so has no limb."""
        terms = terms_of(values, self.centre, self.unit, self.square_unit)
        for first, limbs in ((terms[:, 0], self.limbs), (terms[:, 3], 2 * self.limbs)):
            if first.min(initial=0) < 0 or first.max(initial=0) + 2 >= limbs:
                return None
        return terms

    def carried(self, sums: Table) -> Table:
        """The same array, with room in its limbs for `MOST_TERMS` more terms."""
        for limb in range(3 * self.limbs - 1):
            if limb != self.limbs - 1:
                sums[:, limb + 1] += sums[:, limb] >> LIMB_BITS
                sums[:, limb] &= 2**LIMB_BITS - 1
        return sums

    def mean_and_error(self, sums: Ints, rows: int) -> tuple[float, float | None]:
        """From one cell's limbs. A single row has no error."""
        mean = _total(sums[: self.limbs], self.unit) / rows
        if rows < 2:
            return float(mean), None
        squares = _total(sums[self.limbs :], self.square_unit) / rows
        variance = max(squares - (mean - Fraction(self.centre)) ** 2, Fraction(0))
        return float(mean), root(variance / (rows - 1))


def summing_of(summary: SummaryRecord) -> Summing:
    """The summary has a value other than 0."""
    low, high, counts = summary.cells()
    sizes = np.abs(np.append(low, high).astype(float))
    least = sizes[sizes > 0].min() if summary.type.kind == "float" else 1.0
    if summary.type.kind == "float" and ((low <= 0) & (high >= 0) & (low < high)).any():
        least = math.ulp(0)  # A rounded cell hides how near to 0 its values come.
    unit, top = math.frexp(least)[1] - MANTISSA_BITS, math.frexp(sizes.max())[1]
    median = low[counts.cumsum().searchsorted(summary.n / 2)]
    return Summing(float(median), unit, (top - unit) // LIMB_BITS + _SPARE_LIMBS)


def root(square: Fraction) -> float:
    """The square may lie beyond the floats."""
    half = (square.numerator.bit_length() - square.denominator.bit_length()) // 2
    try:
        return math.ldexp(math.sqrt(square / Fraction(4) ** half), half)
    except OverflowError:
        return math.inf


def _total(limbs: Ints, unit: int) -> Fraction:
    whole = sum(limb << (LIMB_BITS * at) for at, limb in enumerate(limbs.tolist()))
    return whole * Fraction(2) ** unit  # type: ignore[no-any-return]
