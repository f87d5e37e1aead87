"""The greedy merge with a priority queue (the paper's Algorithm 1), run down to one bin."""

import numpy as np

from .costs import Problem, bin_cost
from .jit import Floats, Ints, helper, kernel


@helper
def _replay(winners: Ints, losses: Floats, cut: int, loss: float) -> None:
    """Gives a cut a new loss in a tournament tree, whose root holds the cheapest cut to remove.

    The leaves are the second half of both arrays. Of two equal losses, the left one wins.
    """
    one = np.uint64(1)
    node = np.uint64(len(losses) // 2 + cut)
    losses[node] = loss
    while node > one:
        rival, rival_loss = winners[node ^ one], losses[node ^ one]
        is_beaten = (rival_loss < loss) | ((rival_loss == loss) & (node & one == one))
        cut, loss = cut + is_beaten * (rival - cut), min(loss, rival_loss)
        node >>= one
        winners[node], losses[node] = cut, loss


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
    # `cost` is that of the bin which starts at a cut, and `joined` of the bin without the cut.
    cost, joined = np.empty(size), np.empty(size)
    losses, path = np.empty(2 * size), np.empty(size)
    total = 0.0
    for i in range(size):
        before[i], after[i], rank[i] = i - 1, i + 1, 1
        winners[size + i], losses[size + i] = i, np.inf
    for i in range(size - 1):
        cost[i] = bin_cost(below[i + 1] - below[i], position[i + 1] - position[i], enumerative)
        total += cost[i]
    for i in range(1, size - 1):
        rows, width = below[i + 1] - below[i - 1], position[i + 1] - position[i - 1]
        joined[i] = bin_cost(rows, width, enumerative)
        losses[size + i] = joined[i] - cost[i - 1] - cost[i]
    for node in range(size - 1, 0, -1):
        child = 2 * node + (losses[2 * node] > losses[2 * node + 1])
        winners[node], losses[node] = winners[child], losses[child]

    path[0], path[size - 1] = np.inf, total
    for bins in range(size - 1, 1, -1):
        cut = winners[1]
        left, right = before[cut], after[cut]
        total += losses[1]
        rank[cut], path[bins - 1], cost[left] = bins, total, joined[cut]
        after[left], before[right] = right, left
        _replay(winners, losses, cut, np.inf)
        for near in (left, right):
            if 0 < near < size - 1:
                a, b = before[near], after[near]
                joined[near] = bin_cost(below[b] - below[a], position[b] - position[a], enumerative)
                _replay(winners, losses, near, joined[near] - cost[a] - cost[near])
    return rank, path
