"""The exact search: `search="optimal"`."""

import numpy as np

from ..kernels.costs import Problem
from ..kernels.dynamic import at_price, by_bins
from ..kernels.jit import Floats
from .heuristic import Solution, evaluate, solve

MAX_CANDIDATES = 2**15  # The programme is quadratic, and takes minutes on more candidates.
_PRICES = 12  # More prices than this seldom rule out another K.
_FEW_BINS = 16  # Up to this K, the programme by number of bins is cheaper than another price.
_TOLERANCE = 1e-7  # The rounding error of a cost is below this many nats.


def check_size(candidates: int) -> None:
    if candidates > MAX_CANDIDATES:
        raise ValueError(
            f"search='optimal' takes at most {MAX_CANDIDATES:,} candidate cuts, and this column "
            f"has {candidates:,}. Use search='greedy', a coarser epsilon, or a smaller max_cells."
        )


def lower_bounds(problem: Problem, prices: Floats) -> Floats:
    """By K, a cost that the bins of no solution go below."""
    bounds = np.full(len(problem.position), -np.inf)
    for price in prices:
        _tighten(bounds, problem, float(price))
    return bounds


def solve_exactly(
    problem: Problem, ceiling: float = np.inf, known: Floats | None = None
) -> Solution:
    """The optimum, if it costs less than `ceiling`. `known` are bounds that hold here.

    The best solution at a fixed price per bin bounds the cost of every K from below. A few prices
    mostly rule out every K but the best; the programme by number of bins settles the rest.
    """
    size = len(problem.position)
    best = solve(problem)
    bounds = np.full(size, -np.inf)
    if known is not None:
        bounds[: len(known)] = known[:size]
    prior = problem.prior[:size]
    allowed = np.flatnonzero(np.isfinite(prior))[1:]  # One bin has been tried.
    tried: list[float] = []
    while True:
        goal = min(best.cost, ceiling) - _TOLERANCE
        open_bins = allowed[bounds[allowed] + prior[allowed] < goal]
        if not len(open_bins):
            return best
        # Rule out the most bins first, by the chord of the prior over the last open run.
        last = open_bins[-1]
        first = open_bins[np.flatnonzero(np.diff(open_bins, prepend=-1) > 1)[-1]]
        first = min(max(first, last // 8), last - 1)
        price = max(float(prior[last] - prior[first]) / (last - first), 0.0)
        if last <= _FEW_BINS or price in tried or len(tried) == _PRICES:
            return min(best, evaluate(problem, by_bins(problem, int(last))), key=lambda s: s.cost)
        tried.append(price)
        best = min(best, _tighten(bounds, problem, price), key=lambda s: s.cost)


def _tighten(bounds: Floats, problem: Problem, price: float) -> Solution:
    cuts, cost = at_price(problem, price)
    np.maximum(bounds, cost - price * (np.arange(len(bounds)) - (len(cuts) - 1)), out=bounds)
    return evaluate(problem, cuts)
