"""The local moves: split, merge, merge-and-split, and three bins into two (Boullé 2006)."""

import math

import numpy as np

from .costs import Problem, bin_cost, stirling_rest
from .jit import Floats, Ints, helper, kernel

_PROBES = 24  # The best of so many probes lies in the basin of the best cut.
SWEEPS = 30  # only a guard, as the moves settle in a few sweeps


@helper
def _most_gain(rows: int, share: float, left: int) -> float:
    """A bound on the log-likelihood that a cut gains, by Taylor's remainder. It needs no log."""
    expected = rows * share
    excess = left - expected
    fewer_left, fewer_right = min(left, expected), min(rows - left, rows - expected)
    return excess * excess * (fewer_left + fewer_right) / (2 * fewer_left * fewer_right)


@helper
def _best_split(
    position: Floats, below: Ints, enumerative: bool, a: int, b: int, ceiling: float
) -> tuple[int, float]:
    """The best cut between candidates a and b, if it costs less than `ceiling`.

    A long run is probed, then zoomed into.
    """
    start, stop, base = position[a], position[b], below[a]
    rows, width = below[b] - base, stop - start
    # Two bins cost the likelihood of one, less the cut's gain, less at most these remainders.
    floor = rows * math.log(width / rows) - 2 * enumerative * stirling_rest(rows // 2 + 1)
    floor -= 1e-6 + 1e-12 * abs(floor)  # This allows for rounding.
    best, least = -1, np.inf
    first, last = a + 1, b - 1
    while first <= last:
        stride = max(1, (last - first) // _PROBES)
        if stride == 1:
            least = min(least, ceiling)
        for probe in range(first, last + stride, stride):
            cut = min(probe, last)
            left, at = below[np.uint64(cut)] - base, position[np.uint64(cut)]
            if floor - _most_gain(rows, (at - start) / width, left) >= least:
                continue
            cost = bin_cost(left, at - start, enumerative)
            cost += bin_cost(rows - left, stop - at, enumerative)
            if cost < least:
                best, least = cut, cost
        if stride == 1:
            break
        first, last = max(a + 1, best - stride + 1), min(b - 1, best + stride - 1)
    return best, least


@helper
def _best_move(
    problem: Problem, after: Ints, touched: Ints, a: int, bins: int, sweep: int
) -> tuple[int, int, int]:
    """For the bins that start at candidate a: where the move ends, its new cut, and the bins then.

    The end is -1 if no move gains, and the cut is -1 for a merge.
    """
    position, below, prior, enumerative = problem
    b, old, latest = a, 0.0, touched[a]
    gain, end, middle, new_bins = 0.0, -1, -1, bins
    for width in range(1, 4):
        if b == len(position) - 1:
            break
        c = after[b]
        old += bin_cost(below[c] - below[b], position[c] - position[b], enumerative)
        b, latest = c, max(latest, touched[c])
        if latest < sweep:
            continue  # Nothing here has moved since it was last tried.
        now = old + prior[bins] - 1e-7 - 1e-14 * abs(old)
        if width == 2:
            one = bin_cost(below[b] - below[a], position[b] - position[a], enumerative)
            if now - one - prior[bins - 1] > gain:
                gain, end, middle, new_bins = now - one - prior[bins - 1], b, -1, bins - 1
        if b - a == 1:
            continue
        ceiling = now - gain - prior[bins - width + 2]
        cut, two = _best_split(position, below, enumerative, a, b, ceiling)
        if two < ceiling:
            new_bins = bins - width + 2
            gain, end, middle = now - two - prior[new_bins], b, cut
    return end, middle, new_bins


@helper
def linked(cuts: Ints, size: int) -> Ints:
    """A solution as a list through `size` candidates, in which each cut holds the next."""
    after = np.empty(size, np.int64)
    for k in range(len(cuts) - 1):
        after[cuts[k]] = cuts[k + 1]
    return after


@helper
def unlinked(after: Ints, bins: int) -> Ints:
    cuts = np.empty(bins + 1, np.int64)
    cuts[0] = 0
    for k in range(bins):
        cuts[k + 1] = after[cuts[k]]
    return cuts


@kernel
def improve(problem: Problem, start: Ints) -> Ints:
    """Replace one, two or three adjacent bins by one or two, for as long as the cost falls."""
    size = len(problem.position)
    after, touched = linked(start, size), np.empty(size, np.int64)
    for i in range(size):  # np.zeros would take a tenth of a second to compile.
        touched[i] = 0
    bins = len(start) - 1
    for sweep in range(SWEEPS):
        changed = False
        a = 0
        while a < size - 1:
            end, middle, new_bins = _best_move(problem, after, touched, a, bins, sweep)
            if end >= 0:
                after[a], bins, changed = end, new_bins, True
                touched[a] = touched[end] = sweep + 1
                if middle >= 0:
                    after[a], after[middle], touched[middle] = middle, end, sweep + 1
            a = after[a]
        if not changed:
            break
    return unlinked(after, bins)
