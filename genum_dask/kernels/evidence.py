"""The code of which side each row came from (MODL discretisation: Boullé 2006), in nats."""

import math

import numpy as np

from .jit import Floats, Ints, helper, kernel


@helper
def side_cost(before: float, after: float) -> float:
    """log((a + b + 1)! / (a! b!)): the cost of an interval with so many rows of each side."""
    return math.lgamma(before + after + 2) - math.lgamma(before + 1) - math.lgamma(after + 1)


@kernel
def split_evidence(before: Floats, after: Floats, all_before: Floats, all_after: Floats) -> Floats:
    """What it saves to code each set of rows apart from all the other rows."""
    evidence = np.empty(len(before))
    for i in range(len(before)):
        inside = side_cost(before[i], after[i])
        outside = side_cost(max(all_before[i] - before[i], 0.0), max(all_after[i] - after[i], 0.0))
        evidence[i] = side_cost(all_before[i], all_after[i]) - inside - outside
    return evidence


@kernel
def best_cuts(before: Floats, after: Floats, prices: Floats) -> tuple[Ints, float]:
    """The candidate cuts that give the shortest code, and what they save over one interval.

    `before` and `after` are each side's rows below each candidate. The first and the last
    candidate are the ends, and belong to every solution.
    """
    size = len(before)
    best = np.zeros(size)
    previous = np.zeros(size, np.int64)
    for end in range(1, size):
        best[end] = side_cost(before[end], after[end])
        for start in range(1, end):
            interval = side_cost(before[end] - before[start], after[end] - after[start])
            cost = best[start] + prices[start] + interval
            if cost < best[end]:
                best[end] = cost
                previous[end] = start
    cuts = np.empty(size, np.int64)
    first = size - 1
    cuts[first] = size - 1
    while cuts[first] > 0:
        cuts[first - 1] = previous[cuts[first]]
        first -= 1
    return cuts[first:], side_cost(before[-1], after[-1]) - best[-1]
