"""The exact mean of a column's values in each of some cells, and its standard error."""

import math

import numpy as np

from ..kernels.exact_sums import (
    LIMB_BITS,
    LIMB_MASK,
    MANTISSA_BITS,
    WINDOW_BITS,
    Layout,
    Terms,
    split_terms,
)
from ..kernels.jit import Ints, Table
from ..values.types import Plain
from .summary import SummaryRecord

_SPARE_LIMBS = 4  # They take the upper word of the last window, and the carries of 2^63 rows.


def terms_of(layout: Layout, values: Plain, classes: Ints) -> Terms | None:
    """None if a value lies beyond those of the column, and so has no limb."""
    terms = Terms(*split_terms(np.ascontiguousarray(values, float), classes, layout))
    return terms if len(terms.keys) else None


def carried(layout: Layout, sums: Table) -> Table:
    """The same sums, with limbs so small that those of a billion cells can be added."""
    sums = sums.copy()
    for limbs in (sums[:, : layout.limbs], sums[:, layout.limbs :]):
        carries = limbs[:, :-1] >> LIMB_BITS
        limbs[:, :-1] &= LIMB_MASK
        limbs[:, 1:] += carries
    return sums


def mean_and_error(layout: Layout, sums: Ints, rows: int) -> tuple[float, float | None]:
    """From one cell's limbs. A single row has no error."""
    total, squares = _total(sums[: layout.limbs]), _total(sums[layout.limbs :])
    mean = _quotient(total, rows, layout.unit)
    if rows < 2:
        return mean, None
    mantissa, power = math.frexp(layout.centre)
    centre = int(math.ldexp(mantissa, MANTISSA_BITS)) << max(power - MANTISSA_BITS - layout.unit, 0)
    spread = max(rows * squares - ((total - rows * centre) ** 2 << MANTISSA_BITS), 0)
    return mean, root(spread, rows**2 * (rows - 1), 2 * layout.unit - MANTISSA_BITS)


def layout_for(summary: SummaryRecord) -> Layout:
    """The summary has a value other than 0."""
    low, high, counts = summary.cells()
    sizes = np.abs(np.append(low, high).astype(float))
    least = sizes[sizes > 0].min() if summary.type.kind == "float" else 1.0
    if summary.type.kind == "float" and ((low <= 0) & (high >= 0) & (low < high)).any():
        least = math.ulp(0)  # A rounded cell hides how near to 0 its values come.
    unit, top = math.frexp(least)[1] - MANTISSA_BITS, math.frexp(sizes.max())[1]
    median = low[counts.cumsum().searchsorted(summary.n / 2)]
    windows = (top - unit) // WINDOW_BITS + 2  # A distance can be twice the greatest value.
    return Layout(float(median), unit, windows, windows * WINDOW_BITS // LIMB_BITS + _SPARE_LIMBS)


def root(numerator: int, denominator: int, power: int = 0) -> float:
    """Of their quotient times 2^`power`, which may lie beyond the floats."""
    half = (numerator.bit_length() - denominator.bit_length() + power) // 2
    try:
        return math.ldexp(math.sqrt(_quotient(numerator, denominator, power - 2 * half)), half)
    except OverflowError:
        return math.inf


def _total(limbs: Ints) -> int:
    return sum(limb << (LIMB_BITS * at) for at, limb in enumerate(limbs.tolist()) if limb)


def _quotient(numerator: int, denominator: int, power: int) -> float:
    """Times 2^`power`, and rounded only once."""
    return (numerator << max(power, 0)) / (denominator << max(-power, 0))
