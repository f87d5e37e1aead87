"""The bins of a column that describe a target's classes in the fewest nats.

docs/method.md gives the criterion. `kernels/class_costs.py` has the cost of one bin.
"""

import math
from collections.abc import Iterator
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


class Classes(NamedTuple):
    """The rows of each class, in all and where the column is missing."""

    total: Floats
    missing: Floats

    @property
    def plain_cost(self) -> float:
        """Without the column."""
        return entropy(self.total)

    def priors(self) -> Iterator[Floats]:
        return (strength * self.total / self.total.sum() for strength in STRENGTHS)

    def cost(self, counts: Sums, usual: Floats) -> float:
        """Of these bins and of the missing rows."""
        return float(class_costs(np.vstack([counts, self.missing]), usual).sum())


def entropy(counts: Floats) -> float:
    """The nats that it takes to say the class of every row, given the shares in its last axis."""
    shares = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return float(-(counts * np.log(np.where(counts > 0, shares, 1))).sum())


def cut_cells(counts: Sums, depths: Ints, classes: Classes) -> Binning:
    """`counts` has a row for each cell, in order. The choice is among the cuts of each depth."""
    found = []
    for level in levels_of(depths):
        own, prior = np.add.reduceat(counts, level), _cuts_prior(len(level) - 1)
        for usual in classes.priors():
            starts = cheapest_bins(own, usual, prior)
            cost = prior[len(starts) - 1] + classes.cost(np.add.reduceat(own, starts), usual)
            found.append((cost, level[starts]))
    cost, starts = min(found, key=lambda each: each[0])
    # The number of cuts is paid for only now. Within the search, it would flatten gentle slopes.
    cost += math.log(max(len(starts) - 1, 1))
    return Binning(cost, starts.searchsorted(np.arange(len(counts)), "right") - 1)


def _cuts_prior(candidates: int) -> Floats:
    """For each number of cuts, the nats that say which they are. To take all is free."""
    cuts = np.arange(1, min(candidates + 1, MOST_BINS))
    return np.append(0, np.log((candidates + 1 - cuts) / cuts).cumsum())
