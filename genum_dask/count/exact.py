"""Exact quantiles in passes. Each summarises only the cells that hold the wanted ranks."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import ArrayLike

from ..kernels.cells import outlines
from ..kernels.jit import Bytes, Ints
from ..kernels.selection import fingerprint, marked_rows
from ..values.columns import Column, FiniteColumn, describe
from ..values.types import ColumnType, Plain, convert
from .column_counter import finite_values, summarize_batches
from .column_reduction import ColumnRows, summarize_lots, with_waiting
from .counts import MAX_CELLS, Counts, merge
from .options import ScanOptions
from .ranks import at_ranks, check_request, positions_of, quantile_between, require_rows
from .reduction import Reduction, Run
from .tally import UNWEIGHTED

_MARKS = 2**15  # bytes: they stay in the nearest cache, and few other cells share a mark
_CELLS_PER_WANTED = 16  # at least, so that a pass for many quantiles narrows each
_GROWTH = 8  # of the summary, after a pass that narrowed nothing: huge integers share a float


@dataclass(frozen=True)
class Pass:
    counts: Counts  # of the wanted rows
    fingerprint: int  # of all rows


@sizeof.register(Pass)
def _sizeof_pass(found: Pass) -> int:
    return int(sizeof(found.counts))


class _Wanted(NamedTuple):
    """Cells of the last pass, in order."""

    type: ColumnType
    low: Plain
    high: Plain
    shift: int
    marks: Bytes
    max_cells: int


def exact_quantile(run: Run[ColumnRows], scan: ScanOptions, q: ArrayLike, method: str) -> Any:
    shares = check_request(q, method)
    whole = run(with_waiting(functools.partial(_first_pass, scan), _merge_passes, scan.max_cells))
    require_rows(whole.counts)
    first, second, part = positions_of(shares, whole.counts.n, method)
    values = _values_at(run, whole, np.concatenate([first, second]))
    first_values, second_values = np.split(values, 2)
    return quantile_between(first_values, second_values, part, whole.counts, method, shares.shape)


def _values_at(run: Run[ColumnRows], whole: Pass, ranks: Ints) -> Plain:
    counts, column_type = whole.counts, whole.counts.type
    values, unknown = np.empty(len(ranks), column_type.dtype), np.arange(len(ranks))
    max_cells = counts.max_cells or MAX_CELLS
    while True:
        ranked = at_ranks(counts, ranks)
        values[unknown] = ranked.least
        is_open = ranked.least != ranked.greatest
        if not is_open.any():
            return values
        unknown = unknown[is_open]
        cells, places = np.unique(ranked.cell[is_open], return_inverse=True)
        sizes = counts.cells()[2][cells]
        ranks = (np.cumsum(sizes) - sizes)[places] + ranked.within[is_open]
        max_cells = max(max_cells, _CELLS_PER_WANTED * len(cells))
        wanted = _want(counts, cells, column_type, max_cells)
        found = run(Reduction(functools.partial(_later_pass, wanted), _merge_passes))
        if found.fingerprint != whole.fingerprint or found.counts.n != sizes.sum():
            raise _changed(whole.counts.name)
        if found.counts.tally.shift == counts.tally.shift:
            max_cells *= _GROWTH
        counts = found.counts


def _changed(name: str | None) -> ValueError:
    return ValueError(
        f"{describe(name)} changed between two passes, so it has no one exact quantile. Read a "
        "snapshot, seed what is random, or persist it first."
    )


def _want(counts: Counts, cells: Ints, column_type: ColumnType, max_cells: int) -> _Wanted:
    low, high, _ = counts.cells()
    low, high = low[cells].astype(column_type.dtype), high[cells].astype(column_type.dtype)
    shift, marks = counts.tally.shift, np.zeros(_MARKS, np.uint8)
    for ends in (low, high):  # they differ only if partitions of several types were merged
        numbers = outlines(column_type.to_keys(ends), column_type.mode, column_type.factor) >> shift
        marks[numbers % _MARKS] = 1
    return _Wanted(column_type, low, high, shift, marks, max_cells)


def _first_pass(scan: ScanOptions, lots: Sequence[ColumnRows]) -> Pass:
    prints = [_fingerprint(*_present(rows.column, rows.weights)) for rows in lots]
    return Pass(summarize_lots(scan, lots), sum(prints) % 2**64)


def _later_pass(wanted: _Wanted, partition: ColumnRows) -> Pass:
    """No rows wait here, as only a few of them are counted."""
    column, weights, name = partition
    values, weights = _present(column, weights)
    found = _fingerprint(values, weights)
    column_type = wanted.type
    if column.type.family != column_type.family:  # it has no values, or it has changed
        return Pass(Counts(max_cells=wanted.max_cells), found)
    if column.type != column_type:
        values = convert(values, column.type, column_type)
    layout = column_type.mode, column_type.factor, wanted.shift
    rows = marked_rows(values.view(np.int64), *layout, wanted.marks)
    near = values[rows]
    cell = wanted.high.searchsorted(near).clip(max=len(wanted.high) - 1)
    rows = rows[(near >= wanted.low[cell]) & (near <= wanted.high[cell])]
    inside = FiniteColumn(values[rows], column_type)
    weights = None if weights is None else weights[rows]
    return Pass(summarize_batches([(inside, weights)], None, wanted.max_cells, name), found)


def _present(column: Column, weights: Ints | None) -> tuple[Plain, Ints | None]:
    """Floats may keep their NaNs, which lie in no cell: finding them would cost a pass."""
    if column.values.dtype.kind == "f" and weights is None:
        return np.ascontiguousarray(column.values), None
    return finite_values(column, weights)[:2]


def _fingerprint(values: Plain, weights: Ints | None) -> int:
    return fingerprint(values.view(np.int64), UNWEIGHTED if weights is None else weights) % 2**64


def _merge_passes(parts: Sequence[Pass]) -> Pass:
    total = sum(part.fingerprint for part in parts) % 2**64
    return Pass(merge(part.counts for part in parts), total)
