"""What it costs to say the class of each row in a bin, and the cuts for which that is least.

The classes have a Dirichlet prior, whose parameters are the `usual` rows of each. A bin of h rows,
n_c of them in class c, so costs log Gamma(h + s) - log Gamma(s) - sum_c (log Gamma(n_c + usual_c) -
log Gamma(usual_c)) nats, where s is the sum of `usual`. With all of `usual` at 1, this is the cost
of Boullé's MODL (Machine Learning 65, 2006).
"""

import numpy as np

from .gamma import log_gamma
from .jit import Floats, Ints, Sums, helper, kernel


@helper
def _constants(usual: Floats) -> tuple[float, Floats]:
    strength, empty = 0.0, np.empty(len(usual))
    for c in range(len(usual)):
        strength, empty[c] = strength + usual[c], log_gamma(usual[c])
    return strength, empty


@helper
def _cost(counts: Floats, usual: Floats, strength: float, empty: Floats) -> float:
    """It is too high by log Gamma(strength)."""
    rows = saved = 0.0
    for c in range(len(counts)):
        if counts[c] > 0:
            rows += counts[c]
            saved += log_gamma(counts[c] + usual[c]) - empty[c]
    return log_gamma(rows + strength) - saved


@kernel
def class_costs(counts: Sums, usual: Floats) -> Floats:
    """The cost of each bin. `counts` has a row for each, and a column for each class."""
    strength, empty = _constants(usual)
    costs, none = np.empty(len(counts)), log_gamma(strength)
    for i in range(len(counts)):
        costs[i] = _cost(counts[i], usual, strength, empty) - none
    return costs


@helper
def _spans(counts: Sums, usual: Floats) -> Sums:
    """At [a, b], the cost of one bin of the cells from a up to, but without, b."""
    cells, classes = counts.shape
    strength, empty = _constants(usual)
    spans, total, none = np.empty((cells, cells + 1)), np.empty(classes), log_gamma(strength)
    for a in range(cells):
        for c in range(classes):
            total[c] = 0.0
        for b in range(a, cells):
            for c in range(classes):
                total[c] += counts[b, c]
            spans[a, b + 1] = _cost(total, usual, strength, empty) - none
    return spans


@kernel
def cheapest_bins(counts: Sums, usual: Floats, prior: Floats) -> Ints:
    """The first cell of each bin, by dynamic programming. `prior[k]` is the cost of k + 1 bins."""
    cells, spans = len(counts), _spans(counts, usual)
    least = np.empty((len(prior), cells + 1))  # of so many cuts among so many cells
    best = 0
    for cuts in range(len(prior)):
        row = least[cuts]
        for b in range(1, cells + 1):
            row[b] = np.inf if cuts else spans[0, b]
        for a in range(cuts, cells if cuts else 0):
            before, rest, own = least[cuts - 1, a], row[a + 1 :], spans[a, a + 1 :]
            for i in range(len(rest)):
                rest[i] = before + own[i] if before + own[i] < rest[i] else rest[i]
        if row[cells] + prior[cuts] < least[best, cells] + prior[best]:
            best = cuts
    starts, end = np.empty(best + 1, np.int64), cells
    starts[0] = 0
    for cuts in range(best, 0, -1):
        a = cuts
        while least[cuts - 1, a] + spans[a, end] > least[cuts, end]:
            a += 1
        starts[cuts] = end = a
    return starts
