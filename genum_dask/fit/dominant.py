"""Dominant values: a zero or a fill value that holds far more rows than its neighbours."""

import contextlib
import math

import numpy as np

from ..kernels.jit import Ints
from ..values.types import Number, Plain

_LEAST_SHARE = 0.01
_LEAST_ROWS = 10  # Fewer repeats of a value can be chance.
_OBVIOUS_SHARE = 0.25
_PROMINENCE = 5
_MOST = 5
_HEAP_SHARE = 0.05
# A heap is weighed against the rows within this share of the interquartile range, on each side.
# That is about a bin of a thin tail, and spans the next heaps where those are the shape.
_REACH = 0.25
# A value is remote at this many widths of the bulk. Nearer, the finest linear grid resolves both.
_REMOTE = 1e5
_NEIGHBOURS = 4  # A value is compared with this many neighbours on each side.


def dominant_cells(values: Plain, counts: Ints) -> Ints:
    """The cells with a quarter of the rows, or with 1% and five times what is usual nearby.

    Where more than five qualify, the lesser heaps are part of the column's shape, unless they
    outweigh that shape where they lie, as a top code does. The commonest comes first.
    """
    rows = int(counts.sum())
    heavy = _with_at_least(counts, max(_LEAST_SHARE * rows, min((rows + 1) // 2, _LEAST_ROWS)))
    found = []
    for cell in heavy[np.argsort(-counts[heavy], kind="stable")]:
        sides = counts[max(cell - _NEIGHBOURS, 0) : cell], counts[cell + 1 : cell + 1 + _NEIGHBOURS]
        if counts[cell] >= _OBVIOUS_SHARE * rows or (
            counts[cell] >= _PROMINENCE * np.median(np.concatenate(sides))
        ):
            found.append(cell)
    if len(found) > _MOST:
        shape = np.where(counts < _HEAP_SHARE * rows, counts, 0)
        found = [c for c in found if not shape[c] or _outweighs_the_rest(values, shape, c)]
    return np.array(found, np.int64)


def _outweighs_the_rest(values: Plain, counts: Ints, cell: int) -> bool:
    """Whether it has most of the rows within its reach."""
    below, halves = np.append(0, np.cumsum(counts)), values / 2
    low, high = halves[below.searchsorted([below[-1] // 4, below[-1] * 3 // 4], "right") - 1]
    reach = _REACH * (high - low)
    start, stop = halves.searchsorted([halves[cell] - reach, halves[cell] + reach])
    start, stop = max(min(start, cell - _NEIGHBOURS), 0), max(stop, cell + 1 + _NEIGHBOURS)
    return bool(2 * counts[cell] > counts[start:stop].sum())


def remote_cells(values: Plain, counts: Ints, step: Number) -> Ints:
    """The cells of fill values: repeated, and very far from where most distinct values lie."""
    heavy = _with_at_least(counts, max(_LEAST_SHARE * int(counts.sum()), _LEAST_ROWS))
    if not len(heavy) or len(values) < 3:
        return heavy[:0]
    halves, span = values / 2, (len(values) - 1) // 2  # Halves do not overflow in a difference.
    first = int((halves[span:] - halves[:-span]).argmin())
    low, high = float(halves[first]), float(halves[first + span])
    width = max(high - low, step / 2, math.ulp(high))
    return heavy[np.maximum(low - halves[heavy], halves[heavy] - high) / _REMOTE > width]


def _with_at_least(counts: Ints, rows: float) -> Ints:
    return (counts >= math.ceil(rows)).nonzero()[0]


def shortest_decimal(low: Number, high: Number) -> Number:
    """The number with the fewest digits in [low, high]: a guess at a rounded cell's value."""
    if low == high or low <= 0 <= high:
        return low if low == high else type(low)(0)
    top = -math.ceil(math.log10(max(abs(low), abs(high))))
    middle = (low + high) // 2 if isinstance(low, int) else low / 2 + high / 2
    for decimals in range(top + 1, top + 20):
        with contextlib.suppress(OverflowError):  # 1.7e308 rounds to 2e308, which is no float.
            if low <= (rounded := round(middle, decimals)) <= high:
                return rounded
    return low
