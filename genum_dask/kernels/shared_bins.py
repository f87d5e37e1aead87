"""The search for cuts that serve all the groups of a table at once.

`below` has a row for each candidate cut and a column for each group, and holds the rows left of
the cut. The cells' widths are summed and never subtracted, as they can differ by any factor.

The counts have a Dirichlet prior of some concentration `a`, so a bin of width `w` costs `h log w -
log Gamma(h + a) + log Gamma(a)` nats for a slot of `h` rows. Each group has a slot of its own,
unless the code is *pooled*. The groups then share one, and the bin pays for saying which group
each of its rows is in.
"""

import math
from typing import NamedTuple

import numpy as np

from .gamma import log_gamma, log_gammas
from .jit import Floats, Ints, Sums, Table, helper, kernel
from .moves import SWEEPS, linked, unlinked

_NOT_POOLED = np.empty(0)
_LOG_GAMMA_OF_A_HALF = math.lgamma(0.5)


class Dirichlet(NamedTuple):
    """The priors of the counts. The arrays have an item for each group of a pooled code."""

    concentration: float
    empty: float  # log Gamma(concentration)
    strength: float  # the sum of `usual`
    usual: Floats  # A bin is expected to hold the groups in the proportions of these rows.
    usual_empty: Floats  # log Gamma of those


def dirichlet(concentration: float, usual: Floats = _NOT_POOLED) -> Dirichlet:
    empty = log_gammas(np.append(float(concentration), usual))
    return Dirichlet(float(concentration), empty[0], float(usual.sum()), usual, empty[1:])


@helper
def _bin_cost(code: Dirichlet, below: Sums, a: int, b: int, width: float) -> float:
    """A slot whose weights sum to less than zero counts as empty.

    In a pooled code, a bin's groups are in their usual proportions or, at even odds, in any others
    under Jeffreys' prior. So a narrow group pays only for the bins that it is in.
    """
    rows = saved = unusual = 0.0
    left, right = below[a], below[b]
    if not code.strength:
        for group in range(len(left)):
            count = right[group] - left[group]
            if count > 0:
                rows += count
                saved += log_gamma(count + code.concentration) - code.empty
        return rows * math.log(width) - saved
    for group in range(len(left)):
        count = right[group] - left[group]
        if count > 0:
            rows += count
            saved += log_gamma(count + code.usual[group]) - code.usual_empty[group]
            unusual += log_gamma(count + 0.5) - _LOG_GAMMA_OF_A_HALF
    saved -= log_gamma(rows + code.strength) - log_gamma(code.strength)
    unusual -= log_gamma(rows + len(left) / 2) - log_gamma(len(left) / 2)
    saved = max(saved, unusual) + math.log1p(math.exp(-abs(saved - unusual))) - math.log(2)
    return rows * math.log(width) - saved - (log_gamma(rows + code.concentration) - code.empty)


@kernel
def counts_prior(concentration: float, rows: Floats, slots_per_bin: int, size: int) -> Floats:
    """For K below `size`, the rest of the Dirichlet code of sets of so many `rows`."""
    prior = np.empty(size)
    prior[0] = np.inf
    for bins in range(1, size):
        slots = bins * slots_per_bin * concentration
        empty, total = log_gamma(slots), 0.0
        for count in rows:
            total += log_gamma(max(count, 0.0) + slots) - empty
        prior[bins] = total
    return prior


@kernel
def merge_shared(code: Dirichlet, widths: Floats, below: Sums, prior: Floats) -> Ints:
    """The best cuts on the path that removes the cheapest cut again and again."""
    size = len(below)
    before, after = np.empty(size, np.int64), np.empty(size, np.int64)
    rank, width = np.empty(size, np.int64), np.empty(size)
    cost, joined, loss = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        before[i], after[i], rank[i], loss[i] = i - 1, i + 1, 1, np.inf
    for i in range(size - 1):  # `width` and `cost` are those of the bin that starts at a cut.
        width[i], cost[i] = widths[i], _bin_cost(code, below, i, i + 1, widths[i])
    for i in range(1, size - 1):
        joined[i] = _bin_cost(code, below, i - 1, i + 1, width[i - 1] + width[i])
        loss[i] = joined[i] - cost[i - 1] - cost[i]
    best, least, total = size - 1, prior[size - 1], 0.0
    for bins in range(size - 1, 1, -1):
        cut = np.argmin(loss)
        left, right = before[cut], after[cut]
        rank[cut], total = bins, total + loss[cut]
        if total + prior[bins - 1] <= least:
            best, least = bins - 1, total + prior[bins - 1]
        width[left], cost[left] = width[left] + width[cut], joined[cut]
        after[left], before[right], loss[cut] = right, left, np.inf
        for near in (left, right):
            if 0 < near < size - 1:
                a = before[near]
                joined[near] = _bin_cost(code, below, a, after[near], width[a] + width[near])
                loss[near] = joined[near] - cost[a] - cost[near]
    cuts, found = np.empty(best + 1, np.int64), 0
    for i in range(size):
        if rank[i] <= best:
            cuts[found], found = i, found + 1
    return cuts


@helper
def _one_bin(code: Dirichlet, widths: Floats, below: Sums, a: int, b: int) -> float:
    width = 0.0
    for cell in range(a, b):
        width += widths[cell]
    return _bin_cost(code, below, a, b, width)


@helper
def _best_split(code: Dirichlet, widths: Floats, below: Sums, a: int, b: int) -> tuple[int, float]:
    """The best cut between candidates a and b, and the cost of its two bins."""
    rest = np.empty(b - a + 1)
    rest[b - a] = 0.0
    for cut in range(b - 1, a, -1):
        rest[cut - a] = rest[cut - a + 1] + widths[cut]
    best, least, width = -1, np.inf, 0.0
    for cut in range(a + 1, b):
        width += widths[cut - 1]
        cost = _bin_cost(code, below, a, cut, width) + _bin_cost(code, below, cut, b, rest[cut - a])
        if cost < least:
            best, least = cut, cost
    return best, least


class _Splits(NamedTuple):
    """The best splits that were last found for one bin and for two, by their first candidate."""

    end: Table
    cut: Table
    cost: Sums


@helper
def _best_move(
    code: Dirichlet,
    widths: Floats,
    below: Sums,
    prior: Floats,
    after: Ints,
    known: _Splits,
    a: int,
    bins: int,
) -> tuple[int, int, int]:
    """For the bins that start at candidate a: where the move ends, its new cut, and the bins then.

    The end is -1 if no move gains, and the cut is -1 for a merge.
    """
    b, old = a, 0.0
    gain, end, middle, new_bins = 0.0, -1, -1, bins
    for spanned in range(1, 3):
        if b == len(widths):
            break
        old += _one_bin(code, widths, below, b, after[b])
        b = after[b]
        now = old + prior[bins] - 1e-6 - 1e-13 * abs(old)
        if spanned == 2:
            one = _one_bin(code, widths, below, a, b) + prior[bins - 1]
            if now - one > gain:
                gain, end, middle, new_bins = now - one, b, -1, bins - 1
        if b - a > 1:
            at = a, spanned - 1
            if known.end[at] != b:
                known.end[at] = b
                known.cut[at], known.cost[at] = _best_split(code, widths, below, a, b)
            two = known.cost[at] + prior[bins - spanned + 2]
            if now - two > gain:
                gain, end, middle, new_bins = now - two, b, known.cut[at], bins - spanned + 2
    return end, middle, new_bins


@kernel
def improve_shared(
    code: Dirichlet, widths: Floats, below: Sums, prior: Floats, start: Ints
) -> Ints:
    """Splits, joins and shifts bins for as long as the cost falls."""
    size = len(below)
    after, bins = linked(start, size), len(start) - 1
    known = _Splits(
        np.empty((size, 2), np.int64), np.empty((size, 2), np.int64), np.empty((size, 2))
    )
    for a in range(size):
        known.end[a, 0] = known.end[a, 1] = -1
    for _ in range(SWEEPS):
        changed, a = False, 0
        while a < len(widths):
            end, middle, bins = _best_move(code, widths, below, prior, after, known, a, bins)
            if end >= 0:
                after[a], changed = end, True
            if middle >= 0:
                after[a], after[middle] = middle, end
            a = after[a]
        if not changed:
            break
    return unlinked(after, bins)


@kernel
def shared_cost(code: Dirichlet, widths: Floats, below: Sums, cuts: Ints) -> float:
    """The cost of the bins between these cuts, without the prior."""
    total = 0.0
    for k in range(1, len(cuts)):
        total += _one_bin(code, widths, below, cuts[k - 1], cuts[k])
    return total
