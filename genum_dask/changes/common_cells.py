"""Summaries brought to one type and one precision, so that their cells can be compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..count.summary import SummaryRecord
from ..kernels.cells import EXACT, float_keys
from ..kernels.jit import Ints
from ..values.types import ColumnType, Plain, convert, unite

SHARES = np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
_LAST_FLOAT32_BITS = 0xFF << 29  # Short numbers such as 2.5 leave these bits of a float64 zero.


class Precision(NamedTuple):
    """The coarsest precision among some summaries."""

    type: ColumnType
    shift: int
    single: bool  # whether values are compared as float32


class Cells(NamedTuple):
    """A summary's cells. Cells of any summaries at one precision are the same if their keys are."""

    keys: Plain  # The keys are in order, and may repeat.
    low: Plain
    high: Plain
    below: Ints  # the rows before each cell, and then all the rows
    quantiles: Plain  # the values at the shares `SHARES` of the rows

    @property
    def rows(self) -> int:
        return int(self.below[-1])


def own_precision(summary: SummaryRecord) -> Precision:
    return Precision(summary.type, summary.tally.shift, _is_single(summary))


def common_type(types: set[ColumnType], extremes: Sequence[float]) -> ColumnType:
    """`extremes` are numbers, or times in nanoseconds."""
    if len(types) == 1:
        return next(iter(types))
    return unite(types, min(extremes), max(extremes))


def common_precision(summaries: Sequence[SummaryRecord]) -> Precision:
    """The summaries have values, of one family."""
    extremes = [end * part.type.tick for part in summaries for end in part.extremes()]
    column_type = common_type({part.type for part in summaries}, extremes)
    return coarsest([own_precision(part) for part in summaries], column_type)


def coarsest(precisions: Sequence[Precision], column_type: ColumnType) -> Precision:
    shift = max(precision.shift for precision in precisions)
    floats = [precision.single for precision in precisions if precision.type.kind == "float"]
    return Precision(column_type, shift, any(floats) and not all(floats))


def cells_at(summary: SummaryRecord, precision: Precision) -> Cells:
    column_type = precision.type
    low, high, counts = summary.cells()
    if summary.type != column_type:
        low = convert(low, summary.type, column_type)
        high = convert(high, summary.type, column_type)
    keys = low
    if precision.single:
        with np.errstate(over="ignore"):
            keys = low.astype(np.float32).astype(np.float64)
    if precision.shift != EXACT:
        exact_keys = column_type.to_keys(keys)
        keys = float_keys(exact_keys, column_type.mode, column_type.factor) >> precision.shift
    below = np.concatenate([[0], np.cumsum(counts)])
    quantiles = low.take(below[1:].searchsorted(SHARES * summary.n), mode="clip")
    quantiles[-1] = high[-1]
    return Cells(keys, low, high, below, quantiles)


def rows_below(cells: Cells, keys: Plain) -> Ints:
    return cells.below[cells.keys.searchsorted(keys)]


def rows_up_to(cells: Cells, keys: Plain) -> Ints:
    return cells.below[cells.keys.searchsorted(keys, "right")]


def extent(sides: Sequence[Cells], first_key: float, last_key: float) -> tuple[float, float]:
    """The least and the greatest value that any side has in a run of cells."""
    lows, highs = [], []
    for cells in sides:
        start = cells.keys.searchsorted(first_key)
        stop = cells.keys.searchsorted(last_key, "right")
        if start < stop:
            lows.append(cells.low[start].item())
            highs.append(cells.high[stop - 1].item())
    return min(lows), max(highs)


def _is_single(summary: SummaryRecord) -> bool:
    """Whether the values were stored as float32: all fit one, and some use its last bits."""
    if summary.type.kind != "float":
        return False
    low, _, _ = summary.cells()
    with np.errstate(over="ignore"):
        fits = bool((low.astype(np.float32) == low).all())
    return fits and bool((low.view(np.int64) & _LAST_FLOAT32_BITS).any())
