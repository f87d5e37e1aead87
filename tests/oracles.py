"""Slow, obvious versions of what the library computes. They import nothing from it."""

import bisect
import functools
import itertools
import math
import struct
from collections import Counter, defaultdict

import numpy as np


def log_star(k):
    bits, term = math.log2(2.865064), math.log2(k)
    while term > 0:
        bits, term = bits + term, math.log2(term)
    return bits * math.log(2)


def log_choose(n, k):
    return math.log(math.comb(n, k))


def enum_cost(counts, widths, cells):
    """Table 2 of the paper. Widths are in cells."""
    counts = [int(count) for count in counts]
    n, bins = sum(counts), len(counts)
    return (
        log_star(bins)
        + log_choose(cells + bins - 1, bins - 1)
        + log_choose(n + bins - 1, bins - 1)
        + math.lgamma(n + 1)
        - sum(math.lgamma(h + 1) for h in counts)
        + sum(h * math.log(w) for h, w in zip(counts, widths, strict=True) if h)
    )


def genum_cost(counts, widths, granularity, cells):
    """Widths are in g-bins."""
    extra = log_star(granularity) + sum(counts) * math.log(cells / granularity)
    return enum_cost(counts, widths, granularity) + extra


@functools.cache
def complexity(n, bins):
    """The NML normaliser, by its definition as a sum over all counts."""
    if bins == 1 or n == 0:
        return 1.0
    table = [1.0] * (n + 1)
    for _ in range(bins - 1):
        table = [
            sum(math.comb(m, h) * h**h * (m - h) ** (m - h) / m**m * table[h] for h in range(m + 1))
            for m in range(n + 1)
        ]
    return table[n]


def log_likelihood(counts, widths):
    n = sum(counts)
    return sum(h * math.log(h / (n * w)) for h, w in zip(counts, widths, strict=True) if h)


def all_histograms(values, cuts):
    """The counts and widths of every histogram whose edges are among `cuts`, with both ends."""
    for size in range(len(cuts) - 1):
        for inner in itertools.combinations(cuts[1:-1], size):
            edges = [cuts[0], *inner, cuts[-1]]
            yield np.histogram(values, edges)[0].tolist(), np.diff(edges).tolist()


def bins_cost(position, below, cuts, enumerative):
    total = 0.0
    for a, b in itertools.pairwise(cuts):
        if h := int(below[b] - below[a]):
            total += h * math.log(position[b] - position[a])
            total -= math.lgamma(h + 1) + h if enumerative else h * math.log(h)
    return total


def float_key(value):
    bits = struct.unpack("<q", struct.pack("<d", abs(float(value))))[0]
    return -bits if value < 0 else bits


def cells(values, max_cells):
    """(least, greatest, count) of each cell, with the fewest bits dropped that leave few enough."""
    counts = Counter(values)
    if len(counts) <= max_cells:
        return sorted((value, value, count) for value, count in counts.items())
    keys = [float_key(value) for value in counts]
    shift = bisect.bisect_left(
        range(64), True, key=lambda s: len({k >> s for k in keys}) <= max_cells
    )
    groups = defaultdict(list)
    for value, key in zip(counts, keys, strict=True):
        groups[key >> shift].append(value)
    return sorted((min(g), max(g), sum(counts[v] for v in g)) for g in groups.values())


def kolmogorov(values, counts, edges):
    """The largest distance, at a value, from the histogram's CDF to the jump of the data's."""
    distinct, repeats = np.unique(values, return_counts=True)
    after = np.cumsum(repeats) / len(values)
    cdf = np.interp(distinct, edges, np.append(0, np.cumsum(counts)) / len(values))
    return max(0, (after - repeats / len(values) - cdf).max(), (cdf - after).max())


def pooled_cost(widths, below, cuts, concentration, usual):
    """Row by row: the chance of each one's stripe, given those before it in the bin."""
    total = shared_cost(widths, below.sum(axis=1, keepdims=True), cuts, concentration)
    for a, b in itertools.pairwise(cuts):
        logs = []
        for prior in (list(usual), [0.5] * len(usual)):
            logs.append(0.0)
            for stripe, rows in enumerate(below[b] - below[a]):
                for _ in range(int(rows)):
                    logs[-1] += math.log(prior[stripe] / sum(prior))
                    prior[stripe] += 1
        total -= max(logs) + math.log(sum(math.exp(log - max(logs)) for log in logs) / 2)
    return total


def shared_cost(widths, below, cuts, concentration):
    total = 0.0
    for a, b in itertools.pairwise(cuts):
        for h in below[b] - below[a]:
            total += h * math.log(sum(widths[a:b]))
            total -= math.lgamma(h + concentration) - math.lgamma(concentration)
    return total
