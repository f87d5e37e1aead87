"""The second pass, which adds each row into a dense table of groups by cells.

For two columns, the groups are the cells of the second.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from ..kernels.jit import Ints
from ..kernels.locating import FIRST_CELL, WEIGHTLESS, add_rows, add_weights, widen_ranges
from ..values.group_keys import NO_CODES, Grouping, KeyType, united_type
from ..values.types import INT_MAX, ColumnType, convert
from .aligned import AlignedRows, buffered
from .buffering import is_enough
from .cutting import CutEdges, Locator
from .reduction import Reduction
from .tally import UNWEIGHTED

# A table of this many slots stays in the outer cache, and takes tens of milliseconds to search.
_ROOMY_SLOTS = 2**18
# Up to this many cells are kept although the table outgrows that, as fewer would blur a shape.
_LEAST_CELLS = 128
# Beyond this many slots, which take up to 50 MB, the cells are cut down even so.
_MOST_SLOTS = 2**21
_LEAST_DEPTH = 2
_BLOCK = 2**18  # The indices of this many rows are still in the cache when they are added.


class NestedCuts(NamedTuple):
    """Candidate cuts. A table of some depth has those of no greater depth."""

    cutting: CutEdges
    depths: Ints  # Each edge has a depth.

    def kept(self, depth: int) -> Ints:
        return np.flatnonzero(self.depths <= depth)

    def at(self, depth: int) -> CutEdges:
        return self.cutting._replace(edges=self.cutting.edges[self.kept(depth)])

    def depth_for(self, groups: int) -> int:
        groups = max(groups, 1)
        room = max(_ROOMY_SLOTS // groups, min(_LEAST_CELLS, _MOST_SLOTS // groups))
        edges_by_depth = np.cumsum(np.bincount(self.depths))
        return max(int(edges_by_depth.searchsorted(room + 1, "right")) - 1, _LEAST_DEPTH)


def undivided(cutting: CutEdges) -> NestedCuts:
    """Cuts that every depth keeps."""
    return NestedCuts(cutting, np.zeros(len(cutting.edges), np.int64))


@dataclass(frozen=True)
class GroupTable:
    """`slots` has a row for each key, a column for each cell, and a last axis of fields.

    There is one field of int64 rows or, with sampling weights, the three of `kernels.locating`.
    """

    keys: list[Any]
    depth: int
    slots: NDArray[Any]
    fingerprint: int
    # With a grouping, each key has the least and the greatest of its values, as their int64 keys.
    ranges: Ints
    types: tuple[KeyType, ...]


@sizeof.register(GroupTable)
def _sizeof_groups(groups: GroupTable) -> int:
    return int(groups.slots.nbytes + sizeof(groups.keys))


def group_counting(
    nesting: NestedCuts, grouping: Grouping | None, is_only_pass: bool = False
) -> Reduction[AlignedRows, GroupTable]:
    """An only pass needs no fingerprint."""
    return buffered(
        functools.partial(_count, nesting, grouping, is_only_pass),
        functools.partial(_merge, nesting, grouping),
        functools.partial(should_wait, nesting),
    )


def empty_slots(groups: int, cells: int, sampled: bool) -> NDArray[Any]:
    if sampled:
        return np.zeros((groups, FIRST_CELL + cells, 3))
    return np.zeros((groups, FIRST_CELL + cells, 1), np.int64)


def add(
    slots: NDArray[Any], groups: Ints, cell_indices: Ints, rows: AlignedRows, order: Ints
) -> None:
    """`order` gives the row of `slots` for each value of `groups`."""
    offsets = order * slots.shape[1]
    weights: Any = UNWEIGHTED if rows.weights is None else rows.weights
    if rows.is_sampled:
        if rows.may_be_weightless:
            cell_indices = np.where(
                weights == 0, np.minimum(cell_indices, WEIGHTLESS), cell_indices
            )
        add_weights(groups, offsets, cell_indices, weights, slots.reshape(-1))
    else:
        add_rows(groups, offsets, cell_indices, weights, slots.reshape(-1))


def blocks(rows: AlignedRows) -> list[AlignedRows]:
    return [rows.take(slice(start, start + _BLOCK)) for start in range(0, rows.length, _BLOCK)]


def _count(
    nesting: NestedCuts,
    grouping: Grouping | None,
    is_only_pass: bool,
    buffers: Sequence[AlignedRows],
) -> GroupTable:
    keys, orders = _unite(
        [rows.groups.keys if rows.groups else [None] for rows in buffers], grouping
    )
    depth = nesting.depth_for(len(keys))
    cutting = nesting.at(depth)
    slots = empty_slots(len(keys), cutting.cells, buffers[0].is_sampled)
    locator = functools.cache(functools.partial(Locator, cutting))
    fingerprint = 0
    ranges = {rows.columns[0].type: _no_ranges(len(keys)) for rows in buffers}
    for rows, order in zip(buffers, orders, strict=True):
        for block in blocks(rows):
            (column,) = block.columns
            codes = block.groups.codes.astype(np.int64, copy=False) if block.groups else NO_CODES
            cell_indices = locator(column.type).cell_indices(column)
            add(slots, codes, cell_indices, block, order)
            if grouping is not None:
                bits, weights = (_bits(array) for array in (column.values, block.weights))
                widen_ranges(
                    codes, order, cell_indices, bits, column.type.mode, weights, ranges[column.type]
                )
            fingerprint += 0 if is_only_pass else block.fingerprint()
    united = _no_ranges(len(keys))
    for column_type, own in ranges.items():
        _widen(united, np.arange(len(keys)), _retyped(own, column_type, cutting.type))
    types = _united_types([rows.groups.types if rows.groups else () for rows in buffers])
    return GroupTable(keys, depth, slots, fingerprint % 2**64, united, types)


def _bits(values: NDArray[Any] | None) -> Ints:
    return UNWEIGHTED if values is None else np.ascontiguousarray(values).view(np.int64)


def _no_ranges(groups: int) -> Ints:
    """A group without a binned row has a least key that is above its greatest."""
    return np.tile([INT_MAX, -INT_MAX - 1], (groups, 1))


def _widen(ranges: Ints, order: Ints, others: Ints) -> None:
    ranges[order, 0] = np.minimum(ranges[order, 0], others[:, 0])
    ranges[order, 1] = np.maximum(ranges[order, 1], others[:, 1])


def _retyped(ranges: Ints, source: ColumnType, target: ColumnType) -> Ints:
    is_filled = ranges[:, 0] <= ranges[:, 1]
    if source != target and is_filled.any():
        values = convert(source.from_keys(ranges[is_filled]), source, target)
        ranges[is_filled] = target.to_keys(values)
    return ranges


def _united_types(types: list[tuple[KeyType, ...]]) -> tuple[KeyType, ...]:
    return tuple(map(united_type, zip(*types, strict=True)))


def _merge(
    nesting: NestedCuts, grouping: Grouping | None, parts: Sequence[GroupTable]
) -> GroupTable:
    if len(parts) == 1:
        return parts[0]
    keys, orders = _unite([part.keys for part in parts], grouping)
    depth = nesting.depth_for(len(keys))
    slots = empty_slots(len(keys), nesting.at(depth).cells, parts[0].slots.dtype.kind == "f")
    ranges = _no_ranges(len(keys))
    for part, order in zip(parts, orders, strict=True):
        _widen(ranges, order, part.ranges)
        own = part.slots
        if own.shape[1] > slots.shape[1]:
            kept = nesting.kept(part.depth).searchsorted(nesting.kept(depth))
            starts = np.concatenate([np.arange(FIRST_CELL), FIRST_CELL + kept[:-1]])
            own = np.add.reduceat(own, starts, axis=1)
        slots[order] += own
    fingerprint = sum(part.fingerprint for part in parts) % 2**64
    return GroupTable(
        keys, depth, slots, fingerprint, ranges, _united_types([p.types for p in parts])
    )


def _unite(lists: list[list[Any]], grouping: Grouping | None) -> tuple[list[Any], list[Ints]]:
    """The keys of all the lists, and for each list the indices of its own among them."""
    united = dict.fromkeys(itertools.chain.from_iterable(lists))
    if grouping is not None:
        grouping.check(len(united))
    cell_indices = dict(zip(united, itertools.count()))
    orders = [
        np.fromiter(map(cell_indices.__getitem__, keys), np.int64, len(keys)) for keys in lists
    ]
    return list(cell_indices), orders


def are_too_few(slots: int, rows: AlignedRows) -> bool:
    """Rows are buffered if they are fewer than the slots of their table."""
    return rows.length < slots and not is_enough(rows.length, rows.nbytes)


def should_wait(nesting: NestedCuts, rows: AlignedRows) -> bool:
    groups = len(rows.groups.keys) if rows.groups else 1
    return are_too_few(groups * len(nesting.kept(nesting.depth_for(groups))), rows)


@dataclass(frozen=True)
class PairTable:
    """`slots` has a row for each cell of y, a column for each of x, and a last axis of fields."""

    slots: NDArray[Any]
    fingerprint: int


@sizeof.register(PairTable)
def _sizeof_pairs(table: PairTable) -> int:
    return table.slots.nbytes


def pair_counting(
    x: CutEdges, y: CutEdges, is_only_pass: bool = False
) -> Reduction[AlignedRows, PairTable]:
    count = functools.partial(_count_pairs, x, y, is_only_pass)
    return buffered(count, _merge_pairs, functools.partial(are_too_few, x.cells * y.cells))


def _count_pairs(
    x: CutEdges, y: CutEdges, is_only_pass: bool, buffers: Sequence[AlignedRows]
) -> PairTable:
    slots = empty_slots(FIRST_CELL + y.cells, x.cells, buffers[0].is_sampled)
    locators = [functools.cache(functools.partial(Locator, cutting)) for cutting in (x, y)]
    order, fingerprint = np.arange(len(slots)), 0
    for rows in buffers:
        for block in blocks(rows):
            across, up = (
                locator(column.type).cell_indices(column)
                for locator, column in zip(locators, block.columns, strict=True)
            )
            add(slots, up, across, block, order)
            fingerprint += 0 if is_only_pass else block.fingerprint()
    return PairTable(slots, fingerprint % 2**64)


def _merge_pairs(parts: Sequence[PairTable]) -> PairTable:
    slots = parts[0].slots.copy()
    for part in parts[1:]:
        slots += part.slots
    return PairTable(slots, sum(part.fingerprint for part in parts) % 2**64)
