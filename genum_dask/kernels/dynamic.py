"""Dynamic programmes over the candidate cuts."""

import numpy as np

from .costs import Problem, bin_cost
from .jit import Floats, Ints, helper, kernel


@kernel
def at_price(problem: Problem, price: float) -> tuple[Ints, float]:
    """The best solution if every bin cost `price` in place of the prior, and its bins' cost.

    Splitting a bin never raises its cost, so a start that falls a whole `price` behind can never
    win again and is dropped: the pruning of PELT (Killick, Fearnhead and Eckley 2012).
    """
    position, below, _, enumerative = problem
    size = len(position)
    best, previous = np.empty(size), np.empty(size, np.int64)
    starts, costs = np.empty(size, np.int64), np.empty(size)
    best[0], starts[0], alive = 0.0, 0, 1
    for end in range(1, size):
        least, choice = np.inf, 0
        for s in range(alive):
            a = np.uint64(starts[s])
            cost = best[a] + bin_cost(
                below[end] - below[a], position[end] - position[a], enumerative
            )
            costs[s] = cost
            if cost < least:
                least, choice = cost, starts[s]
        best[end], previous[end] = least + price, choice
        kept = 0
        for s in range(alive):
            starts[np.uint64(kept)] = starts[s]
            kept += costs[s] < least + price
        starts[kept], alive = end, kept + 1
    first = size - 1
    starts[first] = size - 1
    while starts[first] > 0:
        starts[first - 1] = previous[starts[first]]
        first -= 1
    return starts[first:], best[size - 1] - price * (size - 1 - first)


@helper
def _trace_back(problem: Problem, best: Floats, bins: int) -> Ints:
    """The cuts that give `best[-1, bins]`."""
    position, below, _, enumerative = problem
    cuts = np.zeros(bins + 1, np.int64)
    cuts[bins] = len(position) - 1
    for k in range(bins, 1, -1):
        end, least = cuts[k], np.inf
        for a in range(end):
            cost = bin_cost(below[end] - below[a], position[end] - position[a], enumerative)
            if best[a, k - 1] + cost < least:
                least, cuts[k - 1] = best[a, k - 1] + cost, a
    return cuts


@kernel
def by_bins(problem: Problem, most: int) -> Ints:
    """The best solution of at most `most` bins, under any prior. Takes `most` x size^2 steps."""
    position, below, prior, enumerative = problem
    size = len(position)
    best: Floats = np.empty((size, most + 1))
    for end in range(size):
        for k in range(most + 1):
            best[end, k] = np.inf
    best[0, 0] = 0.0
    for end in range(1, size):
        row = best[end]
        for a in range(end):
            cost = bin_cost(below[end] - below[a], position[end] - position[a], enumerative)
            source = best[a]
            for k in range(most):
                option = source[k] + cost
                row[k + 1] = option if option < row[k + 1] else row[k + 1]
    bins = 1
    for k in range(2, most + 1):
        if best[size - 1, k] + prior[k] < best[size - 1, bins] + prior[bins]:
            bins = k
    return _trace_back(problem, best, bins)
