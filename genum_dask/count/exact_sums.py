"""The exact mean of a column's values in each of some cells, and its standard error."""

import math
from fractions import Fraction

import numpy as np

from ..kernels.exact_sums import LIMB_BITS, MANTISSA_BITS, Layout, fill_terms
from ..kernels.jit import Ints, Mask, Table
from ..values.types import Plain
from .summary import SummaryRecord

_SPARE_LIMBS = 6  # Two take a term's upper bits, and four the carries of 2^63 rows.


def empty_sums(layout: Layout, cells: int) -> Table:
    return np.zeros((cells, 3 * layout.limbs), np.int64)


def terms_of(layout: Layout, values: Plain, is_kept: Mask) -> Table | None:
    """None if a value lies beyond those of the column, and so has no limb."""
    terms, floats = np.empty((len(values), 4), np.int64), np.ascontiguousarray(values, float)
    return terms if fill_terms(floats, is_kept.view(np.uint8), layout, terms) else None


def carried(layout: Layout, sums: Table) -> Table:
    """The same array, with limbs so small that a billion such arrays can be added."""
    for limbs in (sums[:, : layout.limbs], sums[:, layout.limbs :]):
        for _ in range(2):  # Each round takes 16 bits off the size of a limb.
            carries = limbs[:, :-1] >> LIMB_BITS
            limbs[:, :-1] &= 2**LIMB_BITS - 1
            limbs[:, 1:] += carries
    return sums


def mean_and_error(layout: Layout, sums: Ints, rows: int) -> tuple[float, float | None]:
    """From one cell's limbs. A single row has no error."""
    centre, unit, limbs = layout
    mean = _total(sums[:limbs], unit) / rows
    if rows < 2:
        return float(mean), None
    squares = _total(sums[limbs:], 2 * unit - MANTISSA_BITS) / rows
    variance = max(squares - (mean - Fraction(centre)) ** 2, Fraction(0))
    return float(mean), root(variance / (rows - 1))


def layout_for(summary: SummaryRecord) -> Layout:
    """The summary has a value other than 0."""
    low, high, counts = summary.cells()
    sizes = np.abs(np.append(low, high).astype(float))
    least = sizes[sizes > 0].min() if summary.type.kind == "float" else 1.0
    if summary.type.kind == "float" and ((low <= 0) & (high >= 0) & (low < high)).any():
        least = math.ulp(0)  # A rounded cell hides how near to 0 its values come.
    unit, top = math.frexp(least)[1] - MANTISSA_BITS, math.frexp(sizes.max())[1]
    median = low[counts.cumsum().searchsorted(summary.n / 2)]
    return Layout(float(median), unit, (top - unit) // LIMB_BITS + _SPARE_LIMBS)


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
