"""The taut string of Davies and Kovac (2004): the density of fewest modes that the data allow.

See also Davies, Gather, Nordman and Weinert, "A comparison of automatic histogram constructions",
ESAIM: Probability and Statistics 13, 2009.
"""

import math

import numpy as np

from ..kernels.cuts import Candidates
from ..kernels.jit import Floats, Ints
from ..kernels.taut_string import kuiper, taut_string

ORDERS, LEVEL = 19, 0.999
# By rows, the LEVEL quantile of what each order adds, from `python -m benchmarks.kuiper`.
_BOUNDS = {
    10: (
        1.65,
        1.59,
        0.67,
        0.52,
        0.28,
        0.18,
        0.08,
        0.01,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
    ),
    100: (
        2.1,
        1.87,
        1.04,
        0.9,
        0.66,
        0.58,
        0.47,
        0.43,
        0.36,
        0.32,
        0.28,
        0.26,
        0.23,
        0.21,
        0.19,
        0.17,
        0.16,
        0.14,
        0.13,
    ),
    1000: (
        2.23,
        1.98,
        1.18,
        1.02,
        0.81,
        0.72,
        0.6,
        0.54,
        0.49,
        0.45,
        0.42,
        0.38,
        0.36,
        0.34,
        0.32,
        0.3,
        0.29,
        0.28,
        0.26,
    ),
    10000: (
        2.3,
        2.02,
        1.22,
        1.07,
        0.84,
        0.74,
        0.65,
        0.6,
        0.53,
        0.49,
        0.45,
        0.42,
        0.4,
        0.38,
        0.36,
        0.34,
        0.33,
        0.31,
        0.3,
    ),
}
# The radius shrinks to this share in each round. A coarser step overshoots into false modes.
_SQUEEZE = 0.9


def string_cuts(candidates: Candidates, most_bins: int | None) -> Ints:
    """The knots of the string, as indices of the candidates."""
    x, rows = candidates.position, int(candidates.below[-1])
    y, bounds = candidates.below / rows, _bounds(rows)
    radius, inner = 1.0, np.pad(np.ones(len(x) - 2), 1)
    best = np.array([0, len(x) - 1])
    while True:
        knots, heights = taut_string(x, y, radius * inner)
        if most_bins and len(knots) - 1 > most_bins:
            return best
        best, residuals = knots, y - np.interp(x, x[knots], heights)
        if (np.diff(kuiper(residuals, ORDERS)) <= bounds).all():
            return best
        radius = min(radius, float(np.abs(residuals).max())) * _SQUEEZE
        if not most_bins:  # No wider tube can pass.
            radius = min(radius, bounds[0] * _SQUEEZE)


def _bounds(rows: int) -> Floats:
    """Between the sizes that were simulated, they are linear in one over the root of the rows."""
    sizes = [-1 / math.sqrt(size) for size in _BOUNDS]
    by_order = np.array(list(_BOUNDS.values())).T
    return np.array([np.interp(-1 / math.sqrt(rows), sizes, row) for row in by_order]) / math.sqrt(
        rows
    )
