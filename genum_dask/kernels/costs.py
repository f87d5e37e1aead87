"""The cost of a bin, and of a histogram, in nats.

Every criterion charges a bin of `h` rows and width `w` the likelihood term `h log(w / h)`. The
enumerative ones charge `h log w - log h!` (Zelaya Mendizábal, Boullé and Rossi 2023, table 2),
which differs by `stirling_rest(h)` and by terms whose sum is the same for all histograms. Written
so, no large log-gammas are subtracted, and the digits that decide a merge survive at 10^12 rows.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, helper, kernel

# A look-up in a table of this size spares most bins a division and a second logarithm.
_TABLE_SIZE = 4096
# This is log h! + h for each count h.
_FACTORIALS = np.array([math.lgamma(h + 1) + h for h in range(_TABLE_SIZE)])


class Problem(NamedTuple):
    """Candidate cuts and what they cost. A solution is an increasing array of their indices.

    The first and the last candidate are the histogram's ends, and belong to every solution.
    """

    position: Floats
    below: Ints  # the rows left of each candidate
    prior: Floats  # the cost of having K bins, by K; infinite where K is not allowed
    enumerative: bool


@helper
def stirling_rest(count: int) -> float:
    """log(count!) - count log(count) + count."""
    if count < _TABLE_SIZE:
        return float(_FACTORIALS[count]) - count * math.log(max(count, 1))
    return 0.5 * math.log(2 * math.pi * count) + (1 - 1 / (30.0 * count * count)) / (12.0 * count)


@helper
def bin_cost(count: int, width: float, enumerative: bool) -> float:
    if count == 0:
        return 0.0
    if enumerative and count < _TABLE_SIZE:
        return count * math.log(width) - float(_FACTORIALS[np.uint64(count)])
    cost = count * math.log(width / count)
    return cost - stirling_rest(count) if enumerative else cost


@kernel
def bins_cost(problem: Problem, cuts: Ints) -> float:
    """The cost of a solution, without the prior."""
    position, below, _, enumerative = problem
    total = lost = 0.0
    for k in range(1, len(cuts)):
        a, b = cuts[k - 1], cuts[k]
        term = bin_cost(below[b] - below[a], position[b] - position[a], enumerative) - lost
        after = total + term
        lost = (after - total) - term  # This is Kahan's summation.
        total = after
    return total
