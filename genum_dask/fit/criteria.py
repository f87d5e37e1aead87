"""The criteria. Each is a cost for the number of bins, plus one of two costs for each bin.

To add one, write its prior and give it a row in `CRITERIA`. Formulas follow Zelaya Mendizábal,
Boullé and Rossi, "Fast and fully-automated histograms for large-scale data sets", CSDA 180, 2023.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..kernels.costs import enum_prior, log_star, stirling_rest
from ..kernels.jit import Floats

NML_ASYMPTOTIC_FROM = 10_000


class Sizes(NamedTuple):
    rows: int
    cells: int  # the number of the grid's cells: G, or E
    distinct: int  # the number of distinct values


class Criterion(NamedTuple):
    prior: Callable[[Sizes, int], Floats]  # the costs of K = 0 .. size - 1 bins
    cuts: Literal["granular", "grid", "midpoints", "observations", "string"]
    enumerative: bool = False  # `kernels.costs` explains this.
    normalised: bool = True  # the likelihood is a density's, not a Poisson rate's

    @property
    def on_grid(self) -> bool:
        return self.cuts in ("granular", "grid")

    def constant(self, rows: int, unit: float) -> float:
        """What `kernels.costs` leaves out, for widths measured in `unit`."""
        total = rows * (self.normalised * math.log(rows) - math.log(unit))
        return total + stirling_rest(rows) if self.enumerative else total


def _accumulate(steps: Floats) -> Floats:
    """Costs by K, from the steps between K and K + 1. No bins at all is never allowed."""
    return np.concatenate([[np.inf, 0.0], np.cumsum(steps)])


def _choices(total: int, size: int) -> Floats:
    """log C(total, K - 1); infinite where K - 1 exceeds the total."""
    k = np.arange(1.0, size - 1)
    steps = np.log(np.maximum(float(total) - k + 1, 1.0) / k)
    return _accumulate(np.where(k <= float(total), steps, np.inf))


def binary_complexity(rows: int, asymptotic: bool) -> float:
    """The NML normaliser of two bins: Szpankowski's expansion, or the sum of `rows` terms."""
    if asymptotic:
        root = math.sqrt(2 * math.pi * rows)
        return root / 2 + 2 / 3 + root / (24 * rows) - 4 / (135 * rows) + root / (576.0 * rows**2)
    return 1.0 + float(np.cumprod(1 - np.arange(rows) / rows).sum())  # This is 1 + Ramanujan's Q.


def log_complexity(rows: int, size: int, asymptotic: bool) -> Floats:
    """The NML parametric complexity by K: C(K + 2) = C(K + 1) + C(K) n / K, run on the ratios.

    The recurrence is that of Kontkanen and Myllymäki (2007).
    """
    ratios = [binary_complexity(rows, asymptotic)]
    for k in range(1, size - 2):
        ratios.append(1 + rows / k / ratios[-1])
    return _accumulate(np.log(ratios))[:size]


def _enum(sizes: Sizes, size: int) -> Floats:
    return enum_prior(float(sizes.rows), float(sizes.cells), size)


def _genum(sizes: Sizes, size: int) -> Floats:
    return _enum(sizes, size) + log_star(sizes.cells)


def _nml(sizes: Sizes, size: int) -> Floats:
    asymptotic = sizes.rows >= NML_ASYMPTOTIC_FROM
    return _choices(sizes.cells, size) + log_complexity(sizes.rows, size, asymptotic)


def _bayesian_blocks(sizes: Sizes, size: int) -> Floats:
    """Equation 21 of Scargle et al. (2013) at a false-alarm rate of 0.05, as astropy has it."""
    price = 4 - math.log(73.53 * 0.05 * sizes.distinct**-0.478)
    return _accumulate(np.full(size - 2, price)) + price


def _rmg(sizes: Sizes, size: int) -> Floats:
    """The penalty of Rozenholc, Mildenberger and Gather (2010)."""
    bins = np.maximum(np.arange(float(size)), 1)
    return _choices(sizes.rows - 1, size) + (bins - 1) + np.log(bins) ** 2.5


def _free(sizes: Sizes, size: int) -> Floats:
    """The taut string minimises no cost. Its own is minus the log-likelihood."""
    return _accumulate(np.zeros(size - 2))


CRITERIA = {
    "genum": Criterion(_genum, "granular", enumerative=True),
    "enum": Criterion(_enum, "grid", enumerative=True),
    "nml": Criterion(_nml, "grid"),
    "bayesian_blocks": Criterion(_bayesian_blocks, "midpoints", normalised=False),
    "rmg": Criterion(_rmg, "observations"),
    "taut_string": Criterion(_free, "string"),
}
