"""What it costs to say the class of each row in a bin, and the cuts for which that is least.

The classes have a Dirichlet prior, whose parameters are the `usual` rows of each. A bin of h rows,
n_c of them in class c, so costs log Gamma(h + s) - log Gamma(s) - sum_c (log Gamma(n_c + usual_c) -
log Gamma(usual_c)) nats, where s is the sum of `usual`. With all of `usual` at 1, this is the cost
of Boullé's MODL (Machine Learning 65, 2006).
"""

import numpy as np

from .gamma import log_gamma
from .instructions import BLOCK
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


@helper
def _keep_better(gains: Floats, group: int, best: Floats, groups: Ints) -> None:
    for i in range(len(groups)):
        gain, most, other = gains[i], best[i], groups[i]
        best[i], groups[i] = gain if gain > most else most, group if gain > most else other


@kernel
def likeliest_groups(by_class: Sums, log_shares: Sums, log_sizes: Floats) -> Ints:
    """For each value, the group in which it costs least.

    `by_class` has a row for each class and a column for each value, so that the inner loops are
    long and vectorised. `log_shares` has a row for each group.
    """
    found, gains, best = np.zeros(by_class.shape[1], np.int64), np.empty(BLOCK), np.empty(BLOCK)
    for first in range(0, len(found), BLOCK):
        own = found[first : first + BLOCK]
        for i in range(len(own)):
            best[i] = -np.inf
        for group in range(len(log_sizes)):
            for i in range(len(own)):
                gains[i] = log_sizes[group]
            for c in range(len(by_class)):
                rows, log_share = by_class[c, first:], log_shares[group, c]
                for i in range(len(own)):
                    gains[i] += rows[i] * log_share
            _keep_better(gains, group, best, own)
    return found


@kernel
def cheapest_join(totals: Sums, sizes: Floats, usual: Floats) -> tuple[int, int]:
    """The two groups that it costs least to join. They have so many values, and these rows."""
    (strength, empty), alone = _constants(usual), np.empty(len(totals))
    for a in range(len(totals)):
        alone[a] = _cost(totals[a], usual, strength, empty) - log_gamma(sizes[a] + 1)
    best, least, both = (0, 1), np.inf, np.empty(len(usual))
    for a in range(len(totals)):
        for b in range(a + 1, len(totals)):
            for c in range(len(usual)):
                both[c] = totals[a, c] + totals[b, c]
            cost = _cost(both, usual, strength, empty) - log_gamma(sizes[a] + sizes[b] + 1)
            if cost - alone[a] - alone[b] < least:
                best, least = (a, b), cost - alone[a] - alone[b]
    return best


@kernel
def group_totals(groups: Ints, counts: Sums, size: int) -> Sums:
    totals = np.zeros((size, counts.shape[1]))
    for i in range(len(groups)):
        for c in range(counts.shape[1]):
            totals[groups[i], c] += counts[i, c]
    return totals
