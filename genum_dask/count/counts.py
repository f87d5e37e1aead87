"""The counts of a column that suffice to fit its histogram: how they are made and merged."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.sizeof import sizeof

from ..kernels.cells import COUNT, EXACT, HIGH, LOW
from ..kernels.jit import Ints
from ..values.columns import Column, FiniteColumn, describe
from ..values.types import INT_MAX, NULL, WHOLE_EDGES, ColumnType, Number, Plain, convert, unite
from . import tally
from .tally import EMPTY, Tally

MAX_CELLS = 2**18
Bounds = tuple[Number | None, Number | None]


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """The sorted value counts of a column, in bounded memory."""

    type: ColumnType = NULL
    tally: Tally = EMPTY
    n: int = 0
    n_missing: int = 0
    n_infinite: int = 0
    n_outside: int = 0
    max_cells: int | None = MAX_CELLS
    name: str | None = None
    limits: Bounds = (None, None)  # the range that was asked for
    fences: Bounds = (None, None)  # the nearest values outside it, which no bin may reach

    def __post_init__(self) -> None:
        self.tally.table.setflags(write=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Counts):
            return NotImplemented
        same_cells = np.array_equal(self.tally.table, other.tally.table)
        return same_cells and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    @property
    def exact(self) -> bool:
        """Whether each cell holds one value."""
        return self.tally.shift == EXACT

    def extremes(self) -> list[Number]:
        table = self.tally.table
        return list(self.type.from_keys(np.array([table[0, LOW], table[-1, HIGH]])).tolist())

    def cells(self) -> tuple[Plain, Plain, Ints]:
        """Each cell's least value, greatest value and count."""
        table = self.tally.table
        low = self.type.from_keys(table[:, LOW])
        high = low if self.exact else self.type.from_keys(table[:, HIGH])
        return low, high, table[:, COUNT].copy()

    def _identity(self) -> tuple[Any, ...]:
        tallies = self.n, self.n_missing, self.n_infinite, self.n_outside
        return self.type, self.tally.shift, tallies, self.limits, self.fences


@sizeof.register(Counts)
def _sizeof_summary(summary: Counts) -> int:
    return summary.tally.table.nbytes + 500


def summarize_column(
    column: Column,
    weights: Ints | None,
    bounds: tuple[Any, Any] | None,
    max_cells: int | None,
    name: str | None,
) -> Counts:
    column_type = column.type
    rows = len(column.values) if weights is None else int(weights.sum())
    if column.values.dtype.kind == "f" and weights is None and bounds is None:
        values = np.ascontiguousarray(column.values)
        counted = tally.count(values.view(np.int64), None, _layout(column_type, max_cells))
        n = int(counted.table[:, COUNT].sum())
        infinite = int(np.count_nonzero(np.isinf(values))) if n < rows else 0
        return Counts(column_type, counted, n, rows - n - infinite, infinite, 0, max_cells, name)
    values, weights, n_infinite = finite_values(column, weights)
    present = len(values) if weights is None else int(weights.sum())
    limits: Bounds = (None, None)
    fences: Bounds = (None, None)
    if bounds is not None and len(values):
        limits = measure_range(bounds, column_type)
        inside, fences = _select(values, column_type, limits)
        values, weights = values[inside], None if weights is None else weights[inside]
    if column_type.kind == "uint" and values.max(initial=0) < WHOLE_EDGES:
        column_type = ColumnType("int")
    counted = tally.count(values.view(np.int64), weights, _layout(column_type, max_cells))
    n = len(values) if weights is None else int(weights.sum())
    n_missing = rows - present - n_infinite
    return Counts(
        column_type, counted, n, n_missing, n_infinite, present - n, max_cells, name, limits, fences
    )


def merge(summaries: Iterable[Counts]) -> Counts:
    parts = list(summaries)
    if len(parts) == 1:
        return parts[0]
    name = next((part.name for part in parts if part.name is not None), None)
    ranges = {part.limits for part in parts if part.n or part.n_outside}
    if len(ranges) > 1:
        raise ValueError("These summaries were made with different ranges. Give both the same.")
    n = sum(part.n for part in parts)
    if n > INT_MAX:
        raise OverflowError("The summaries hold more than 2**63 rows. Scale their weights down.")
    try:
        column_type = _common_type(parts)
    except TypeError as error:
        raise TypeError(f"{describe(name)} cannot be merged: {error}") from None
    max_cells = min((part.max_cells for part in parts if part.max_cells), default=None)
    layout = _layout(column_type, max_cells)
    tallies = [_retype(part, column_type, layout) for part in parts if part.n]
    below, above = ([p.fences[side] for p in parts] for side in (0, 1))
    return Counts(
        column_type,
        tally.merge(tallies or [EMPTY], layout),
        n,
        sum(part.n_missing for part in parts),
        sum(part.n_infinite for part in parts),
        sum(part.n_outside for part in parts),
        max_cells,
        name,
        next(iter(ranges), (None, None)),
        (
            max((value for value in below if value is not None), default=None),
            min((value for value in above if value is not None), default=None),
        ),
    )


def measure_range(bounds: tuple[Any, Any], column_type: ColumnType) -> Bounds:
    low, high = (None if end is None else column_type.measure(end, "range") for end in bounds)
    if low != low or high != high or (low is not None and high is not None and low > high):
        raise ValueError(f"range must be (low, high) with low <= high, but is {bounds!r}.")
    if low == math.inf or high == -math.inf:
        raise ValueError(f"range {bounds!r} holds no finite value. Use None for an open end.")
    return None if low == -math.inf else low, None if high == math.inf else high


def _layout(column_type: ColumnType, max_cells: int | None) -> tally.Layout:
    return tally.Layout(column_type.mode, column_type.factor, min(max_cells or 2**56, 2**56))


def finite_values(column: Column, weights: Ints | None = None) -> tuple[Plain, Any, int]:
    """Leave finite values of positive weight. Also gives the number of infinite rows."""
    values, valid, n_infinite = column.values, column.valid, 0
    end = None if isinstance(column, FiniteColumn) else column.type.infinity
    if end and (values.max(initial=0) >= end or values.min(initial=0) <= -end):
        valid = np.ones(len(values), bool) if valid is None else valid
        infinite = valid & ((values == end) | (values == -end) | (values == -end - 1))
        n_infinite = int(infinite.sum() if weights is None else weights[infinite].sum())
        valid = valid & ~infinite
    if values.dtype.kind == "f" and not (valid := np.isfinite(values)).all():
        infinite = np.isinf(values)
        n_infinite = int(infinite.sum() if weights is None else weights[infinite].sum())
    if weights is not None:
        valid = weights > 0 if valid is None else valid & (weights > 0)
    if valid is None or valid.all():
        return np.ascontiguousarray(values), weights, n_infinite
    rows = np.flatnonzero(valid)  # several times quicker than a mask where gaps are scattered
    return values[rows], None if weights is None else weights[rows], n_infinite


def _select(values: Plain, column_type: ColumnType, limits: Bounds) -> tuple[Any, Bounds]:
    """The rows within the limits, and the nearest values beyond them."""
    low, high = limits
    tick = column_type.tick
    inside = np.ones(len(values), bool)
    fences: list[Number | None] = [None, None]
    for side, limit in enumerate((low, high)):
        if limit is None:
            continue
        if values.dtype.kind != "f":
            limit = math.floor(limit) // tick if side else -(math.floor(-limit) // tick)
        beyond = values > limit if side else values < limit
        if beyond.any():
            fences[side] = (values[beyond].min() if side else values[beyond].max()).item() * tick
            inside &= ~beyond
    return inside, (fences[0], fences[1])


def _common_type(parts: list[Counts]) -> ColumnType:
    types = {part.type for part in parts} - {NULL}
    if len(types) <= 1:
        return next(iter(types), NULL)
    # A part with no values has no say against the others: pandas makes all-missing ones float.
    families = {part.type.family for part in parts if part.n or part.n_infinite or part.n_outside}
    families = families or {max(column_type.family for column_type in types)}
    extremes = [value * part.type.tick for part in parts if part.n for value in part.extremes()]
    return unite(
        {column_type for column_type in types if column_type.family in families},
        min(extremes, default=0),
        max(extremes, default=0),
    )


def _retype(part: Counts, target: ColumnType, layout: tally.Layout) -> Tally:
    if (part.type.mode, part.type.tick) == (target.mode, target.tick):
        return part.tally
    table = part.tally.table.copy()
    plain = convert(part.type.from_keys(table[:, :COUNT]), part.type, target)
    table[:, :COUNT] = target.to_keys(plain)
    return tally.coalesce(table, part.tally.shift, layout)
