"""From the batches of a column to its summary: sets aside the rows that have no finite value."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.cells import COUNT, HIGH, SIGN
from ..kernels.counting import keep_valid
from ..kernels.jit import Ints, Mask
from ..values.columns import Column, FiniteColumn
from ..values.types import INT_MAX, WHOLE_EDGES, ColumnType, Number, Plain
from .counter import CellCounter
from .sketch import Sketcher
from .summary import Bounds, SummaryRecord, layout_of, measure_range, nearest_fences, too_many_rows
from .tally import UNWEIGHTED, Rows, Tally


class ColumnCounter:
    """For batches of one type. With `sketched`, rows that are rounded also go into `sketcher`."""

    def __init__(
        self,
        column_type: ColumnType,
        max_cells: int | None,
        bounds: tuple[Any, Any] | None = None,
        sketched: bool = False,
    ) -> None:
        self.type, self.max_cells, self.bounds = column_type, max_cells, bounds
        self.sketcher = Sketcher(column_type)
        self.cells = CellCounter(
            layout_of(column_type, max_cells), self.sketcher.add if sketched else None
        )
        self.rows = self.present = self.inside = self.infinite = 0
        self.limits: Bounds = (None, None)
        self.fences: Bounds = (None, None)

    def add(self, column: Column, weights: Ints | None = None, may_plan: bool = True) -> None:
        self.rows += _total(column.values, weights)
        values, weights, infinite = finite_values(column, weights)
        self.infinite += infinite
        self.present += _total(values, weights)
        if self.bounds is not None and len(values):
            self.limits = measure_range(self.bounds, self.type)
            inside, fences = _select(values, self.type, self.limits)
            self.fences = nearest_fences([self.fences, fences])
            values, weights = values[inside], None if weights is None else weights[inside]
        self.inside += _total(values, weights)
        if self.inside > INT_MAX:
            raise too_many_rows()
        rows = Rows(values.view(np.int64), UNWEIGHTED if weights is None else weights)
        self.cells.add(rows, may_plan)

    def result(self, name: str | None) -> SummaryRecord:
        column_type, counted = self.type, self.cells.result()
        if column_type.kind == "uint" and _is_signed_too(counted):
            table = counted.table.copy()
            table[:, :COUNT] ^= SIGN
            column_type, counted = ColumnType("int"), Tally(table, counted.shift)
        return SummaryRecord(
            column_type,
            counted,
            n=self.inside,
            n_missing=self.rows - self.present - self.infinite,
            n_infinite=self.infinite,
            n_outside=self.present - self.inside,
            max_cells=self.max_cells,
            name=name,
            limits=self.limits,
            fences=self.fences,
        )


def summarize_batches(
    batches: Sequence[tuple[Column, Ints | None]],
    bounds: tuple[Any, Any] | None,
    max_cells: int | None,
    name: str | None,
) -> SummaryRecord:
    """The summary of batches of one type, of which all have weights or none has."""
    first, first_weights = batches[0]
    if first.values.dtype.kind == "f" and first_weights is None and bounds is None:
        return _summarize_floats([column for column, _ in batches], max_cells, name)
    counter = ColumnCounter(first.type, max_cells, bounds)
    for column, weights in batches:
        counter.add(column, weights, may_plan=False)
    return counter.result(name)


def _summarize_floats(
    columns: list[Column], max_cells: int | None, name: str | None
) -> SummaryRecord:
    """Spares a pass over the rows: the counts tell whether any was not finite."""
    column_type = columns[0].type
    counter = CellCounter(layout_of(column_type, max_cells))
    for column in columns:
        counter.add(Rows(np.ascontiguousarray(column.values).view(np.int64)), may_plan=False)
    counted = counter.result()
    rows, n = sum(len(column.values) for column in columns), int(counted.table[:, COUNT].sum())
    infinite = 0
    if n < rows:
        infinite = sum(int(np.count_nonzero(np.isinf(column.values))) for column in columns)
    return SummaryRecord(column_type, counted, n, rows - n - infinite, infinite, 0, max_cells, name)


def finite_values(column: Column, weights: Ints | None = None) -> tuple[Plain, Any, int]:
    """Leave finite values of positive weight. Also gives the number of infinite rows."""
    values, valid = np.ascontiguousarray(column.values), column.valid
    infinite = None
    if values.dtype.kind == "f":
        valid = np.isfinite(values)
        if valid.all():
            valid = None
        else:
            infinite = np.isinf(values)
    elif (infinite := infinite_instants(column)) is not None:
        valid = ~infinite if valid is None else valid & ~infinite
    n_infinite = 0
    if infinite is not None:
        n_infinite = int(np.count_nonzero(infinite) if weights is None else weights[infinite].sum())
    if weights is not None:
        valid = weights > 0 if valid is None else valid & (weights > 0)
    if valid is None or valid.all():
        return values, weights, n_infinite
    kept = keep_valid(values.view(np.int64), valid.view(np.uint8)).view(values.dtype)
    return kept, None if weights is None else weights[valid], n_infinite


def binnable(column: Column, bounds: tuple[Any, Any] | None) -> Mask | None:
    """The rows that have a finite value within the bounds. None if all have."""
    masks = [np.isfinite(column.values)] if column.values.dtype.kind == "f" else []
    if column.valid is not None:
        masks.append(column.valid)
    if (infinite := infinite_instants(column)) is not None:
        masks.append(~infinite)
    if bounds is not None and all(mask.any() for mask in masks) and len(column.values):
        masks.append(_select(column.values, column.type, measure_range(bounds, column.type))[0])
    if all(mask.all() for mask in masks):
        return None
    return functools.reduce(np.logical_and, masks)


def infinite_instants(column: Column) -> Mask | None:
    """The rows that hold a database's infinite date. None if it is plain that none does."""
    end = None if isinstance(column, FiniteColumn) else column.type.infinity
    values = column.values
    if not end or (values.max(initial=0) < end and values.min(initial=0) > -end):
        return None
    infinite: Mask = (values == end) | (values == -end) | (values == -end - 1)
    return infinite if column.valid is None else infinite & column.valid


def _total(values: Plain, weights: Ints | None) -> int:
    return len(values) if weights is None else int(weights.sum())


def _is_signed_too(counted: Tally) -> bool:
    """Whether unsigned values are all small enough to be held as signed ones."""
    return not len(counted.table) or int(counted.table[-1, HIGH]) - SIGN < WHOLE_EDGES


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
