"""Which rows are worth keeping until more have come, and the partial results that hold them.

The summary of a small partition has a cell for nearly every row. It is three times the size of the
rows, and would be merged again at every level of a tree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from ..kernels.jit import Ints
from ..kernels.sample_repeats import rare_values, spread_indices
from ..values.columns import Column
from .reduction import Reduction, RowBuffer
from .sampling import unseen_values

# This is 1.5 million plain values. Counting so many takes several times as long as a merge.
_ENOUGH_BYTES = 12 * 10**6
# Up to this many rows of many columns are buffered, as they take less room than their summaries.
_ENOUGH_ROWS = 400_000
# The repeats in a sample of this size tell thousands of values from tens of thousands.
_SAMPLE = 1024
# A column has many values if it seems to have this many for each row of the sample.
_VALUES_PER_SAMPLED_ROW = 8


@dataclass(frozen=True)
class Partial:
    """The states of the rows that are counted, and the rows that are buffered."""

    states: list[Any]
    buffers: list[RowBuffer]


@sizeof.register(Partial)
def _sizeof_partial(partial: Partial) -> int:
    return sum(map(sizeof, partial.states)) + sum(buffer.nbytes for buffer in partial.buffers)


def start(reduction: Reduction[Any, Any], rows: Any) -> Partial:
    if reduction.buffering is None:
        return Partial([reduction.chunk(rows)], [])
    state, buffer = reduction.buffering.set_aside(rows)
    return Partial([] if state is None else [state], [] if buffer is None else [buffer])


def advance(reduction: Reduction[Any, Any], partials: Sequence[Partial]) -> Partial:
    """Joins partial results, and counts their buffered rows if they are enough."""
    buffers = [buffer for partial in partials for buffer in partial.buffers]
    states = [state for partial in partials for state in partial.states]
    if is_enough(
        sum(buffer.length for buffer in buffers), sum(buffer.nbytes for buffer in buffers)
    ):
        return Partial([_total(reduction, states, buffers)], [])
    if len(states) > 1:
        states = [reduction.combine(states)]
    return Partial(states, buffers)


def finish(reduction: Reduction[Any, Any], partials: Sequence[Partial]) -> Any:
    buffers = [buffer for partial in partials for buffer in partial.buffers]
    states = [state for partial in partials for state in partial.states]
    return reduction.finalize(_total(reduction, states, buffers))


def _total(reduction: Reduction[Any, Any], states: list[Any], buffers: list[RowBuffer]) -> Any:
    if buffers:
        states = [*states, reduction.count([buffer.rows for buffer in buffers])]
    return reduction.combine(states)


def is_enough(rows: int, nbytes: int) -> bool:
    return rows >= _ENOUGH_ROWS and nbytes >= _ENOUGH_BYTES


def sampled_rows(rows: int) -> Ints:
    return spread_indices(rows, _SAMPLE)


def suggests_many_values(sample: Ints) -> bool:
    return unseen_values(*rare_values(sample)) > _VALUES_PER_SAMPLED_ROW * len(sample)


def has_many_values(column: Column, max_cells: int | None) -> bool:
    """A column of few values has a small summary, which is cheaper to move than its rows."""
    if max_cells is not None and max_cells < _VALUES_PER_SAMPLED_ROW * _SAMPLE:
        return False
    return suggests_many_values(column.values[sampled_rows(len(column.values))].view(np.int64))


def compact_column(column: Column, beside: Sequence[NDArray[Any]] = ()) -> Column:
    valid = None if column.valid is None else compact_copy(column.valid)
    return type(column)(compact_copy(column.values, beside), column.type, valid)


def compact_copy(values: NDArray[Any], beside: Sequence[NDArray[Any]] = ()) -> NDArray[Any]:
    """The values in memory that holds nothing else, but for the arrays buffered `beside` them.

    A column of pandas is often a view of a block of many.
    """
    owner = _owner(values)
    views = {view.ctypes.data: view.nbytes for view in (values, *beside) if _owner(view) is owner}
    # Arrow hands over memory that it has filled for one array in a capsule, and shares read-only.
    is_handed_over = type(owner.base).__name__ == "PyCapsule" and owner.flags.writeable
    if (owner.flags.owndata or is_handed_over) and owner.nbytes == sum(views.values()):
        return values
    return values.copy()


def _owner(values: NDArray[Any]) -> NDArray[Any]:
    while isinstance(values.base, np.ndarray):
        values = values.base
    return values
