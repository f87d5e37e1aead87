"""Finds the values at some ranks of each group. Each pass keeps only the rows near those ranks.

A pass keeps these rows themselves while they are few, and otherwise counts them in finer cells.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof

from ..kernels.jit import Ints
from ..kernels.locating import rows_within
from ..values.group_keys import NO_CODES
from ..values.types import INT_MAX, ColumnType, convert
from .aligned import AlignedRows, changed
from .reduction import Reduction
from .second_pass import blocks

# An interval gets at least 2^4 cells, so that a pass for many quantiles narrows each.
_LEAST_BITS = 4
# So many rows are kept for each cell of the limit, as they may well spare a pass.
_ROWS_PER_CELL = 4


class Cells(NamedTuple):
    """Stretches of values, as keys, with their rows. Each belongs to a run, such as a group."""

    runs: Ints
    low: Ints
    high: Ints
    counts: Ints

    def take(self, indices: Any) -> "Cells":
        return Cells(*(field[indices] for field in self))


class Search(NamedTuple):
    """What stays the same in all the passes."""

    run: Callable[[Reduction[Any, Any]], Any]
    name: str | None
    type: ColumnType
    keys: Sequence[Any]  # Without a grouping, there is only None.
    fingerprint: int
    max_cells: int


@dataclass(frozen=True)
class _Found:
    """The runs of its cells are the wanted intervals. The cells have no order, and may repeat."""

    cells: Cells
    are_rows: bool
    fingerprint: int


@sizeof.register(_Found)
def _sizeof_found(found: _Found) -> int:
    return sum(field.nbytes for field in found.cells)


def keys_at(search: Search, cells: Cells, groups: Ints, ranks: Ints, are_tight: bool) -> Ints:
    """The value at each rank of each group. The runs of the sorted `cells` are the groups.

    The ends of a cell that `are_tight` are values of its rows.
    """
    found, unknown = np.empty(len(ranks), np.int64), np.arange(len(ranks))
    runs, group_of_run = groups, np.arange(len(search.keys))
    while True:
        indices, ranks = _cells_at(cells, runs, ranks)
        _, low, high, counts = cells.take(indices)
        is_first, is_last = are_tight & (ranks == 0), are_tight & (ranks == counts - 1)
        found[unknown] = np.where(is_last, high, low)
        is_open = (low != high) & ~is_first & ~is_last
        if not is_open.any():
            return found
        unknown, ranks = unknown[is_open], ranks[is_open]
        indices, runs = np.unique(indices[is_open], return_inverse=True)
        intervals = cells.take(indices)
        group_of_run = group_of_run[intervals.runs]
        cells, are_tight = _finer(search, intervals._replace(runs=group_of_run)), True


def _cells_at(cells: Cells, runs: Ints, ranks: Ints) -> tuple[Ints, Ints]:
    """The cell that holds each rank of each run, and the rank within that cell."""
    ends = np.cumsum(cells.counts)  # It may wrap round, but differences within a run are right.
    first, last = cells.runs.searchsorted(runs), cells.runs.searchsorted(runs, "right") - 1
    before = ends[first] - cells.counts[first]
    while (first < last).any():
        middle = (first + last) // 2
        is_later = ends[middle] - before <= ranks
        first, last = np.where(is_later, middle + 1, first), np.where(is_later, last, middle)
    within: Any = ranks - (ends[first] - before - cells.counts[first])
    return first, within


def _finer(search: Search, intervals: Cells) -> Cells:
    """One pass. It gives the sorted cells within the intervals, whose own runs are the groups."""
    wanted = _Wanted.of(search, intervals)
    found = search.run(
        Reduction(functools.partial(_collect, wanted), functools.partial(_merge, wanted))
    )
    cells: Cells = found.cells
    sizes = np.zeros(len(intervals.runs), np.int64)
    np.add.at(sizes, cells.runs, cells.counts)
    if found.fingerprint != search.fingerprint or not np.array_equal(sizes, intervals.counts):
        raise changed(search.name)
    by_value = np.argsort(cells.low)
    narrow = cells.runs[by_value].astype(np.min_scalar_type(len(sizes)))  # It is sorted by radix.
    return cells.take(by_value[np.argsort(narrow, kind="stable")])


class _Wanted(NamedTuple):
    """The intervals of a pass. Each group has `width` of them, so its last one may repeat."""

    name: str | None
    type: ColumnType
    offsets: Mapping[Any, int]  # where each key's intervals start in the three arrays
    width: int
    indices: Ints
    low: Ints
    high: Ints
    bits: int  # If its rows are too many, an interval is divided into up to 2^bits cells.
    starts: Ints  # These two are by the index of an interval.
    shifts: Ints

    @staticmethod
    def of(search: Search, intervals: Cells) -> "_Wanted":
        sizes = np.bincount(intervals.runs, minlength=len(search.keys))[:, None]
        width, stops = int(sizes.max()), np.cumsum(sizes)[:, None]
        indices = np.minimum(stops - sizes + np.arange(width), stops - 1)
        low = np.where(sizes > 0, intervals.low[indices], 1).ravel()
        high = np.where(sizes > 0, intervals.high[indices], 0).ravel()
        offsets = {key: width * index for index, key in enumerate(search.keys)}
        bits = max((search.max_cells // len(intervals.runs)).bit_length() - 1, _LEAST_BITS)
        spans = (intervals.high - intervals.low).view(np.uint64)
        shifts = (np.frexp(spans.astype(float))[1] - bits).clip(0).astype(np.uint64)
        layout = offsets, width, indices.ravel(), low, high
        return _Wanted(search.name, search.type, *layout, bits, intervals.low, shifts)

    def bounded(self, cells: Cells, are_rows: bool, fingerprint: int) -> _Found:
        slots = len(self.starts) << self.bits
        if are_rows and len(cells.runs) <= _ROWS_PER_CELL * slots:
            return _Found(cells, True, fingerprint)
        within = (cells.low - self.starts[cells.runs]).view(np.uint64) >> self.shifts[cells.runs]
        slot = (cells.runs << self.bits) + within.view(np.int64)
        low, high = np.full(slots, INT_MAX), np.full(slots, -INT_MAX - 1)
        counts = np.zeros(slots, np.int64)
        np.minimum.at(low, slot, cells.low)
        np.maximum.at(high, slot, cells.high)
        np.add.at(counts, slot, cells.counts)
        joined = Cells(np.arange(slots) >> self.bits, low, high, counts)
        return _Found(joined.take(counts > 0), False, fingerprint)


def _collect(wanted: _Wanted, rows: AlignedRows) -> _Found:
    """No rows are buffered here, as only a few of them are kept."""
    keys = rows.groups.keys if rows.groups else [None]
    if not wanted.offsets.keys() >= set(keys):
        raise changed(wanted.name)
    offsets, parts = np.array([wanted.offsets[key] for key in keys], np.int64), list[_Found]()
    is_comparable = rows.columns[0].type.family == wanted.type.family  # Else it has no values.
    for block in blocks(rows):
        cells = _rows_within(wanted, offsets, block) if is_comparable else _NO_CELLS
        parts.append(wanted.bounded(cells, True, block.fingerprint()))
    return _merge(wanted, parts)


def _rows_within(wanted: _Wanted, offsets: Ints, block: AlignedRows) -> Cells:
    values, column_type, valid = block.columns[0]
    if column_type != wanted.type:
        values = convert(values, column_type, wanted.type)
    codes = block.groups.codes.astype(np.int64, copy=False) if block.groups else NO_CODES
    bits = np.ascontiguousarray(values).view(np.int64)
    layout = offsets, wanted.width, wanted.low, wanted.high
    rows, positions = rows_within(bits, wanted.type.mode, codes, *layout)
    keys = wanted.type.to_keys(values[rows])
    counts = np.ones(len(rows), np.int64) if block.weights is None else block.weights[rows]
    is_counted = counts > 0 if valid is None else (counts > 0) & valid[rows]
    cells = Cells(wanted.indices[positions], keys, keys, counts)
    return cells if is_counted.all() else cells.take(is_counted)


def _merge(wanted: _Wanted, parts: Sequence[_Found]) -> _Found:
    fields = zip(_NO_CELLS, *(part.cells for part in parts), strict=True)
    fingerprint = sum(part.fingerprint for part in parts) % 2**64
    are_rows = all(part.are_rows for part in parts)
    return wanted.bounded(Cells(*map(np.concatenate, fields)), are_rows, fingerprint)


_NO_CELLS = Cells(*[NO_CODES] * 4)
