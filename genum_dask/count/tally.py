"""From rows to a table of cells: runs the counting kernel that suits them, and merges tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import cells, counting
from ..kernels.cells import COUNT, EXACT, HIGH, LOW
from ..kernels.jit import Ints
from ..kernels.sorting import sort_order
from . import sampling

_UNWEIGHTED = np.empty(0, np.int64)
_LEAST_SLOTS = 2**11  # a guess from a sample may miss many rare values
_ROOMY = 2**14  # slots that fit the cache, where a collision costs more than a spare slot
_INFINITY = 0x7FF << 52  # as a key; those of NaNs lie beyond


class Layout(NamedTuple):
    """How keys fall into cells (see `kernels.cells.outline`), and how many cells may be kept."""

    mode: int
    factor: float
    max_cells: int


class Tally(NamedTuple):
    table: Ints
    shift: int


EMPTY = Tally(np.empty((0, 3), np.int64), EXACT)


def count(bits: Ints, weights: Ints | None, layout: Layout) -> Tally:
    """Count values, given as their 64 bits. Weights are positive, and their values finite.

    Other floats that are not finite are left out. A dense table does that at no cost, so they
    are sought only if the sample has one, or on the other paths.
    """
    weights = _UNWEIGHTED if weights is None else weights
    if len(bits) <= 2 * sampling.SAMPLE:
        return _count_sorted(_finite(bits, layout), weights, layout)
    sample = sampling.draw(bits, layout.mode, layout.factor)
    if max(-sample[0], sample[-1]) >= _INFINITY:
        return count(_finite(bits, layout), None, layout)
    distinct = sampling.distinct_values(sample, len(bits))
    if len(bits) <= min(2 * distinct, 1.2 * layout.max_cells):
        return _count_sorted(_finite(bits, layout), weights, layout)
    if distinct > layout.max_cells:
        guess = sampling.guess_shift(sample, len(bits), layout.max_cells)
        for shift in (guess, max(guess - 2, 0)):
            windows = sampling.windows(sample, len(bits), shift, layout.max_cells)
            if windows is None:
                tally = _count_hashed(bits, weights, layout, shift, layout.max_cells)
            else:
                tally = _count_dense(bits, weights, layout, shift, windows)
            # A guess stands only with proof that one bit more would take too many cells.
            finer = cells.finer_cells(tally.table, layout.mode, layout.factor, tally.shift)
            if finer > layout.max_cells:
                return tally
    return _count_hashed(bits, weights, layout, EXACT, min(distinct, layout.max_cells))


def _finite(bits: Ints, layout: Layout) -> Ints:
    if layout.mode != cells.FLOAT or np.isfinite(bits.view(np.float64)).all():
        return bits
    finite = np.empty(len(bits))
    return finite[: counting.keep_finite(bits.view(np.float64), finite)].view(np.int64)


def merge(tallies: Sequence[Tally], layout: Layout) -> Tally:
    if len(tallies) == 1:
        (only,) = tallies
        fits = len(only.table) <= layout.max_cells
        return only if fits else coalesce(only.table.copy(), only.shift, layout)
    half = len(tallies) // 2
    return _merge_two(merge(tallies[:half], layout), merge(tallies[half:], layout), layout)


def _merge_two(first: Tally, second: Tally, layout: Layout) -> Tally:
    table = np.empty((len(first.table) + len(second.table), 3), np.int64)
    shift = max(first.shift, second.shift)
    size = cells.unite(first.table, second.table, layout.mode, layout.factor, shift, table)
    if size > layout.max_cells:
        return coalesce(table[:size], shift, layout)
    table.resize((size, 3), refcheck=False)  # gives back the rest without a copy
    return Tally(table, shift)


def coalesce(table: Ints, shift: int, layout: Layout) -> Tally:
    """Reduce ordered rows to cells. Overwrites `table`."""
    size, shift = cells.coalesce(table, layout.mode, layout.factor, shift, layout.max_cells)
    return Tally(table[:size].copy(), shift)


def _count_sorted(bits: Ints, weights: Ints, layout: Layout) -> Tally:
    keys = cells.to_keys(bits, layout.mode)
    order = sort_order(keys)
    table = np.empty((len(keys), 3), np.int64)
    table[:, LOW] = table[:, HIGH] = keys[order]
    table[:, COUNT] = weights[order] if len(weights) else 1
    return coalesce(table, EXACT, layout)


def _count_dense(bits: Ints, weights: Ints, layout: Layout, shift: int, windows: Ints) -> Tally:
    table = np.empty((windows[:, counting.SIZE].sum() + 1, 3), np.int64)
    size, strays = counting.count_dense(
        bits, weights, layout.mode, layout.factor, shift, windows, table
    )
    if layout.mode == cells.FLOAT:
        strays = strays[np.isfinite(bits[strays].view(np.float64))]
    rest = _count_sorted(bits[strays], weights[strays] if len(weights) else weights, layout)
    return _merge_two(Tally(table[:size], shift), rest, layout)


def _count_hashed(bits: Ints, weights: Ints, layout: Layout, shift: int, expected: float) -> Tally:
    """Count in rounds: a table that fills up is merged into the result, which may coarsen."""
    total, bits = Tally(EMPTY.table, shift), _finite(bits, layout)
    while len(bits):
        most = int(min(expected, len(bits)))
        slots = 1 << max(5 * most // 2, min(8 * most, _ROOMY), _LEAST_SLOTS).bit_length()
        table = np.zeros((slots, 2 if total.shift == EXACT else 4), np.int64)
        found, read = counting.count_hashed(
            bits, weights, layout.mode, layout.factor, total.shift, table
        )
        ordered = found.take(sort_order(found[:, LOW].copy()), axis=0)
        total = _merge_two(total, Tally(ordered, total.shift), layout)
        bits, weights = bits[read:], weights[read:]
        expected = min(4 * len(found), layout.max_cells)
    return total
