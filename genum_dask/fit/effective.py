"""Sums of sampling weights as the rows that would tell as much, for the search to count.

One effective row weighs sum(w^2) / sum(w). That differs among the groups and along the axis, so
it is measured for each group, and then for each stretch of the axis. A cell's width is divided by
it as its weight is, so that a flat density stays flat.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import Floats
from ..kernels.locating import ROWS, SQUARES, WEIGHT

# Each stretch holds a sixteenth of the rows, which is enough to measure their weights' spread.
_STRETCHES = 16
# A stretch with next to no weight has rows of at least this share of the heaviest stretch's.
_LIGHTEST = 1e-6
# Results keep so many bits, so that neither the order of a sum nor its scale moves a cut.
_BITS = 16


def effective_rows(slots: NDArray[Any]) -> tuple[Floats, Floats]:
    """The rows by group and cell, and the factor for each cell's width."""
    if slots.dtype.kind != "f":
        return slots[..., ROWS].astype(np.float64), np.ones(slots.shape[1])
    weights, squares = slots[..., WEIGHT], slots[..., SQUARES]
    by_group = _row_weight(weights.sum(axis=1), squares.sum(axis=1))[:, None]
    by_group[by_group == 0] = 1
    weights, squares = weights / by_group, squares / by_group / by_group

    by_cell = _by_stretch(slots[..., ROWS], weights, squares)
    return _rounded(weights / by_cell), _width_factors(by_cell)


def effective_pairs(slots: NDArray[Any]) -> tuple[Floats, Floats, Floats]:
    """As `effective_rows`, where the groups are cells too, and have factors of their own."""
    rows = slots[..., ROWS].astype(np.float64)
    if slots.dtype.kind != "f":
        return rows, np.ones(rows.shape[0]), np.ones(rows.shape[1])
    weights, squares = slots[..., WEIGHT], slots[..., SQUARES]
    by_group = _by_stretch(rows.T, weights.T, squares.T)
    weights, squares = weights / by_group[:, None], squares / by_group[:, None] ** 2
    by_cell = _by_stretch(rows, weights, squares)
    return _rounded(weights / by_cell), _width_factors(by_group), _width_factors(by_cell)


def _by_stretch(rows: Floats, weights: Floats, squares: Floats) -> Floats:
    """The weight of an effective row in each cell, from the sums by group and cell."""
    rows = rows.sum(axis=0)
    stretch = ((np.cumsum(rows) - rows / 2) * _STRETCHES / rows.sum()).astype(np.int64)
    stretch = np.minimum(stretch, _STRETCHES - 1)
    sums: list[Any] = [np.bincount(stretch, part.sum(axis=0)) for part in (weights, squares)]
    by_cell: Floats = _row_weight(*sums)[stretch]
    return np.maximum(by_cell, _LIGHTEST * by_cell.max())  # type: ignore[no-any-return]


def _width_factors(row_weights: Floats) -> Floats:
    mantissa, exponent = np.frexp(row_weights.min() / row_weights)
    return np.ldexp(_rounded(mantissa), exponent)


def _row_weight(weights: Floats, squares: Floats) -> Floats:
    """Where weights cancel, the rows still count as at least one."""
    divisor = np.maximum(weights, np.sqrt(squares))
    return np.divide(squares, divisor, out=np.zeros(len(squares)), where=divisor > 0)  # type: ignore[no-any-return]


def _rounded(values: Floats) -> Floats:
    return np.rint(values * 2**_BITS) / 2**_BITS
