"""Sorted tables of cells: how they are made of few rows, and how they merge."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import cells
from ..kernels.cells import COUNT, EXACT, HIGH, LOW
from ..kernels.counting import keep_valid
from ..kernels.jit import Ints
from ..kernels.sorting import sort_order

UNWEIGHTED = np.empty(0, np.int64)
UNLIMITED = 2**56  # No memory holds this many cells.
# A table that is this many times as long as another has runs that are quicker to copy than to join.
_LOPSIDED = 12


class Layout(NamedTuple):
    """How keys fall into cells (see `kernels.cells.float_key`), and how many cells may be kept."""

    mode: int
    factor: float
    max_cells: int


class Tally(NamedTuple):
    table: Ints
    shift: int


class Rows(NamedTuple):
    """Values as their 64 bits, and a positive weight for each, or no weights at all.

    Floats without weights need not be finite: the others are left out when they are counted.
    """

    bits: Ints
    weights: Ints = UNWEIGHTED

    def finite(self, mode: int) -> "Rows":
        if mode != cells.FLOAT or (valid := np.isfinite(self.bits.view(np.float64))).all():
            return self
        return Rows(keep_valid(self.bits, valid.view(np.uint8)))

    def all_weights(self) -> Ints:
        return self.weights if len(self.weights) else np.ones(len(self.bits), np.int64)

    def take(self, indices: Ints) -> "Rows":
        if len(self.weights):
            return Rows(self.bits[indices], self.weights[indices])
        return Rows(self.bits[indices])


EMPTY = Tally(np.empty((0, 3), np.int64), EXACT)


def count_by_sorting(batches: Sequence[Rows], shift: int, layout: Layout) -> Tally:
    batches = [rows.finite(layout.mode) for rows in batches]
    keys = cells.to_keys(np.concatenate([rows.bits for rows in batches]), layout.mode)
    order = sort_order(keys)
    table = np.empty((len(keys), 3), np.int64)
    table[:, LOW] = table[:, HIGH] = keys[order]
    if any(len(rows.weights) for rows in batches):
        table[:, COUNT] = np.concatenate([rows.all_weights() for rows in batches])[order]
    else:
        table[:, COUNT] = 1
    return coalesce(table, shift, layout)


def merge(tallies: Sequence[Tally], layout: Layout) -> Tally:
    if len(tallies) == 1:
        (only,) = tallies
        fits = len(only.table) <= layout.max_cells
        return only if fits else coalesce(only.table.copy(), only.shift, layout)
    if _follow_each_other(tallies):
        table = np.concatenate([tally.table for tally in tallies])
        return coalesce(table, max(tally.shift for tally in tallies), layout)
    half = len(tallies) // 2
    return _merge_two(merge(tallies[:half], layout), merge(tallies[half:], layout), layout)


def coalesce(table: Ints, shift: int, layout: Layout) -> Tally:
    """Reduce ordered rows to cells. Overwrites `table`."""
    size, shift = cells.coalesce(table, layout.mode, layout.factor, shift, layout.max_cells)
    return Tally(table[:size].copy(), shift)


def _follow_each_other(tallies: Sequence[Tally]) -> bool:
    tables = [tally.table for tally in tallies if len(tally.table)]
    return all(a[-1, HIGH] < b[0, LOW] for a, b in itertools.pairwise(tables))


def _merge_two(first: Tally, second: Tally, layout: Layout) -> Tally:
    table = np.empty((len(first.table) + len(second.table), 3), np.int64)
    shift = max(first.shift, second.shift)
    large, small = sorted((first, second), key=lambda tally: len(tally.table), reverse=True)
    in_runs = large.shift == shift and len(large.table) > _LOPSIDED * len(small.table)
    size = cells.unite(large.table, small.table, layout.mode, layout.factor, shift, in_runs, table)
    if size > layout.max_cells:
        return coalesce(table[:size], shift, layout)
    table.resize((size, 3), refcheck=False)  # This gives back the rest without a copy.
    return Tally(table, shift)
