"""The heuristic search among one set of candidate cuts. It serves every criterion."""

from typing import NamedTuple

import numpy as np

from ..kernels.costs import Problem, bins_cost
from ..kernels.dynamic import at_price, by_bins
from ..kernels.greedy import merge_path
from ..kernels.jit import Ints
from ..kernels.moves import improve
from ..kernels.thinning import thin

_PRICED_STEPS = 1_000_000  # size^2 / K of a pruned dynamic programme that takes about 60 ms
_CHEAP_STEPS = 8_000  # the same for one so quick that several prices can be tried,
_FEW_BINS = 70  # which pays only below this K, where the prior's slope changes fast
_LAYERED_STEPS = 30_000_000  # size^2 K of a programme by number of bins that takes as long
_LAYERED_EXCESS = 8  # times that budget is still spent where the pre-merge stalls
_SAME_PRICE = 0.1  # nats: a nearer price gives the same cuts again,
_SAME_PRICE_IF_CHEAP = 0.02  # though not always, so a cheap programme looks closer
_LEAST_CANDIDATES = 100  # a small column is searched whole
_CANDIDATES_PER_ROOT = 6  # times the cube root of the rows: about 8 for each bin of a smooth fit
_CANDIDATES_PER_BIN = 20  # with many bins, more double the time to gain a few nats
_NEIGHBOURS = 2  # on each side of a greedy cut, so that the programme can shift it


class Solution(NamedTuple):
    cuts: Ints
    cost: float

    @property
    def bins(self) -> int:
        return len(self.cuts) - 1


def solve(problem: Problem, start: Solution | None = None) -> Solution:
    """Greedy merge and local moves, then the dynamic programme with the prior linearised in K."""
    best = start or greedy(problem)
    # The programme's work grows as size^2 / K. Past the budget it sees fewer candidates.
    target = int((_PRICED_STEPS * best.bins) ** 0.5)
    if best.bins >= _FEW_BINS:
        target = min(target, _CANDIDATES_PER_BIN * best.bins)
    if at_limit(problem, best.bins):
        target = min(target, int((_LAYERED_STEPS / best.bins) ** 0.5))
    kept = _with_neighbours(problem, premerge(problem, target), best.cuts)
    part = restrict(problem, kept)
    if (
        at_limit(problem, best.bins)
        and best.bins * len(kept) ** 2 < _LAYERED_EXCESS * _LAYERED_STEPS
    ):
        found = evaluate(part, by_bins(part, best.bins))
    else:
        # Each price leads to a local optimum in K; few bins make the prior's slope change fast.
        cheap = len(kept) ** 2 < _CHEAP_STEPS * best.bins and best.bins < _FEW_BINS
        others = (best.bins - 1, best.bins + 1, 2 * best.bins + 2) if cheap else ()
        found = linearised(part, best.bins, *others)
    if found.cost >= best.cost:
        return best
    return evaluate(problem, improve(problem, kept[found.cuts]))


def greedy(problem: Problem) -> Solution:
    kept = premerge(problem, working_size(problem))
    part = restrict(problem, kept)
    rank, path = merge_path(part)
    bins = int((path + part.prior[: len(path)]).argmin())
    return evaluate(problem, improve(problem, kept[rank <= bins]))


def linearised(problem: Problem, *guesses: int) -> Solution:
    """The best of the solutions at the prior's slope, from each guess of K and where it leads."""
    size = len(problem.position)
    best = evaluate(problem, np.array([0, size - 1]))
    tried: set[int] = set()
    same = _SAME_PRICE_IF_CHEAP if len(guesses) > 1 else _SAME_PRICE
    queue, prices = list(guesses), [np.inf]
    while queue and size > 2 and len(prices) <= 2 * len(guesses):
        if (bins := queue.pop(0)) in tried:
            continue
        tried.add(bins)
        price = slope(problem, bins)
        if min(abs(price - other) for other in prices) < same:
            continue
        prices.append(price)
        cuts, cost = at_price(problem, price)
        if cost + problem.prior[len(cuts) - 1] < best.cost:
            best = Solution(cuts, cost + problem.prior[len(cuts) - 1])
        queue.append(len(cuts) - 1)
    return best


def slope(problem: Problem, bins: int) -> float:
    """The price of one more bin near this number of bins."""
    top = len(problem.position) - 1
    low, high = max(min(bins, top) - 1, 1), min(max(bins, 1) + 1, top)
    if problem.prior[high] == np.inf:
        return np.inf if high <= 2 else slope(problem, high // 2)
    return max(float(problem.prior[high] - problem.prior[low]) / (high - low), 0.0)


def at_limit(problem: Problem, bins: int) -> bool:
    return bins + 1 < len(problem.position) and problem.prior[bins + 1] == np.inf


def evaluate(problem: Problem, cuts: Ints) -> Solution:
    return Solution(cuts, bins_cost(problem, cuts) + float(problem.prior[len(cuts) - 1]))


def working_size(problem: Problem) -> int:
    """Candidates enough for a smooth density, whose bins grow as the cube root of the rows."""
    return _LEAST_CANDIDATES + _CANDIDATES_PER_ROOT * round(int(problem.below[-1]) ** (1 / 3))


def premerge(problem: Problem, target: int) -> Ints:
    size = len(problem.position)
    return thin(problem.position, problem.below, target) if size > target else np.arange(size)


def restrict(problem: Problem, kept: Ints) -> Problem:
    if len(kept) == len(problem.position):
        return problem
    return Problem(problem.position[kept], problem.below[kept], problem.prior, problem.enumerative)


def _with_neighbours(problem: Problem, kept: Ints, cuts: Ints) -> Ints:
    if len(kept) == len(problem.position):
        return kept
    marked = np.zeros(len(problem.position), bool)
    marked[kept] = True
    marked[
        np.clip(cuts[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), 0, len(marked) - 1)
    ] = True
    return np.flatnonzero(marked)
