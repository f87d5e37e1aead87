"""The cost of a bin, of the number of bins, and of a histogram, in nats."""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, helper, kernel

# A look-up in a table of this size spares most bins a division and a second logarithm.
_TABLE_SIZE = 4096
# This is log h! + h for each count h.
_FACTORIALS = np.array([math.lgamma(h + 1) + h for h in range(_TABLE_SIZE)])
# Rissanen's code is looked up for up to this many bins, because it takes four logarithms.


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
        lost = (after - total) - term  # Kahan's summation
        total = after
    return total


@helper
def log_star(k: float) -> float:
    """Rissanen's universal code for integers, in nats."""
    bits = math.log2(2.865064)
    while k > 1:
        k = math.log2(k)
        bits += k
    return bits * math.log(2)


_LOG_STARS = np.array([log_star(k) for k in range(_TABLE_SIZE)])


@kernel
def enum_prior(rows: float, cells: float, size: int) -> Floats:
    """log* K + log C(rows + K - 1, K - 1) + log C(cells + K - 1, K - 1), for K below `size`.

    The binomials are summed term by term, which is exact for any number of rows. No bins at all is
    never allowed.
    """
    prior = np.empty(size)
    prior[0], binomials = np.inf, 0.0
    for bins in range(1, size):
        code = _LOG_STARS[np.uint64(bins)] if bins < _TABLE_SIZE else log_star(float(bins))
        prior[bins] = code + binomials
        if cells < 1e250:
            binomials += math.log((bins + rows) * (bins + cells) / (bins * bins))
        else:  # The product would overflow.
            binomials += math.log(1 + rows / bins) + math.log(cells / bins)
    return prior
