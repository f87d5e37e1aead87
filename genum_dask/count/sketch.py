"""What a rounded summary cannot tell: the exact moments, and the number of distinct values."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Bytes, Ints
from ..kernels.sketches import RANK_BITS, REGISTERS, sketch_numbers
from ..values.types import Plain
from .counts import Counts

_UNWEIGHTED = np.empty(0, np.int64)


class Sketch(NamedTuple):
    """Times are in nanoseconds. Fractions neither overflow nor depend on the order of merging."""

    total: Fraction
    squares: Fraction
    registers: Bytes


def sketch_rows(values: Plain, summary: Counts, weights: Ints = _UNWEIGHTED) -> Sketch:
    """The sketch of finite values, of which `summary` is the summary."""
    column_type, registers = summary.type, np.zeros(REGISTERS, np.uint8)
    if not summary.n:
        return Sketch(Fraction(), Fraction(), registers)
    low, _, counts = summary.cells()
    middle = int(np.searchsorted(np.cumsum(counts), summary.n // 2))
    median = low[middle : middle + 1]  # within a deviation of the mean, so that nothing cancels
    power = min(max(math.frexp(max(map(abs, summary.extremes())))[1], -1000), 1000)
    first, second = sketch_numbers(
        values.view(np.int64),
        weights,
        column_type.mode,
        column_type.tick if column_type.unit else 0,
        int(median.view(np.int64)[0]),
        2.0**-power,
        registers,
    )
    origin, unit = (
        Fraction(median.item()) * column_type.tick,
        Fraction(2) ** power * column_type.tick,
    )
    offsets, squares = Fraction(first) * unit, Fraction(second) * unit**2
    total = summary.n * origin + offsets
    return Sketch(total, squares + origin * (offsets + total), registers)


def sketch_cells(summary: Counts) -> Sketch:
    """Right for an exact summary. Of a rounded one, it takes each cell's rows at its middle."""
    low, high, counts = summary.cells()
    middles = low + ((high - low) / 2 if low.dtype.kind == "f" else (high - low) // 2)
    return sketch_rows(middles, summary, counts)


def merge_sketches(parts: Sequence[Sketch]) -> Sketch:
    totals, squares, registers = zip(*parts, strict=True)
    return Sketch(sum(totals, Fraction()), sum(squares, Fraction()), np.maximum.reduce(registers))


def count_distinct(registers: Bytes) -> int:
    """Ertl's estimator (2017), which needs no table of biases. No column fills the top rank."""
    ranks = np.bincount(registers, minlength=RANK_BITS + 2)
    empty = float(ranks[0]) / REGISTERS
    if empty == 1:
        return 0
    sigma = empty + sum(empty ** (2**k) * 2 ** (k - 1) for k in range(1, 40))
    harmonic = REGISTERS * sigma + float(ranks[1:] @ 0.5 ** np.arange(1, len(ranks)))
    return round(REGISTERS**2 / (2 * math.log(2) * harmonic))
