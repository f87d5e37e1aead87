"""The bins of a column that describe a target's classes in the fewest nats.

docs/method.md gives the criterion. `kernels/class_costs.py` has the cost of one bin.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.class_costs import cheapest_bins, class_costs
from ..kernels.jit import Floats, Ints, Sums
from .cells import levels_of

# A prior weighs as much as one of these numbers of rows. A strong one suits a slight relation.
STRENGTHS = 4, 16, 64, 256, 1024
# Bins must save so many nats before they count. Under 1% of independent columns then do.
START = 3.0
MOST_BINS = 64  # More bins cannot be read, and add next to nothing.


class Binning(NamedTuple):
    cost: float  # in nats
    bins: Ints  # the bin of each cell


class _Cuts(NamedTuple):
    cost: float
    starts: Ints  # the first cell of each bin
    usual: Floats  # the prior


class Classes:
    """The rows of each class, in all and where the column is missing."""

    def __init__(self, total: Floats, missing: Floats) -> None:
        self.total, self.missing = total, missing
        self.priors = [strength * total / total.sum() for strength in STRENGTHS]

    def cost(self, counts: Sums, priors: Sequence[Floats]) -> float:
        """Of these bins and of the missing rows, under the best of the priors."""
        counts = np.concatenate([counts, self.missing[None]])
        return min(float(class_costs(counts, usual).sum()) for usual in priors)


def entropy(counts: Floats) -> float:
    """The nats that it takes to say the class of every row, given the shares in its last axis."""
    shares = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return float(-(counts * np.log(np.where(counts > 0, shares, 1))).sum())


def cut_cells(counts: Sums, depths: Ints, classes: Classes) -> Binning:
    """`counts` has a row for each cell, in order. The choice is among the cuts of each depth."""
    best = _Cuts(math.inf, np.empty(0, np.int64), np.empty(0))
    for level in levels_of(depths):
        # Many cells are slow to search, and so get the prior that has served fewer best.
        for usual in classes.priors if len(level) <= MOST_BINS else [best.usual]:
            best = min(best, _cut_level(counts, level, usual, classes), key=lambda cuts: cuts.cost)
    cost, starts, usual = best
    # The number of cuts is paid for only now. Within the search, it would flatten gentle slopes.
    cost += math.log(max(len(starts) - 1, 1))
    # To take all the cuts of a level is cheap, but those between alike bins are of no use.
    starts = starts[cheapest_bins(np.add.reduceat(counts, starts), usual, np.zeros(len(starts)))]
    return Binning(cost, starts.searchsorted(np.arange(len(counts)), "right") - 1)


def _cut_level(counts: Sums, level: Ints, usual: Floats, classes: Classes) -> _Cuts:
    own, prior = np.add.reduceat(counts, level), _cuts_prior(len(level) - 1)
    starts = cheapest_bins(own, usual, prior)
    cost = prior[len(starts) - 1] + classes.cost(np.add.reduceat(own, starts), [usual])
    return _Cuts(cost, level[starts], usual)


def _cuts_prior(candidates: int) -> Floats:
    """For each number of cuts, the nats that say which they are. To take all is free."""
    cuts = np.arange(1, min(candidates + 1, MOST_BINS))
    return np.append(0, np.log((candidates + 1 - cuts) / cuts).cumsum())
