"""The full search among one set of candidate cuts: which programme runs, and on how many."""

from typing import NamedTuple

import numpy as np

from ..kernels import search
from ..kernels.costs import Problem, bins_cost
from ..kernels.dynamic import by_bins
from ..kernels.jit import Ints
from ..kernels.moves import improve
from ..kernels.thinning import thin

# A pruned dynamic programme takes about 60 ms where size^2 / K is this large.
_PRICED_STEPS = 1_000_000
# Where size^2 / K is this small, the programme is so quick that several prices can be tried.
_CHEAP_STEPS = 8_000
_FEW_BINS = 70  # Several prices pay only below this K, where the prior's slope changes fast.
# A programme by number of bins takes about 60 ms where size^2 K is this large.
_LAYERED_STEPS = 30_000_000
_LAYERED_EXCESS = 8  # So many times that budget is still spent where the pre-merge stalls.
# With many bins, more candidates for each double the time to gain a few nats.
_CANDIDATES_PER_BIN = 20
# So many candidates stay on each side of a greedy cut, so that the programme can shift it.
_NEIGHBOURS = 2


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
        found = Solution(*search.linearised(part, np.array([best.bins, *others])))
    if found.cost >= best.cost:
        return best
    return evaluate(problem, improve(problem, kept[found.cuts]))


def greedy(problem: Problem) -> Solution:
    kept = premerge(problem, search.working_size(int(problem.below[-1])))
    return Solution(*search.greedy(problem, kept))


def at_limit(problem: Problem, bins: int) -> bool:
    return bins + 1 < len(problem.position) and problem.prior[bins + 1] == np.inf


def evaluate(problem: Problem, cuts: Ints) -> Solution:
    return Solution(cuts, bins_cost(problem, cuts) + float(problem.prior[len(cuts) - 1]))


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
