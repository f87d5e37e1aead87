"""The groups of a text column's values that describe a target's classes in the fewest nats.

Each value pays for the choice of its group. It pays little for the group of most values, so a few
values can stand out from thousands. docs/method.md gives the criterion.
"""

import math
import operator

import numpy as np

from ..kernels.class_costs import cheapest_join, group_totals, likeliest_groups
from ..kernels.gamma import log_gammas
from ..kernels.jit import Floats, Ints, Sums
from .search import MOST_BINS, Binning, Classes, entropy

_POOLS = 1, 8, 64  # The criterion picks one of these. Values with fewer rows join the pooled ones.
_SHRINKAGE = 16  # While values are sorted into groups, the prior weighs as much as so many rows.
_ROUNDS = 10  # Values seldom still move after so many rounds.
_BY_COST = operator.attrgetter("cost")


def group_values(counts: Sums, rows: Ints, classes: Classes) -> Binning:
    """`counts` has a row for each value, and a last one for those that are pooled already.

    `rows` are those of each value, or 0 if it must be pooled too.
    """
    found, sizes = [], set[int]()
    for least in _POOLS:
        is_kept = np.append(rows >= least, False)
        if (size := int(is_kept.sum())) in sizes:
            continue
        sizes.add(size)
        items = np.vstack([counts[is_kept], counts[~is_kept].sum(axis=0)])
        cost, groups = _Search(items, classes).best()
        found.append(Binning(cost, groups[np.where(is_kept, is_kept.cumsum() - 1, size)]))
    return min(found, key=_BY_COST)


class _Search:
    """It starts from many groups, and joins two at a time. After each step, values may move."""

    def __init__(self, items: Sums, classes: Classes) -> None:
        self.is_filled, self.classes = items.sum(axis=1) > 0, classes
        self.items = items[self.is_filled]
        self.by_class = self.items.T.copy()
        self.usual = _SHRINKAGE * classes.total / classes.total.sum()

    def best(self) -> Binning:
        """An item with no rows is in a last group of its own."""
        groups = self._first_groups()
        best = self._costed(groups)
        while groups.any() and self._floor(groups) < best.cost:
            groups = self._moved(self._joined(groups))
            best = min(best, self._costed(groups), key=_BY_COST)
        groups = best.bins
        for _ in range(_ROUNDS):
            if ((moved := self._moved(groups)) == groups).all():
                break
            groups = moved
            best = min(best, self._costed(groups), key=_BY_COST)
        cost, groups = best
        while groups.any() and self._cost(joined := self._joined(groups)) <= self._cost(groups):
            groups = joined  # Their prior may favour a group for each value, but these are alike.
        with_empty = np.full(len(self.is_filled), groups.max(initial=-1) + 1)
        with_empty[self.is_filled] = groups
        return Binning(cost, with_empty)

    def _first_groups(self) -> Ints:
        """Each group is cut across the direction in which its values' shares differ most."""
        if len(self.items) <= MOST_BINS:
            return np.arange(len(self.items))
        roots, groups = np.sqrt(self._shares(self.items)), np.zeros(len(self.items), np.int64)
        for _ in range(MOST_BINS.bit_length() - 1):
            halves = 2 * groups
            for group in np.unique(groups):
                own = roots[members := groups == group]
                own = own - own.mean(axis=0)
                halves[members] += own @ np.linalg.eigh(own.T @ own)[1][:, -1] > 0
            groups = halves
        return _renumbered(groups)

    def _joined(self, groups: Ints) -> Ints:
        a, b = cheapest_join(self._totals(groups), np.bincount(groups).astype(float), self.usual)
        return _renumbered(np.where(groups == b, a, groups))

    def _moved(self, groups: Ints) -> Ints:
        """Each value goes to the group in which it costs least."""
        if not groups.any():
            return groups
        log_shares = np.log(self._shares(self._totals(groups)))
        return _renumbered(likeliest_groups(self.by_class, log_shares, np.log(np.bincount(groups))))

    def _cost(self, groups: Ints) -> float:
        return self.classes.cost(self._totals(groups), self.classes.priors)

    def _floor(self, groups: Ints) -> float:
        """No joining of these groups costs less."""
        return entropy(self._totals(groups)) + entropy(self.classes.missing)

    def _costed(self, groups: Ints) -> Binning:
        prior = _groups_prior(np.bincount(groups).astype(float))
        return Binning(self._cost(groups) + prior, groups)

    def _totals(self, groups: Ints) -> Sums:
        return group_totals(groups, self.items, int(groups.max(initial=-1)) + 1)

    def _shares(self, counts: Sums) -> Sums:
        return (counts + self.usual) / (counts.sum(axis=1, keepdims=True) + _SHRINKAGE)  # type: ignore[no-any-return]


def _groups_prior(sizes: Floats) -> float:
    """To say the groups' sizes, and then their values. Groups have no order.

    Their number is free: to pay for it hid weak columns in small tables.
    """
    values, groups = sizes.sum(), len(sizes)
    if not values:
        return 0.0
    choices = math.lgamma(values) - math.lgamma(groups) - math.lgamma(values - groups + 1)
    members = math.lgamma(values + 1) - log_gammas(sizes + 1).sum()
    return float(choices + members - math.lgamma(groups + 1))


def _renumbered(groups: Ints) -> Ints:
    return (np.bincount(groups) > 0).cumsum()[groups] - 1
