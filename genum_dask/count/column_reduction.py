"""The reduction of one column, with its weights, to its summary."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from ..kernels.jit import Ints
from ..values.columns import Column, read_column, read_weights
from ..values.types import ColumnType
from .column_counter import summarize_batches
from .counts import Counts, merge
from .options import ScanOptions
from .reduction import Lot, Reduction, Waiting
from .waiting import detached, detached_column, has_many_values, is_enough

S = TypeVar("S")

# Up to this size, rows cost less to send to another worker than their summary costs to make.
_TINY_BYTES = 2**18


class ColumnRows(NamedTuple):
    column: Column
    weights: Ints | None
    name: str | None

    @property
    def length(self) -> int:
        return len(self.column.values)

    def take(self, rows: slice) -> "ColumnRows":
        weights = None if self.weights is None else self.weights[rows]
        return ColumnRows(self.column.take(rows), weights, self.name)


def read_rows(name: str | None, data: Any, weights: Any = None) -> ColumnRows:
    column = read_column(data, name)
    if weights is not None:
        weights = read_weights(weights, column, name)
    return ColumnRows(column, weights, name)


def summarizing(scan: ScanOptions) -> Reduction[ColumnRows, Counts]:
    return with_waiting(functools.partial(summarize_lots, scan), merge, scan.max_cells)


def with_waiting(
    count: Callable[[Sequence[ColumnRows]], S],
    combine: Callable[[Sequence[S]], S],
    max_cells: int | None,
) -> Reduction[ColumnRows, S]:
    """The reduction whose state `count` makes of the rows of one partition or of several."""
    chunk = functools.partial(_count_one, count)
    set_aside = functools.partial(_set_aside, chunk, max_cells)
    return Reduction(chunk, combine, waiting=Waiting(set_aside, count))


def summarize_lots(scan: ScanOptions, lots: Sequence[ColumnRows]) -> Counts:
    """Partitions may differ in type, so those of each type are counted apart."""
    by_type: dict[ColumnType, list[tuple[Column, Ints | None]]] = {}
    for column, weights, _ in lots:
        by_type.setdefault(column.type, []).append((column, weights))
    return merge(
        summarize_batches(batches, scan.range, scan.max_cells, lots[0].name)
        for batches in by_type.values()
    )


def _count_one(count: Callable[[Sequence[ColumnRows]], S], rows: ColumnRows) -> S:
    return count([rows])


def _set_aside(
    chunk: Callable[[ColumnRows], S], max_cells: int | None, rows: ColumnRows
) -> tuple[S | None, Lot | None]:
    column, weights, name = rows
    nbytes = column.nbytes + (0 if weights is None else weights.nbytes)
    if is_enough(rows.length, nbytes):
        return chunk(rows), None
    if nbytes > _TINY_BYTES and not has_many_values(column, max_cells):
        return chunk(rows), None
    own = ColumnRows(detached_column(column), None if weights is None else detached(weights), name)
    return None, Lot(own, rows.length, nbytes)
