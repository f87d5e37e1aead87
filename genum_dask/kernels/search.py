"""The heuristic search among one set of candidate cuts. It serves every criterion.

The functions give a solution's cuts, and its cost with the prior.
"""

import numpy as np

from .costs import Problem, bins_cost
from .dynamic import at_price
from .greedy import merge_path
from .jit import Floats, Ints, frozen, helper, kernel
from .moves import improve

_LEAST_CANDIDATES = 100  # A column with fewer candidates is searched whole.
# So many candidates for the cube root of the rows are about 8 for each bin of a smooth fit.
_CANDIDATES_PER_ROOT = 6
_SAME_PRICE = 0.1  # A price that is nearer than this many nats mostly gives the same cuts again.
_SAME_PRICE_IF_CHEAP = 0.02  # A cheap programme tries nearer prices too.


@helper
def working_size(rows: int) -> int:
    """Candidates enough for a smooth density, whose bins grow as the cube root of the rows."""
    return _LEAST_CANDIDATES + _CANDIDATES_PER_ROOT * int(rows ** (1 / 3) + 0.5)


@helper
def restrict(position: Floats, below: Ints, kept: Ints) -> tuple[Floats, Ints]:
    kept_position, kept_below = np.empty(len(kept)), np.empty(len(kept), np.int64)
    for i in range(len(kept)):
        kept_position[i], kept_below[i] = position[kept[i]], below[kept[i]]
    return frozen(kept_position), frozen(kept_below)


@helper
def cheapest_bins(path: Floats, prior: Floats) -> int:
    """The number of bins at which a path of merges costs least."""
    best = 1
    for bins in range(2, len(path)):
        if path[bins] + prior[bins] < path[best] + prior[best]:
            best = bins
    return best


@kernel
def greedy(problem: Problem, kept: Ints) -> tuple[Ints, float]:
    """The best solution on the greedy merge of the `kept` candidates, after the local moves."""
    position, below = restrict(problem.position, problem.below, kept)
    rank, path = merge_path(Problem(position, below, problem.prior, problem.enumerative))
    bins = cheapest_bins(path, problem.prior)
    start, found = np.empty(bins + 1, np.int64), 0
    for i in range(len(kept)):
        if rank[i] <= bins:
            start[found] = kept[i]
            found += 1
    cuts = improve(problem, start)
    return cuts, bins_cost(problem, cuts) + problem.prior[len(cuts) - 1]


@helper
def _slope(problem: Problem, bins: int) -> float:
    """The price of one more bin near this number of bins."""
    top = len(problem.position) - 1
    while True:
        low, high = max(min(bins, top) - 1, 1), min(max(bins, 1) + 1, top)
        if problem.prior[high] < np.inf:
            return max(float(problem.prior[high] - problem.prior[low]) / (high - low), 0.0)
        if high <= 2:
            return np.inf
        bins = high // 2


@kernel
def linearised(problem: Problem, guesses: Ints) -> tuple[Ints, float]:
    """The best of the solutions at the prior's slope, from each guess of K and where it leads."""
    best = np.empty(2, np.int64)
    best[0], best[1] = 0, len(problem.position) - 1
    least = bins_cost(problem, best) + problem.prior[1]
    same = _SAME_PRICE_IF_CHEAP if len(guesses) > 1 else _SAME_PRICE
    prices, outcomes = np.empty(2 * len(guesses)), np.empty(2 * len(guesses), np.int64)
    turn = solved = 0
    while turn < len(guesses) + solved and solved < len(prices) and len(problem.position) > 2:
        bins = guesses[turn] if turn < len(guesses) else outcomes[turn - len(guesses)]
        turn += 1
        price = _slope(problem, bins)
        is_new = price < np.inf
        for earlier in range(solved):
            is_new &= abs(price - prices[earlier]) >= same
        if is_new:
            cuts, cost = at_price(problem, price)
            prices[solved], outcomes[solved] = price, len(cuts) - 1
            solved += 1
            if cost + problem.prior[len(cuts) - 1] < least:
                best, least = cuts, cost + problem.prior[len(cuts) - 1]
    return best, least
