"""The greedy merge with a priority queue (the paper's Algorithm 1), run down to one bin."""

import numpy as np

from .costs import Problem, bin_cost
from .jit import Floats, Ints, helper, kernel


@helper
def _replay(winners: Ints, loss: Floats, cut: int) -> None:
    """Update a tournament tree, whose root holds the cut that is cheapest to remove."""
    node = (len(loss) + cut) >> 1
    while node:
        left, right = winners[2 * node], winners[2 * node + 1]
        winners[node] = left if loss[left] <= loss[right] else right
        node >>= 1


@kernel
def merge_path(problem: Problem) -> tuple[Ints, Floats]:
    """Remove the cheapest cut again and again.

    Returns for each candidate the fewest bins at which it is still a cut, and by K the cost of
    the K bins on the path, without the prior.
    """
    position, below, _, enumerative = problem
    size = len(position)
    before, after = np.empty(size, np.int64), np.empty(size, np.int64)
    rank, winners = np.empty(size, np.int64), np.empty(2 * size, np.int64)
    cost, loss, path = np.empty(size), np.empty(size), np.empty(size)
    total = 0.0
    for i in range(size):
        before[i], after[i], rank[i], winners[size + i], loss[i] = i - 1, i + 1, 1, i, np.inf
    for i in range(size - 1):  # cost[i] is that of the bin which starts at cut i
        cost[i] = bin_cost(below[i + 1] - below[i], position[i + 1] - position[i], enumerative)
        total += cost[i]
    for i in range(1, size - 1):
        both = bin_cost(below[i + 1] - below[i - 1], position[i + 1] - position[i - 1], enumerative)
        loss[i] = both - cost[i - 1] - cost[i]
    for node in range(size - 1, 0, -1):
        left, right = winners[2 * node], winners[2 * node + 1]
        winners[node] = left if loss[left] <= loss[right] else right

    path[0], path[size - 1] = np.inf, total
    for bins in range(size - 1, 1, -1):
        cut = winners[1]
        left, right = before[cut], after[cut]
        rank[cut] = bins
        total += loss[cut]
        path[bins - 1] = total
        cost[left] = bin_cost(
            below[right] - below[left], position[right] - position[left], enumerative
        )
        after[left], before[right], loss[cut] = right, left, np.inf
        _replay(winners, loss, cut)
        for near in (left, right):
            if 0 < near < size - 1:
                a, b = before[near], after[near]
                both = bin_cost(below[b] - below[a], position[b] - position[a], enumerative)
                loss[near] = both - cost[a] - cost[near]
                _replay(winners, loss, near)
    return rank, path
