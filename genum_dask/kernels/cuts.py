"""Candidate cuts: where a grid's boundaries fall among the occupied stretches of the line."""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, helper, kernel


class Atoms(NamedTuple):
    """The stretches [start, stop) that hold the rows. No cut may fall inside one."""

    start: Floats
    stop: Floats
    below: Ints  # the rows left of each atom, and then all rows
    pitch: float  # cuts fall on its multiples; 0 if the values have no step


class Candidates(NamedTuple):
    position: Floats
    below: Ints  # the rows left of each candidate


class Grid(NamedTuple):
    """Cells from `first` to `last`, even in x or, given a `knee`, in asinh((x - centre) / knee)."""

    first: float
    last: float
    centre: float
    knee: float
    origin: float  # This is `first` on the warped axis.
    length: float  # the length of the warped axis


@helper
def warp(x: float, centre: float, knee: float) -> float:
    if knee == 0:
        return x
    distance = abs(x - centre)
    if distance > 1e8 * knee:  # The quotient could overflow.
        return math.copysign(math.log(2 * distance) - math.log(knee), x - centre)
    return math.asinh((x - centre) / knee)


@helper
def _boundary(grid: Grid, share: float, pitch: float) -> float:
    x = grid.origin + grid.length * share
    if grid.knee != 0 and abs(x) > 20:
        x = grid.centre + math.copysign(math.exp(abs(x) + math.log(grid.knee)) / 2, x)
    elif grid.knee != 0:
        x = grid.centre + grid.knee * math.sinh(x)
    if pitch != 0 and abs(x) < pitch * 2.0**52:
        x = np.ceil(x / pitch - 0.5) * pitch
    return x


@helper
def _first_right_of(start: Floats, stop: Floats, x: float, low: int, stride: int) -> int:
    """The first atom from `low` on whose middle is not left of x, by a galloping search."""
    high = low + stride
    while high < len(stop) and stop[np.uint64(high)] <= x:
        low, high, stride = high + 1, high + 2 * stride + 1, 2 * stride + 1
    span = min(high, len(stop)) - low
    while span:  # This bisection has no branch to mispredict.
        half = span >> 1
        low += (span - half) * (stop[np.uint64(low + half)] <= x)
        span = half
    return low + (low < len(stop) and x - start[low] > stop[low] - x)


@kernel
def grid_cuts(atoms: Atoms, grid: Grid, cells: float, anchors: Floats) -> tuple[Floats, Ints]:
    """The boundaries of the occupied cells among `cells` (the paper's Proposition 8).

    Given increasing `anchors`, only those of the cells that hold one. A boundary inside an atom
    moves to the atom's nearer side. Returns the positions and the rows left of each.
    """
    start, stop, rows_below, pitch = atoms
    size, anchored = len(start), len(anchors) > 0
    sources = len(anchors) if anchored else size
    room = int(min(2.0 * sources, cells)) + 3
    position, below = np.empty(room), np.empty(room, np.int64)
    position[0], below[0] = grid.first, 0
    found, atom, source, done, stride = 1, 0, 0, 0.0, 0
    while source < sources:
        x = anchors[source] if anchored else start[source] / 2 + stop[source] / 2
        cell = np.floor((warp(x, grid.centre, grid.knee) - grid.origin) / grid.length * cells)
        # A thin atom at an end can round to outside the grid.
        cell = min(max(cell, 0.0), cells - 1)
        for edge in (cell, cell + 1):
            if edge <= done or edge >= cells:
                continue
            done = edge
            x = _boundary(grid, edge / cells, pitch)
            before, atom = atom, _first_right_of(start, stop, x, atom, stride)
            stride = (atom - before) * 3 // 2  # The next cell holds about as many atoms.
            if atom > 0:
                x = max(x, stop[atom - 1])
            if atom < size:
                x = min(x, start[atom])
            if position[found - 1] < x < grid.last and 0 < atom < size:
                position[found], below[found] = x, rows_below[atom]
                found += 1
        if cell + 1 >= cells:  # The last cell has no boundary to skip ahead to.
            break
        source = source + 1 if anchored else max(source + 1, atom)
    position[found], below[found] = grid.last, rows_below[size]
    return position[: found + 1], below[: found + 1]


@kernel
def united(some: Candidates, others: Candidates) -> tuple[Floats, Ints]:
    """The candidates of both, in order. Those of `others` lie between the ends of `some`."""
    size = len(some.position) + len(others.position)
    position, below = np.empty(size), np.empty(size, np.int64)
    found = other = 0
    for i in range(len(some.position)):
        while other < len(others.position) and others.position[other] <= some.position[i]:
            position[found], below[found] = others.position[other], others.below[other]
            found += others.position[other] < some.position[i]
            other += 1
        position[found], below[found] = some.position[i], some.below[i]
        found += 1
    return position[:found], below[:found]


@kernel
def free_cuts(atoms: Atoms, tight_from: int) -> tuple[Floats, Ints]:
    """Cuts on no grid: one in the middle of each gap, or two at the sides of a telling gap.

    An atom of `tight_from` rows or more is cut at its own ends. A lighter one gets room in
    proportion to its narrower gap, so that chance alone makes no spike of it.
    """
    start, stop, rows_below, _ = atoms
    size = len(start)
    position, below = np.empty(2 * size), np.empty(2 * size, np.int64)
    position[0], below[0] = start[0], 0
    found, one = np.uint64(1), np.uint64(1)
    before = gap = start[min(1, size - 1)] - stop[0]
    for atom in range(1, size):
        i = np.uint64(atom)
        end = stop[i - one]
        after = start[i + one] - stop[i] if atom + 1 < size else gap
        reach_left = 8 * before * (rows_below[i] - rows_below[i - one] < tight_from)
        reach_right = 8 * after * (rows_below[i + one] - rows_below[i] < tight_from)
        # Where the reaches meet there is one cut. Otherwise this is the end of the left reach.
        left = end + min(reach_left, max(gap / 2, gap - reach_right))
        right = start[i] - reach_right
        position[found], below[found] = min(left, start[i]), rows_below[i]
        position[found + one], below[found + one] = right, rows_below[i]
        found += one + np.uint64((reach_left + reach_right < gap) & (right > left))
        before, gap = gap, after
    position[found], below[found] = stop[size - 1], rows_below[size]
    return position[: found + one], below[: found + one]
