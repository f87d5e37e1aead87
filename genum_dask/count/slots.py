"""The tables that a stream of rows is counted into. Each gives back the rows without a slot."""

from typing import Protocol

import numpy as np

from ..kernels import counting
from ..kernels.cells import COUNT, EXACT, FLOAT, HIGH, LOW, to_keys
from ..kernels.jit import Ints
from ..kernels.sorting import sort_order
from .tally import Layout, Rows

# A table has at least this many slots, as a guess from a sample may miss many rare values.
_LEAST_SLOTS = 2**11
_ROOMY = 2**14  # So many slots fit the cache, where a collision costs more than a spare slot.


class Slots(Protocol):
    shift: int
    table: Ints

    def add(self, rows: Rows) -> Rows:
        """Counts the rows that have a slot, and returns the others: the strays."""

    def cells(self) -> Ints:
        """The occupied cells, in order."""


class ByValue:
    """For whole numbers in a narrow range, also as floats: the value less the least is the slot."""

    shift = EXACT

    def __init__(self, least: int, greatest: int, mode: int) -> None:
        self.least, self.mode = least, mode
        self.table = np.zeros(greatest - least + 1, np.int64)

    def add(self, rows: Rows) -> Rows:
        if self.mode == FLOAT:
            values = rows.bits.view(np.float64)
            strays = counting.count_whole_floats(values, rows.weights, self.least, self.table)
        else:
            strays = counting.count_by_value(*rows, self.least, self.table)
        return rows.take(strays)

    def cells(self) -> Ints:
        occupied = np.flatnonzero(self.table)
        keys = occupied + self.least
        if self.mode == FLOAT:
            keys = to_keys(keys.astype(np.float64).view(np.int64), FLOAT)
        return np.column_stack([keys, keys, self.table[occupied]])


class Dense:
    """For continuous values: a slot for every cell of a few windows, after one for the strays.

    No window reaches the floats that are not finite, so they need not be sought beforehand.
    """

    def __init__(self, windows: Ints, shift: int, layout: Layout) -> None:
        self.windows, self.shift, self.layout = windows, shift, layout
        self.table = np.empty((windows[:, counting.SIZE].sum() + 1, 3), np.int64)
        counting.clear_dense(self.table)

    def add(self, rows: Rows) -> Rows:
        mode, factor, _ = self.layout
        strays = counting.count_dense(*rows, mode, factor, self.shift, self.windows, self.table)
        return rows.take(strays)

    def cells(self) -> Ints:
        """Overwrites the table, as fresh memory would take longer than the copying."""
        return self.table[: counting.occupied_cells(self.table[1:], LOW, HIGH, COUNT, self.table)]


class Hashed:
    """For scattered values: a hash table with room for about so many cells."""

    def __init__(self, expected: int, shift: int, layout: Layout) -> None:
        self.shift, self.layout, self.occupied = shift, layout, 0
        wanted = max(5 * expected // 2, min(8 * expected, _ROOMY), _LEAST_SLOTS)
        self.table = np.zeros((1 << wanted.bit_length(), 2 if shift == EXACT else 4), np.int64)

    def add(self, rows: Rows) -> Rows:
        mode, factor, _ = self.layout
        rows = rows.finite(mode)
        self.occupied, strays = counting.count_hashed(
            *rows, mode, factor, self.shift, self.occupied, self.table
        )
        return rows.take(strays)

    def cells(self) -> Ints:
        ends = counting.LEAST, counting.GREATEST
        if self.shift == EXACT:
            ends = counting.NAME, counting.NAME
        found = np.empty((self.occupied + 1, 3), np.int64)
        found = found[: counting.occupied_cells(self.table, *ends, counting.ROWS, found)]
        return found.take(sort_order(found[:, LOW].copy()), axis=0)
