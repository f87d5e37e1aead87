"""The methods of the paper's experiments: ours, and other tools' as histograms of our type."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from astropy.stats import bayesian_blocks
from scipy.stats import iqr

from genum_dask import Histogram, histogram
from genum_dask.fit.histogram import HistogramRecord
from genum_dask.pickling import hold

from .measure import khisto_histogram

EPSILON = 0.01  # the paper's, for Enum and NML
Method = Callable[[Any], Histogram | None]  # None where it would take too much time or memory


def as_histogram(counts: Any, edges: Any) -> Histogram:
    """Another tool's bins, so that one integration judges all."""
    return hold(Histogram, HistogramRecord(np.array(edges, float), np.array(counts, np.int64)))


def khisto(values: Any) -> Histogram:
    return as_histogram(*khisto_histogram(values))


def _astropy(values: Any) -> Histogram | None:
    if len(values) > 10**4:
        return None
    return as_histogram(*np.histogram(values, bayesian_blocks(values)))


def _freedman_diaconis(values: Any) -> Histogram | None:
    if np.ptp(values) * len(values) ** (1 / 3) / (2 * iqr(values)) > 10**7:
        return None
    return as_histogram(*np.histogram(values, "fd"))


def _rmg_or_regular(values: Any) -> Histogram | None:
    """RMG or the best regular histogram, whichever has the larger penalised likelihood.

    That is the default of the R package `histogram`, which the paper used for RMG.
    """
    n, ordered = len(values), np.sort(values)
    best = histogram(values, method="rmg")
    least = best.cost
    for bins in range(1, min(int(n / math.log(n)), 1000) + 1):
        edges = np.linspace(ordered[0], ordered[-1], bins + 1)
        counts = np.diff(np.searchsorted(ordered, edges[:-1]), append=n)
        filled = counts[counts > 0]
        likelihood = filled @ np.log(filled * bins / (n * (edges[-1] - edges[0])))
        if (cost := bins - 1 + math.log(bins) ** 2.5 - likelihood) < least:
            best, least = as_histogram(counts, edges), cost
    return best


def _optimal(method: str, values: Any) -> Histogram | None:
    if len(values) > 10**4:
        return None
    return histogram(values, method=method, epsilon=EPSILON, search="optimal")


METHODS: dict[str, Method] = {
    "default": histogram,
    "genum": partial(histogram, epsilon=None, scale="linear", max_bins=None),
    "enum": partial(histogram, method="enum", epsilon=EPSILON),
    "enum optimal": partial(_optimal, "enum"),
    "nml": partial(histogram, method="nml", epsilon=EPSILON),
    "nml optimal": partial(_optimal, "nml"),
    "bayesian_blocks": partial(histogram, method="bayesian_blocks"),
    "astropy": _astropy,
    "rmg": partial(histogram, method="rmg"),
    "rmg or regular": _rmg_or_regular,
    "Freedman-Diaconis": _freedman_diaconis,
    "Sturges": lambda values: as_histogram(*np.histogram(values, "sturges")),
    "khisto": khisto,
    "taut string": partial(histogram, method="taut_string"),
}
